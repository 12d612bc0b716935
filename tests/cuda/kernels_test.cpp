#include <cmath>
#include <map>
#include <numeric>

#include "cuda/vendor.hpp"
#include "gpu_test.hpp"
#include "host/solve/filter.hpp"
#include "run/hardware/device_check.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

using cuda::Chebyshev;

/// Two samples in one batch, with polynomials of different lengths, each given in two pieces.
void expect_recurrence(const cuda::Gpu& gpu, int size, Chebyshev kernel) {
  const std::vector<double> scales{0.1, 0.2, 0.17, 0.19, 0.2, 0.11, 0.2, 0.2, 0.18, 0.2, 0.13};
  const std::array hamiltonians{sample(size, 8, 0), sample(size, 8, 1)};
  const std::vector<double> x = rough_state(size);
  const auto backend = cuda::make_filter_backend(gpu, {.size = size}, 2, kernel);
  const auto run = [&](auto first, auto second) {
    std::array batch{first, second};
    backend->run(batch);
  };
  const std::span all(scales);
  run(request::Load{0, hamiltonians[0].potential, 0.3}, request::Load{1, hamiltonians[1].potential, 0.3});
  run(request::Start{0, 0, x}, request::Start{1, 0, x});
  run(request::Advance{0, all.first(1)}, request::Advance{1, all.first(7)});
  run(request::Advance{0, all.subspan(1, 2), false}, request::Advance{1, all.subspan(7), false});
  run(request::Keep{0}, request::Keep{1});
  for (const int slot : {0, 1}) {
    const std::vector<double> expected =
        normalised(plain_recurrence(hamiltonians[slot], 0.3, x, slot == 0 ? all.first(3) : all));
    EXPECT_LT(deviation(backend->amplitudes(slot, 0), expected), 1e-13) << "L = " << size << ", slot " << slot;
  }
}

TEST_F(GpuWithLibraries, TheResidentKernelEqualsAPlainLoopAtEverySizeThatItTakes) {
  int size = 3;
  for (; cuda::choose_kernel(gpu, size) == Chebyshev::resident; ++size)
    expect_recurrence(gpu, size, Chebyshev::resident);
  EXPECT_GT(size, 20);
}

TEST_F(GpuWithLibraries, TheTiledKernelEqualsAPlainLoopOnBothSidesOfEachTileEdge) {
  for (const int size : {3, 4, 7, 10, 20, 21, 24, 25, 33, 48, 49}) expect_recurrence(gpu, size, Chebyshev::tiled);
  if (amount(0, 1) == 0) return;
  for (const int size : {72, 73, 96, 97, 120, 121}) expect_recurrence(gpu, size, Chebyshev::tiled);
}

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

std::vector<double> plus(std::vector<double> a, double factor, const std::vector<double>& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += factor * b[i];
  return a;
}

TEST_F(GpuWithLibraries, TheVectorKernelsEqualPlainLoops) {
  for (const int size : {3, 7, 10, 33}) {
    SCOPED_TRACE(size);
    const auto backend = cuda::make_filter_backend(gpu, {.size = size, .basis = 2}, 1, Chebyshev::tiled);
    const auto ask = [&](auto request) {
      backend->run(std::span(&request, 1));
      return request;
    };
    const Hamiltonian hamiltonian = sample(size, 8);
    const std::vector<double> u = rough_state(size, 1);
    const std::vector<double> v = plus(rough_state(size, 2), 3, u);
    const double energy = dot(u, multiply(hamiltonian, u));
    const std::vector<double> second = normalised(plus(multiply(hamiltonian, u), -energy, u));
    ask(request::Load{0, hamiltonian.potential});
    ask(request::Start{0, 0, u});
    EXPECT_NEAR(ask(request::Keep{}).residual, residual_of(hamiltonian, u, energy), 1e-12);
    EXPECT_NEAR(ask(request::Extend{}).norm, 1, 1e-13);
    const Tridiagonal probed = ask(request::Probe{0, 2}).result;
    EXPECT_LT(deviation(probed.diagonal, std::vector{energy, dot(second, multiply(hamiltonian, second))}), 1e-12);
    EXPECT_NEAR(probed.coupling[0], residual_of(hamiltonian, u, energy), 1e-12);
    ask(request::Start{0, 0, v});
    EXPECT_NEAR(ask(request::Extend{0, 0, 1}).overlap, dot(u, v), 1e-12);
    const std::vector coefficients{1.0, 2.0};
    ask(request::Combine{0, coefficients});
    ask(request::Keep{});
    EXPECT_LT(deviation(backend->amplitudes(0, 0), normalised(plus(u, 2, normalised(plus(v, -dot(u, v), u))))), 1e-12);
  }
}

