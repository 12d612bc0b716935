// Users' matrices, as python/mfss/matrices.py packs them.
#pragma once

#include "call.hpp"
#include "host/model/user_model.hpp"

namespace mfss::python {

/// The levels, nearest first, and their states one after another, with whether those are complex.
nanobind::tuple eigenstates(nanobind::handle packed, double energy, int count, int threads);

/// Calls `build(seed, L, W, index, scanned energy or None)`, from any thread. An exception stops `call`, which then
/// passes it on. Both must outlive the result.
std::function<UserSample(const SampleKey&)> drawing_with(nanobind::handle build, Call& call);
/// The same for a key that the user has not asked for: an exception of theirs becomes a std::invalid_argument.
std::function<UserSample(const SampleKey&)> trying_with(nanobind::handle build, Call& call);

/// Either of those, for `build(seed, L, W, index, scanned energy or None, length)`.
std::function<UserSample(const SampleKey&, std::int64_t)> drawing_bars_with(nanobind::handle build, Call& call,
                                                                            bool trying);

/// The exponents, and the length of the sample.
nanobind::tuple lyapunov(nanobind::handle packed, double energy, int count);

/// The diagonal and, in compressed rows, the hops of a built-in model's sample.
nanobind::tuple unpacked_sample(const SampleKey& key);

}  // namespace mfss::python
