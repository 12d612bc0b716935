#include <gtest/gtest.h>
#include <climits>

#include "host/cpu/sparse_factor.hpp"
#include "host/model/built_in.hpp"
#include "host/solve/panels.hpp"
#include "host/solve/start_vector.hpp"
#include "run/campaign/campaign.hpp"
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
  const auto levels_below = [&](double energy) {
    return factorise_at(*factor, matrix, energy, [] { return false; }).below.value();
  };
  const double radius = std::abs(state.energy) + 1e-7;  // beyond what rounding moves a level by
  EXPECT_EQ(levels_below(radius) - levels_below(-radius), key.symmetry == Symmetry::symplectic ? 2 : 1);
}

TEST(LargeState, FromTheCompressedFactorIsTheNearestByAnIndependentCount) {
  expect_nearest<double>({.size = 50, .disorder = 16.5});
  expect_nearest<ComplexNumber>({.size = amount(36, 60), .disorder = 18.8, .symmetry = Symmetry::unitary});
  expect_nearest<ComplexNumber>({.size = amount(26, 40), .disorder = 20, .symmetry = Symmetry::symplectic});
}

// These have the lattice's planes or a thinning, and are large enough that most go without a count.
TEST(LargeState, OfADeclaredModelIsTheNearestByAnIndependentCount) {
  for (const auto& [name, point] : {std::pair("anderson", Point{13, 16.5}),
                                    {"lieb", {9, 8.6}},
                                    {"chern", {33, 1.9}},
                                    {"su2", {33, 6}},
                                    {"percolation", {18, 0.4}},
                                    {"anderson", {amount(14, 36), 3}}}) {
    const Study study = read_study(source_file(std::string("examples/models/") + name + ".toml").string());
    for (int index = 0; index < amount(3, 40); ++index) {
      const SampleKey key = study.key_at(point, index);
      const double distance = std::abs(compute_state(study, key, {.device = "cpu"}, {}, {}).energy - study.energy);
      const Sample sample = study.model->draw(key);
      const SparseHamiltonian matrix = without_rows(sample.hamiltonian, sample.vacant_rows).first;
      const auto levels_within = [&]<typename Scalar>(Scalar /*kind*/, double radius) {
        const auto ordering = ordering_of(matrix.pattern, {});
        const auto factor = cpu::make_sparse_factor<Scalar>(*ordering, Precision::double_precision, 1);
        const auto below = [&](double energy) {
          return factorise_at(*factor, matrix, energy, [] { return false; }).below.value();
        };
        return below(study.energy + radius) - below(study.energy - radius);
      };
      EXPECT_EQ(
          matrix.is_complex() ? levels_within(ComplexNumber(), distance + 1e-7) : levels_within(0.0, distance + 1e-7),
          study.model->symmetry == Symmetry::symplectic ? 2 : 1)
          << name << ", sample " << index;
    }
  }
}

// Far below the spectrum the solution is well conditioned, so the residual shows the factor's own error.
TEST(ComplexFactor, SolvesToItsToleranceWhenThinnedAndCompressed) {
  const SparseHamiltonian matrix = draw_hamiltonian({.size = 18, .disorder = 4, .symmetry = Symmetry::unitary});
  const auto ordering = ordering_of(structure_of(Symmetry::unitary, 3, 18));
  constexpr double kShift = -9;
  for (const int root_that_saves_memory : {0, INT_MAX}) {
    const auto factor =
        cpu::make_thinned_factor<ComplexNumber>(*ordering, 2, {{64, 400, 1e-3F, root_that_saves_memory}});
    ASSERT_EQ(factorise_at(*factor, matrix, kShift, [] { return false; }).below, 0);
    std::vector<ComplexNumber> x(matrix.rows());
    std::vector<double> panel(2 * kBlock * x.size());
    for (std::size_t row = 0; row < x.size(); ++row) {
      x[row] = {start_amplitude(0, row), start_amplitude(1, row)};
      std::tie(panel[2 * kBlock * row + 5], panel[2 * kBlock * row + kBlock + 5]) =
          std::pair(x[row].real(), x[row].imag());
    }
    const std::vector<ComplexNumber> side = x;
    factor->solve(x);
    factor->solve_panel(panel.data());
    for (int row = 0; row < matrix.rows(); ++row) {
      ComplexNumber sum = (matrix.diagonal[row] - kShift) * x[row];
      for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry)
        sum += matrix.complex_hops[entry] * x[matrix.pattern->columns[entry]];
      ASSERT_LT(std::abs(sum - side[row]), 1e-3) << row;
      ASSERT_LT(std::abs(ComplexNumber(panel[2 * kBlock * row + 5], panel[2 * kBlock * row + kBlock + 5]) - x[row]),
                1e-5)
          << row;
    }
  }
}

}  // namespace
}  // namespace mfss::testing
