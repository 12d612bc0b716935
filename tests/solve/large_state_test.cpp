#include <gtest/gtest.h>

#include "host/cpu/sparse_factor.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/records.hpp"
#include "run/work/single_state.hpp"

namespace mfss::testing {
namespace {

// The count is by another factor: the general one, in double precision and whole.
TEST(LargeState, FromTheCompressedFactorIsTheNearestByAnIndependentCount) {
  const SampleKey key{.size = 50, .disorder = 16.5};
  ASSERT_TRUE(compresses(engine_for({}, {key.size})));
  const State state = compute_state(key, 0, {.device = "cpu"});
  const SparseHamiltonian matrix = draw_hamiltonian(key);
  double residual = 0;
  for (int row = 0; row < matrix.rows(); ++row) {
    double sum = (matrix.diagonal[row] - state.energy) * state.psi[row];
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry)
      sum += matrix.real_hops[entry] * state.psi[matrix.pattern->columns[entry]];
    residual += sum * sum;
  }
  EXPECT_LT(std::sqrt(residual), 2e-11);

  const auto ordering = ordering_of(matrix.pattern, {});
  const auto factor = cpu::make_sparse_factor<double>(*ordering, Precision::double_precision, 2);
  const auto levels_below = [&](double energy) {
    return factor->factorise(matrix.diagonal, matrix.real_hops, energy, [] { return false; }).below.value();
  };
  const double radius = std::abs(state.energy) + 1e-7;  // beyond what rounding moves a level by
  EXPECT_EQ(levels_below(radius) - levels_below(-radius), 1);
}

}  // namespace
}  // namespace mfss::testing
