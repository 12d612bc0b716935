#pragma once

#include <Eigen/Core>

namespace mfss::fit {

/// Applies the Householder reflection 1 − τvvᵀ, with v = (1, tail), to the columns. `below` gets the squared norm of
/// each without its first row. It is the fitter's hot loop, and runs on the widest vectors that the processor has.
void reflect(const double* tail, double tau, Eigen::Ref<Eigen::MatrixXd> columns, double* below);

}  // namespace mfss::fit
