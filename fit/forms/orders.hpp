#pragma once

#include <compare>
#include <string>
#include <vector>

namespace mfss::fit {

struct ScalingForm;

/// The expansion orders of a scaling form. For the paper's forms, their count says which is meant:
///
///     4  n₀, n₁, m_ϱ, m_η                                   fixed λ
///     8  n⁰_L, n⁰_l, n¹_L, n¹_l, n²_L, n²_l, m_ϱ, m_η       MFSS
///     2  n₀, m_ϱ                                            fixed λ, no irrelevant variable
///     3  n⁰_L, n⁰_l, m_ϱ                                    MFSS, no irrelevant variable
class Orders {
 public:
  static constexpr int kLargest = 12;

  /// Throws std::invalid_argument with the rule that the values break.
  explicit Orders(std::vector<int> values);
  Orders(const ScalingForm& form, std::vector<int> values);

  [[nodiscard]] const ScalingForm& form() const { return *form_; }
  [[nodiscard]] const std::vector<int>& values() const { return values_; }
  /// "3,1,2,0"
  [[nodiscard]] std::string name() const;

  /// Whether the form fits several values of λ together.
  [[nodiscard]] bool multifractal() const;
  [[nodiscard]] bool irrelevant() const { return irrelevant_; }
  // For the paper's forms: the highest power k of the irrelevant variable, and the orders of each power.
  [[nodiscard]] int highest_power() const { return !irrelevant() ? 0 : multifractal() ? 2 : 1; }
  [[nodiscard]] int in_size(int k) const { return values_[multifractal() ? 2 * k : k]; }
  [[nodiscard]] int in_box(int k) const { return multifractal() ? values_[2 * k + 1] : 0; }
  [[nodiscard]] int in_rho() const { return values_[values_.size() - (irrelevant() ? 2 : 1)]; }
  [[nodiscard]] int in_eta() const { return irrelevant() ? values_.back() : 0; }

  /// N_P, without a prefactor's κ.
  [[nodiscard]] int parameters() const;

  auto operator<=>(const Orders&) const = default;

 private:
  std::vector<int> values_;
  const ScalingForm* form_;
  bool irrelevant_;
};

/// Terms that MFSS can have beyond the paper's, for lattices smaller and boxes larger than it allows.
struct Corrections {
  /// "lambda,size", either of those, or "none".
  [[nodiscard]] std::string name() const;
  auto operator<=>(const Corrections&) const = default;

  bool ratio = false;  ///< d_lambda · λ² / ln λ
  bool size = false;   ///< d_size · L^y / ln λ
};

}  // namespace mfss::fit
