// A finite-size scaling fit of a table: options go in, and everything that a report shows comes out.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "mfss/fit/orders.hpp"
#include "mfss/fit/parallel.hpp"
#include "mfss/fit/table.hpp"

namespace mfss::fit {

inline constexpr double kAcceptableP = 0.1;

struct FitOptions {
  std::optional<Orders> orders;  ///< if there are none, they are searched for
  bool irrelevant = true;        ///< whether a search includes an irrelevant variable
  bool prefactor = false;        ///< whether the value carries a factor L^κ
  bool whole_table = true;       ///< if not, a search fits no orders beyond those that it chooses, and is quicker
  int refits = 1000;
  std::uint64_t seed = 1;
  Work work;
};

/// A value, and its 95% interval if there were refits.
struct Estimate {
  double value = 0;
  std::optional<double> low, high;
};

/// The quantities that a fit is for, by the names "Wc", "nu", "exponent" and, where fitted, "y" and "kappa".
template <typename T>
using Results = std::map<std::string, T>;

/// The best fit at one set of orders.
struct Candidate {
  Orders orders;
  int parameters = 0;
  double chi2 = 0, p = 0;
  Results<double> values;
  bool converged = false;
  std::vector<std::string> outside;  ///< in a stability table: the results that left the chosen fit's intervals
};

/// What the fit says about one row of the table.
struct CurvePoint {
  double fitted = 0;
  double irrelevant = 0;  ///< the part of `fitted` that the irrelevant variable gives
  double rho = 0;         ///< ξ = |ϱ|^−ν
};

struct Fit {
  Candidate best;
  int points = 0;
  Results<Estimate> estimates;
  bool acceptable = false;                                   ///< p ≥ kAcceptableP
  std::optional<bool> stable;                                ///< nothing without refits
  std::vector<std::pair<std::string, double>> coefficients;  ///< every parameter, in the table's units
  std::vector<double> theta;  ///< the non-linear ones as the minimiser has them, to start further fits from
  std::vector<CurvePoint> curve;
  int refits = 0, failed_refits = 0;
  Results<std::vector<double>> distributions;  ///< over the refits that did not fail
  std::vector<Candidate> neighbours;           ///< each order raised by one, then all at once
  std::vector<Candidate> searched;             ///< the whole table of fits; empty if the orders were given
  std::vector<std::string> warnings;
  std::uint64_t seed = 1;  ///< of the refits

  /// False only after a search in which no fit was both acceptable and stable.
  [[nodiscard]] bool qualifies() const { return searched.empty() || (acceptable && stable == true); }
};

/// Throws std::invalid_argument, with the reason, if no data on this table's grid could determine the fit.
void check_supported(const Table& table, const FitOptions& options);

Fit fit(const Table& table, const FitOptions& options);

/// The central 95% of the samples, around `value`.
Estimate estimate_from(double value, std::vector<double> samples);

}  // namespace mfss::fit