TEST_F(GpuWithLibraries, TheMomentsEqualAPlainLoopAndRepeatBitForBit) {
  std::vector<double> many(37);
  for (int i = 0; i < 37; ++i) many[i] = (i - 18) / 8.0;
  for (const int size : {3, 7, 10, 12, 33}) {
    const auto backend = cuda::make_filter_backend(gpu, {.size = size}, 1, Chebyshev::tiled);
    const std::vector<double> psi = rough_state(size);
    const auto run = [&](auto request) { backend->run(std::span(&request, 1)); };
    run(request::Load{0, psi});
    run(request::Start{0, 0, psi});
    run(request::Keep{});
    for (const std::vector<double>& q : {default_q(), {-3, -0.1, 0.3, 5}, many}) {
      const std::vector<Moments> twice = backend->moments(std::vector{0, 0}, MomentPlan(size, q));
      const Moments expected = plain_moments(psi, size, q);
      EXPECT_LT(deviation(twice[0].r, expected.r, true), 1e-11) << size;
      EXPECT_LT(deviation(twice[0].s, expected.s, true), 1e-11) << size;
      EXPECT_EQ(twice[0].s, twice[1].s);
    }
  }
}

TEST_F(GpuWithLibraries, TheHistogramsHoldEveryBoxInTheBinOfItsAlpha) {
  constexpr int kSize = 12;
  const auto backend = cuda::make_filter_backend(gpu, {.size = kSize}, 1, Chebyshev::tiled);
  std::vector<double> psi = rough_state(kSize);
  psi[5] = 0;
  psi[6] = 1e-150;
  const auto run = [&](auto request) { backend->run(std::span(&request, 1)); };
  run(request::Load{0, psi});
  run(request::Start{0, 0, psi});
  run(request::Keep{});
  psi = backend->amplitudes(0, 0);
  std::vector<Histogram> expected;
  for (const int box : {1, 4}) {
    std::map<int, double> boxes;
    for (int i = 0; i < std::ssize(psi); ++i)
      boxes[i % kSize / box + kSize * (i / kSize % kSize / box + kSize * (i / kSize / kSize / box))] += psi[i] * psi[i];
    std::vector<std::uint32_t>& counts = expected.emplace_back(box).counts;
    for (const auto& [place, mu] : boxes) {
      if (mu == 0) continue;
      const std::size_t bin = std::lround(std::log(mu) / std::log(1.0 * box / kSize) / 0.05);
      counts.resize(std::max(counts.size(), bin + 1));
      ++counts[bin];
    }
  }
  std::vector<double> many(20);  // more than the kernel takes in one go
  std::iota(many.begin(), many.end(), 0);
  for (const Moments& found : backend->moments(std::vector{0, 0}, MomentPlan(kSize, many, 3, {1, 4})))
    EXPECT_TRUE(found.histograms == expected);
}

TEST_F(GpuWithLibraries, ABatchOfUnlikeSamplesGivesEachItsNearestState) {
  for (const int size : {4, 7}) {
    const auto backend = cuda::make_filter_backend(gpu, filter_shape(size), 3, Chebyshev::resident);
    ListStream stream(varied_problems(size, 7, {Distribution::box}), *backend);
    solve_filtered(*backend, stream);
    for (std::size_t i = 0; i < stream.problems.size(); ++i)
      EXPECT_EQ(fault_of(stream.problems[i], stream.answers[i]), "");
  }
}

TEST_F(GpuWithLibraries, PassesTheCheckOfMfssDevices) {
  for (const Solver solver : {Solver::filter, Solver::direct}) {
    for (const Comparison& result : check_solver(gpu, solver))
      EXPECT_TRUE(result.passed()) << result.name << " at L = " << result.size << ": " << result.deviation;
  }
}

TEST(Vendor, TheLibrariesOpenWithoutAGpu) {
  for (const char* name : {"cusolverDnXsyevBatched", "cusparseSpMV", "cublasSsyrkx"})
    EXPECT_NE(cuda::vendor_symbol(name), nullptr);
  EXPECT_THROW(cuda::vendor_symbol("cusparseNoSuchFunction"), std::runtime_error);
}

}  // namespace
}  // namespace mfss::testing
