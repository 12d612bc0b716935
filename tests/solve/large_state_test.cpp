#include <gtest/gtest.h>

#include "host/cpu/sparse_factor.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/records.hpp"
#include "run/work/single_state.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

// The count is by another factor: the general one, in double precision and whole.
template <typename Scalar>
void expect_nearest(const SampleKey& key) {
  ASSERT_TRUE(compresses(engine_for(study_of(key, 0), {key.size})));
  const State state = compute_state(key, 0, {.device = "cpu"});
  const SparseHamiltonian matrix = draw_hamiltonian(key);
  const auto* psi = reinterpret_cast<const Scalar*>(state.psi.data());
  double residual = 0;
  for (int row = 0; row < matrix.rows(); ++row) {
    Scalar sum = (matrix.diagonal[row] - state.energy) * psi[row];
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry)
      sum += matrix.hops<Scalar>()[entry] * psi[matrix.pattern->columns[entry]];
    residual += std::norm(sum);
  }
  EXPECT_LT(std::sqrt(residual), 2e-11);

  const auto ordering = ordering_of(structure_of(key.symmetry, key.dimension, key.size));
  const auto factor = cpu::make_sparse_factor<Scalar>(*ordering, Precision::double_precision, 2);
  const auto levels_below = [&](double energy) { return factorise_at(*factor, matrix, energy, [] { return false; }).below.value(); };
  const double radius = std::abs(state.energy) + 1e-7;  // beyond what rounding moves a level by
  EXPECT_EQ(levels_below(radius) - levels_below(-radius), key.symmetry == Symmetry::symplectic ? 2 : 1);
}

TEST(LargeState, FromTheCompressedFactorIsTheNearestByAnIndependentCount) {
  expect_nearest<double>({.size = 50, .disorder = 16.5});
  expect_nearest<ComplexNumber>({.size = amount(36, 60), .disorder = 18.8, .symmetry = Symmetry::unitary});
  expect_nearest<ComplexNumber>({.size = amount(26, 40), .disorder = 20, .symmetry = Symmetry::symplectic});
}

}  // namespace
}  // namespace mfss::testing
