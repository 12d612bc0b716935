// A scaling form at given orders, on the rows of a table. Its value is L^κ times a sum of terms, each a coefficient
// times
//
//   η^k (ϱL^{1/ν})^i (ϱl^{1/ν})^j · powers of L^y and l^y · a function of l/L,
//
// where ϱ = w + Σ_{m≥2} b_m w^m, η = 1 + Σ_{m≥1} c_m w^m and w = W − W_c. So every term is a function of W times a
// function of the lengths.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "fit/forms/scaling_data.hpp"
#include "mfss/fit.hpp"

namespace mfss::fit {

/// The parameters that enter non-linearly, in the scaled units of ScalingData and whatever the orders.
struct NonlinearParameters {
  double critical = 0;
  double inverse_nu = 0.65;
  double y = -1.7;
  double kappa = 0;
  std::vector<double> b, c;  ///< from b₂ and from c₁; those left out are zero
};

struct NamedValue {
  NamedValue(Parameter which, double number) : name(which.name()), value(number), result(which) {}
  NamedValue(std::string coefficient, double number) : name(std::move(coefficient)), value(number) {}

  std::string name;
  double value = 0;
  std::optional<Parameter> result;  ///< nothing for a coefficient of an expansion
};

class ScalingModel {
 public:
  struct Term {
    int k = 0, i = 0, j = 0;
    bool is_exponent = false;                               ///< the constant of MFSS
    Corrections correction;                                 ///< the one that it is, if any
    std::string name = {};                                  ///< of its coefficient
    int size_y = 0, box_y = 0;                              ///< the powers of L^y and of l^y
    std::function<double(double log_ratio)> of_ratio = {};  ///< 1 if there is none
    double only_box = 0;                                    ///< if not 0, the term is 0 in the rows of any other box
    bool each_box = false;  ///< whether every box size has its own copy, whose name ends in _l and that size

    [[nodiscard]] bool applies_to(double box) const { return only_box == 0 || std::abs(box / only_box - 1) < 1e-9; }
    /// Whether it is left when the lattices and the boxes are large.
    [[nodiscard]] bool is_universal() const { return size_y + box_y == 0 && !each_box && correction == Corrections(); }
  };

  /// `data` must outlive the model.
  ScalingModel(const ScalingData& data, Orders orders, bool prefactor);
  /// The corrections are for MFSS, and that in the size needs an irrelevant variable.
  ScalingModel(const ScalingData& data, Orders orders, bool prefactor, Corrections corrections);

  [[nodiscard]] const ScalingData& data() const { return *data_; }
  [[nodiscard]] const Orders& orders() const { return orders_; }
  [[nodiscard]] bool prefactor() const { return prefactor_; }
  /// The first is the exponent: for a fixed λ, the curve's value at the critical point.
  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  [[nodiscard]] Eigen::Index nonlinear() const { return lower_.size(); }
  [[nodiscard]] Eigen::Index parameters() const { return nonlinear() + std::ssize(terms_); }
  /// N_P: those that are not held.
  [[nodiscard]] Eigen::Index free_parameters() const {
    return parameters() - (lower_.array() == upper_.array()).count();
  }
  [[nodiscard]] bool is_held(Eigen::Index parameter) const {
    return parameter < nonlinear() && lower_[parameter] == upper_[parameter];
  }
  /// The same model, with each held parameter moved by its error times the next number from `normal`.
  [[nodiscard]] ScalingModel with_held_moved(const std::function<double()>& normal) const;

  /// The non-linear parameters as a vector: W_c, 1/ν, y, κ, b, c, each where the model has it.
  [[nodiscard]] Eigen::VectorXd pack(const NonlinearParameters& shape) const;
  [[nodiscard]] NonlinearParameters unpack(const Eigen::VectorXd& theta) const;
  [[nodiscard]] const Eigen::VectorXd& lower() const { return lower_; }
  [[nodiscard]] const Eigen::VectorXd& upper() const { return upper_; }

  /// All parameters, non-linear ones first, in the table's own units.
  [[nodiscard]] std::vector<NamedValue> natural(const Eigen::VectorXd& theta,
                                                const Eigen::VectorXd& coefficients) const;

 private:
  friend class TermTable;

  /// Where a result stands in that vector, if the model has it, and its value there.
  [[nodiscard]] std::optional<std::pair<Eigen::Index, double>> packed(Parameter name, double value) const;
  void hold(Parameter name, double value);

  const ScalingData* data_;
  Orders orders_;
  bool prefactor_;
  std::vector<Term> terms_;
  Eigen::MatrixXd of_ratio_;  ///< a row for each term, and a column for each geometry
  Eigen::VectorXd lower_, upper_;
};

/// The terms of a model, tabulated for one value of the non-linear parameters. Nothing here is whitened.
class TermTable {
 public:
  TermTable(const ScalingModel& model, const Eigen::VectorXd& theta);

  /// A row for each data point, a column for each term.
  [[nodiscard]] Eigen::MatrixXd design() const;
  [[nodiscard]] Eigen::VectorXd values(const Eigen::VectorXd& coefficients) const;
  /// The derivatives of the values, a column for each non-linear parameter; zero for a held one.
  [[nodiscard]] Eigen::MatrixXd derivatives(const Eigen::VectorXd& coefficients) const;
  /// [derivatives, design]ᵀ · weights, without forming either.
  [[nodiscard]] Eigen::VectorXd gradient(const Eigen::VectorXd& coefficients, const Eigen::VectorXd& weights) const;
  /// ϱ at a data point.
  [[nodiscard]] double rho(std::size_t row) const { return rho_[model_->data().rows[row].disorder]; }

 private:
  void tabulate_disorders(const NonlinearParameters& shape);
  void tabulate_lengths(const NonlinearParameters& shape);

  const ScalingModel* model_;
  Eigen::VectorXd rho_;
  // A row for each term, and a column for each distinct W or geometry.
  Eigen::MatrixXd of_disorder_, by_rho_, by_eta_, of_lengths_;
  // A row for each non-linear parameter: ∂ϱ and ∂η for each W.
  Eigen::MatrixXd rho_slope_, eta_slope_;
  // ∂ ln(of_lengths_) is linear in ln L and ln l. A row for each non-linear parameter, a column for each term.
  Eigen::MatrixXd size_slope_, box_slope_;
};

}  // namespace mfss::fit
