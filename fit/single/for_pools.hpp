// The parts of a single fit that a pool of fits needs too.
#pragma once

#include <climits>

#include "fit/forms/form.hpp"
#include "fit/single/assess.hpp"

namespace mfss::fit {

/// `polish`, but only until χ² is within about 0.001 of its minimum, which is all that a weight needs. A fit that
/// creeps along a flat valley is left where it is after a few dozen steps, and counts as converged.
Minimum rough_polish(const ScalingModel& model, const Eigen::VectorXd& whitened, const Eigen::VectorXd& start);

/// Whether two starts for one model have so nearly the same y and ν that they lead to the same minimum.
bool is_same_place(const Shape& a, const Shape& b);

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

}  // namespace mfss::fit
