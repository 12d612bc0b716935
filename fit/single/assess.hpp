// From a minimum of χ² to a fit with intervals, a stability test and warnings.
#pragma once

#include <functional>

#include "fit/single/minimise.hpp"
#include "fit/single/results.hpp"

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

}  // namespace mfss::fit
