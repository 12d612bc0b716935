// Replicas of a data set, for intervals.
#pragma once

#include <cstdint>
#include <functional>
#include <random>

#include "fit/fit.hpp"

namespace mfss::fit {

/// The random numbers of replica `replica` under `seed`, whichever thread draws them.
std::mt19937_64 replica_stream(std::uint64_t seed, std::uint64_t replica);

/// Repeats a fit of `table` on `options.refits` sets of values that the caller supplies, from any thread. Gives the
/// exponent of each, or NaN where the refit did not converge. With a pool, each repeats a member drawn by weight.
std::vector<double> refit_exponents(const Table& table, const Fit& fit, const FitOptions& options,
                                    const std::function<std::vector<double>(std::size_t replica)>& values);

}  // namespace mfss::fit
