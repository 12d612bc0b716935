// Users' matrices, as python/mfss/matrices.py packs them.
#pragma once

#include "call.hpp"
#include "host/model/own_sample.hpp"
#include "run/jobs/user_campaign.hpp"

namespace mfss::python {

/// The levels, nearest first, and their states one after another, with whether those are complex.
nanobind::tuple eigenstates(nanobind::handle packed, double energy, int count, int threads);

/// From a name and a function `build(seed, L, W, index, scanned energy or None)`, which for a bar also takes its
/// length. Any thread may call the result. An exception stops `call`, which then passes it on. Both must outlive the
/// result.
UsersFunction users_function(nanobind::handle named, Call& call);

/// The exponents, and the length of the sample.
nanobind::tuple lyapunov(nanobind::handle packed, double energy, int count);

/// Its diagonal and, in compressed rows, its hops.
nanobind::tuple unpacked_matrix(SparseHamiltonian matrix);

}  // namespace mfss::python
