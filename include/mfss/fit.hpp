// What goes into a finite-size scaling fit, and what comes out.
#pragma once

#include <memory>

#include "mfss/table.hpp"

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
  explicit Orders(const std::vector<int>& values);
  Orders(const ScalingForm& form, std::vector<int> values);

  [[nodiscard]] const ScalingForm& form() const { return *form_; }
  [[nodiscard]] const std::vector<int>& values() const { return values_; }
  /// "3,1,2,0"
  [[nodiscard]] std::string name() const;

  /// Whether the form fits several values of λ together.
  [[nodiscard]] bool multifractal() const;
  [[nodiscard]] bool irrelevant() const { return irrelevant_; }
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

inline constexpr double kAcceptableP = 0.1;

struct FitOptions {
  std::optional<Orders> orders;  ///< if there are none, the results come from a pool of many
  bool irrelevant = true;        ///< whether a search includes an irrelevant variable
  bool prefactor = false;        ///< whether the value carries a factor L^κ
  bool whole_table = true;       ///< if not, a search fits no orders beyond those that it chooses, and is quicker
  int refits = 1000;
  std::uint64_t seed = 1;
  Work work;

  /// Without orders: what the fit may decide for itself.
  struct Freedom {
    bool range = false, size_min = false;  ///< to leave out rows that no model fits
    bool irrelevant = false;               ///< to overrule `irrelevant`
    bool nothing = false;  ///< for `scaling_fit`, which otherwise takes no freedom to mean that of `mfss fit`
    bool ratio = false;    ///< to leave out the largest boxes, if W_c is held
  } choose;
  /// For MFSS. If they are not given, a fit at given orders has none, and a pool has fits with and without each.
  std::optional<Corrections> corrections;
  /// Multiplies every error. If it is not given, a pool scales errors that are understated.
  std::optional<double> error_scale;
  std::function<void(const std::string&)> announce;  ///< is told of each stage of a fit without orders
  const ScalingForm* form = nullptr;  ///< for a fit without orders; by default the paper's form for the table
  /// For example {.held = {{"Wc", {16.54, 0.01}}}}. With W_c held and no orders, MFSS frees each box size.
  Constraints constraints = {};
  bool tests_held = true;  ///< whether to fit without holding too, and warn if that disagrees
};

/// The best fit at one set of orders.
struct Candidate {
  Orders orders;
  int parameters = 0;
  double chi2 = 0, p = 0;
  Results<double> values;
  bool converged = false;
  std::vector<Parameter> outside;  ///< in a stability table: the results that left the chosen fit's intervals
};

/// What the fit says about one row of the table.
struct CurvePoint {
  double fitted = 0;
  double irrelevant = 0;  ///< the part of `fitted` that the irrelevant variable gives
  double rho = 0;         ///< ξ = |ϱ|^−ν
};

/// One of the fits that the default fit's results come from.
struct PoolMember {
  Candidate fit;
  Corrections corrections;
  double weight = 0;
  std::vector<double> theta;  ///< as in Fit
};

/// What a fit decided for itself.
struct Choices {
  Selection selection;             ///< of the rows; what is not set was not limited
  std::optional<bool> irrelevant;  ///< nothing if it was given, or the pool holds both kinds
  std::optional<double> error_scale;
  std::optional<std::string> exponent = std::nullopt;  ///< of bars: "z1", or "z1,z2"
};

/// Why a fit's results must not be quoted.
struct Problem {
  std::string cause;                     ///< a few words, such as "the curves do not cross"
  std::string detail;                    ///< the evidence, and what to try next
  std::string code = {};                 ///< for programs, such as "no_crossing"
  std::vector<Parameter> quotable = {};  ///< the results that may be quoted all the same
};

/// What the results of the single fit move by when some rows are left out.
struct Shift {
  std::string without;                   ///< "smallest_size" or "largest_lambda"
  double value = 0;                      ///< that size or λ
  std::optional<Results<double>> moves;  ///< nothing if the other rows cannot determine the fit
};

/// What the curves of two successive sizes show, with no scaling form.
struct PairEvidence {
  struct Measured {
    double value = 0, error = 0;  ///< one standard error
  };

  double smaller = 0, larger = 0;
  std::optional<Measured> crossing;  ///< nothing if they do not cross within the data
  std::optional<Measured> nu;        ///< from their slopes there, or else at W_c; nothing if those do not tell
};

/// With a pool, `estimates` and `distributions` are the pool's, and all else that describes a model is the single best
/// fit's.
struct Fit {
  Candidate best;
  int points = 0;
  Results<Estimate> estimates;
  bool acceptable = false;                                   ///< p ≥ kAcceptableP
  std::optional<bool> stable;                                ///< nothing without refits
  std::vector<std::pair<std::string, double>> coefficients;  ///< every parameter, in the table's units
  std::vector<double> theta;      ///< the non-linear ones as the minimiser has them, to start further fits from
  std::vector<CurvePoint> curve;  ///< for each row of the table; NaN for those that the fit chose to leave out
  int refits = 0, failed_refits = 0;
  Results<std::vector<double>> distributions;  ///< over the refits that did not fail
  std::vector<Candidate> neighbours;           ///< each order raised by one, then all at once
  std::vector<Candidate> searched;             ///< the whole table of fits; empty if the orders were given
  std::vector<Warning> warnings;
  std::uint64_t seed = 1;  ///< of the refits

  Results<Estimate> statistical;  ///< of the single best fit, at its orders alone; empty if the orders were given
  std::vector<PoolMember> pool;   ///< heaviest first; empty if the orders were given
  Corrections corrections;        ///< of the single fit
  Choices choices;
  double error_scale = 1;  ///< chosen or given
  std::optional<Problem> problem;
  std::vector<Shift> shifts;
  std::string control = "W";  ///< the name of what the result "Wc" is the critical value of
  Constraints constraints = {};
  std::vector<PairEvidence> pairs = {};  ///< without given orders
  /// Of the single best fit with W_c and ν held at the pool's values, for figures; empty without a pool.
  std::vector<std::pair<std::string, double>> quoted_coefficients = {};
  /// For a store with both kinds of sample: the fit of the bars, and MFSS of the states alone if their grid allows it.
  std::shared_ptr<const Fit> of_bars = nullptr, of_states_alone = nullptr;
  std::shared_ptr<const Table> rows_of_bars = nullptr;  ///< what `of_bars` was given

  /// False only if the orders were not given, and no result can be quoted.
  [[nodiscard]] bool qualifies() const {
    return pool.empty() ? searched.empty() || (acceptable && stable == true) : !problem;
  }
};

}  // namespace mfss::fit

namespace mfss {

struct FitRequest {
  TableRequest table;
  fit::FitOptions options;
  bool each = false;  ///< whether every W is a critical point of its own; `requests_for_each` gives their fits
};

}  // namespace mfss
