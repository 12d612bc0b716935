// From a minimum of χ² to a fit with intervals, a stability test and warnings.
#pragma once

#include <climits>
#include <functional>

#include "fit/forms/form.hpp"
#include "fit/single/minimise.hpp"
#include "mfss/fit.hpp"

namespace mfss::fit {

/// Why no data on this grid could determine the model; nothing if it could.
std::optional<std::string> lack_of_support(const ScalingModel& model);

Results<double> results_of(const ScalingModel& model, const Minimum& minimum);
Candidate describe(const ScalingModel& model, const Minimum& minimum);

/// Each order raised by one, then all at once. Those past the largest order are left out.
std::vector<Orders> neighbours_of(const Orders& orders);

/// Runs the refits, and sets the estimates and their distributions.
Fit with_intervals(const ScalingModel& model, const Minimum& minimum, const FitOptions& options);

/// Compares the neighbours with the intervals, and sets `stable`. A missing neighbour makes a fit unstable.
void judge_stability(Fit& fit, std::vector<Candidate> neighbours);

/// Adds the coefficients, the curve and the warnings.
void complete(Fit& fit, const ScalingModel& model, const Minimum& minimum);

// The parts of a single fit that a pool of fits needs too.

/// `polish`, but only until χ² is within about 0.001 of its minimum, which is all that a weight needs. A fit that
/// creeps along a flat valley is left where it is after a few dozen steps, and counts as converged.
Minimum rough_polish(const ScalingModel& model, const Eigen::VectorXd& whitened, const Eigen::VectorXd& start);

/// Whether two starts for one model have so nearly the same y and ν that they lead to the same minimum.
bool is_same_place(const NonlinearParameters& a, const NonlinearParameters& b);

struct SearchLimits {
  std::function<bool(const Candidate&)> eligible;  ///< if there is none, all are
  int most_tests = INT_MAX;                        ///< of stability, after which the steadiest so far is taken
};

/// The paper's choice of one set of orders: as `search`, but without its warning if no fit qualifies.
Fit single_best_fit(const ScalingData& data, const ScalingForm& form, const FitOptions& options,
                    const SearchLimits& limits);

/// The chance of a χ² as large as this.
double chance_of(double chi2, double freedom);

/// Warns if χ² is far too small, if more than `tolerated` refits have failed, or if there were few.
void warn_of_statistics(Fit& fit, int refits, int tolerated);

/// The central 95% of the samples, around `value`.
Estimate estimate_from(double value, std::vector<double> samples);

}  // namespace mfss::fit
