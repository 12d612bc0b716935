#include <gtest/gtest.h>
#include <hwy/highway.h>

#include <Eigen/Eigenvalues>
#include <cmath>

#include "host/cpu/filter_backend.hpp"
#include "host/cpu/moments_kernel.hpp"
#include "host/solve/tridiagonal_kernels.hpp"
#include "support/reference.hpp"

namespace mfss::testing {
namespace {

void for_each_instruction_set(const std::function<void()>& body) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    SCOPED_TRACE(hwy::TargetName(target));
    body();
    hwy::SetSupportedTargetsForTest(0);
  }
}

TEST(CpuStencil, EqualsAPlainLoopForEveryInstructionSetAndRowLength) {
  const std::vector<double> scales{0.1, 0.2, 0.17, 0.19, 0.2, 0.11, 0.2, 0.2, 0.18, 0.2, 0.13};
  for (const int size : {3, 4, 5, 6, 7, 8, 9, 10, 12, 16, 17, 20, 26, 33, 44, 50, 52, 67}) {
    const Hamiltonian hamiltonian = sample(size, 8);
    const std::vector<double> x = rough_state(size);
    const std::vector<double> expected = normalised(plain_recurrence(hamiltonian, 0.3, x, scales));
    for_each_instruction_set([&] {
      cpu::CpuFilterBackend backend({.size = size});
      const auto run = [&](auto request) { backend.run(std::span(&request, 1)); };
      run(request::Load{0, hamiltonian.potential, 0.3});
      run(request::Start{0, 0, x});
      run(request::Advance{0, std::span(scales).first(1)});
      run(request::Advance{0, std::span(scales).subspan(1), false});
      run(request::Keep{});
      EXPECT_LT(deviation(backend.amplitudes(0, 0), expected), 1e-13) << "L = " << size;
    });
  }
}

TEST(ReducedMatrix, HasTheEigenvaluesOfItsMatrixAndARotationBackToIt) {
  for (const int order : {1, 2, 7, 10, 33}) {
    const Eigen::MatrixXd half = Eigen::MatrixXd::Random(order, order);
    const Eigen::MatrixXd matrix = 1e3 * (half + half.transpose());
    const Eigen::VectorXd expected = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(matrix).eigenvalues();
    for_each_instruction_set([&] {
      const ReducedMatrix reduced(matrix);
      const std::vector<double> values = reduced.values(1, order);
      ASSERT_EQ(values.size(), order);
      EXPECT_LT((Eigen::VectorXd::Map(values.data(), order) - expected).norm(), 1e-10);
      const Eigen::MatrixXd rotation = reduced.rotation();
      const Eigen::MatrixXd rotated = rotation.transpose() * matrix * rotation;
      EXPECT_LT((rotated.diagonal() - reduced.scale * reduced.diagonal).norm(), 1e-10);
    });
  }
}

TEST(CpuMoments, EqualAPlainLoopForEvenAndUnevenQ) {
  for (const int size : {3, 7, 10, 12, 33}) {
    for (const std::vector<double>& q : {default_q(), {-3, -0.1, 0.3, 1, 1.1, 5}, {2}, {-2, -1}}) {
      const std::vector<double> psi = rough_state(size);
      const Moments expected = plain_moments(psi, size, q);
      for_each_instruction_set([&] {
        const Moments moments = cpu::box_moments(psi, MomentPlan(size, q));
        EXPECT_LT(deviation(moments.r, expected.r, true), 1e-11) << "L = " << size;
        EXPECT_LT(deviation(moments.s, expected.s, true), 1e-11) << "L = " << size;
      });
    }
  }
}

TEST(CpuMoments, AUniformStateHasTheMetallicMoments) {
  const Moments moments = cpu::box_moments(normalised(std::vector(site_count(6), 1.0)), MomentPlan(6, {-1, 2}));
  EXPECT_LT(deviation(moments.r, std::vector{216.0 * 216, 27.0 * 27, 64.0, 1 / 216.0, 1 / 27.0, 1 / 8.0}, true), 1e-13);
}

TEST(CpuMoments, AnEmptyBoxMakesNegativeQInfiniteAndLeavesPositiveQAlone) {
  std::vector<double> psi(27);
  psi[4] = psi[9] = std::sqrt(0.5);
  const Moments moments = cpu::box_moments(psi, MomentPlan(3, {-1, 0, 2}));
  EXPECT_EQ(moments.r[0], INFINITY);
  EXPECT_EQ(moments.r[1], 27);
  EXPECT_EQ(moments.s[1], -INFINITY);
  EXPECT_NEAR(moments.r[2], 0.5, 1e-15);
  EXPECT_NEAR(moments.s[2], 0.5 * std::log(0.5), 1e-15);
}

}  // namespace
}  // namespace mfss::testing
