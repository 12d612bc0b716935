// Site updates and whole states a second on the CPU, beside MUMPS shift-invert.
//
//     bench_states [--solver NAME] [--seconds S] [--states K] [L...]
//
// With --states it sets K states of a sample beside one.
// The contenders take turns on the same samples, so that a busy machine slows them alike.
#include <cblas.h>
#include <fmt/format.h>

#include <cmath>
#include <iostream>
#include <memory>
#include <thread>
#include <utility>

#include "host/cpu/filter_backend.hpp"
#include "host/cpu/stencil.hpp"
#include "host/model/built_in.hpp"
#include "host/model/sample.hpp"
#include "host/solve/ordering.hpp"
#include "host/solve/polynomial.hpp"
#include "main.hpp"
#include "mumps_peer.hpp"
#include "run/hardware/engine.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

Hamiltonian sample(int size, std::uint64_t index) {
  return {size, draw_potential({1, Distribution::box, size, 16.5, index})};
}

/// One of our solvers, with the reduction of each state that a campaign would make.
class Contender final : public ProblemStream {
 public:
  explicit Contender(const EngineSpec& spec) : engine_(make_engine(spec)), plan_(spec.size, default_q()) {}

  Solution solve(const Hamiltonian& hamiltonian) {
    problem_ = Eigenproblem{std::make_shared<SparseHamiltonian>(with_stencil(hamiltonian))};
    engine_->solve(*this);
    if (!solution_.converged) throw std::runtime_error("a sample was not solved");
    return solution_;
  }

  std::optional<Eigenproblem> next() override { return std::exchange(problem_, std::nullopt); }
  void finished(std::span<const Solution> solutions) override {
    solution_ = solutions[0];
    engine_->states().moments(std::span(&solution_.slot, 1), plan_);
  }

 private:
  std::unique_ptr<Engine> engine_;
  MomentPlan plan_;
  std::optional<Eigenproblem> problem_;
  Solution solution_;
};

double site_updates_per_second(int size) {
  cpu::CpuFilterBackend backend({.size = size});
  const Hamiltonian hamiltonian = sample(size, 0);
  const std::vector<double> scales = chebyshev_scales(15, 2 * backend.longest_advance());
  const auto run = [&](auto request) { backend.run(std::span(&request, 1)); };
  run(request::Load{0, hamiltonian.potential});
  run(request::Start{});
  return static_cast<double>(scales.size() * site_count(size)) / seconds_of([&] { run(request::Advance{0, scales}); });
}

double sgemm_flops_per_second() {
  constexpr int kOrder = 2048;
  const std::vector a(kOrder * kOrder, 0.5F);
  std::vector<float> c(a.size());
  return 2.0 * kOrder * kOrder * kOrder / seconds_of([&] {
           cblas_sgemm(CblasColMajor, CblasNoTrans, CblasTrans, kOrder, kOrder, kOrder, 1, a.data(), kOrder, a.data(),
                       kOrder, 1, c.data(), kOrder);
         });
}

void compare(int size, Solver solver, double budget) {
  SparseHamiltonian matrix = draw_hamiltonian({.size = size, .disorder = kCriticalDisorder});
  const std::unique_ptr<MumpsPeer> peer = MumpsPeer::fastest(matrix, 0);
  const auto solve_by_peer = [&](const Hamiltonian& hamiltonian) {
    matrix.diagonal = hamiltonian.potential;
    return Level{peer->nearest_level(matrix, 0)};
  };
  Contender first({.solver = solver, .size = size});
  Contender second({.solver = solver, .size = size});
  if (size <= 40) {  // memory is touched before the clock runs; beyond, that takes no time to speak of
    solve_by_peer(sample(size, 0));
    if (solver != Solver::filter) first.solve(sample(size, 0)), second.solve(sample(size, 0));
  }

  double ours = 0;
  double theirs = 0;
  double paired = 0;
  double work = 0;
  int count = 0;
  while (count < 2 || theirs < budget) {
    const Hamiltonian hamiltonian = sample(size, ++count);
    Solution solution;
    Level level;
    ours += seconds_of([&] { solution = first.solve(hamiltonian); });
    theirs += seconds_of([&] { level = solve_by_peer(hamiltonian); });
    paired += seconds_of([&] {
      const std::jthread other([&] { second.solve(hamiltonian); });
      first.solve(hamiltonian);
    });
    if (std::abs(level.energy - solution.levels[0].energy) > 1e-9)
      throw std::runtime_error("MUMPS found another state");
    work += solver == Solver::filter ? static_cast<double>(solution.products) / static_cast<double>(site_count(size))
                                     : static_cast<double>(solution.solves);
  }
  fmt::print("{:4} {:>7} {:8} {:10.3f} {:10.3f} {:9.2f} {:12.2f}   ", size,
             solver_names()[static_cast<std::size_t>(solver)], count, count / ours, count / theirs, theirs / ours,
             2 * ours / paired);
  if (solver == Solver::filter) {
    fmt::print("{:.2f} N products, {:.2f}e9 site updates/s\n", work / count, site_updates_per_second(size) / 1e9);
  } else {
    const double sgemm = sgemm_flops_per_second();
    fmt::print("{:.1f} solves, {:.0f}% of sgemm's {:.0f} GFlop/s\n", work / count,
               100 * dissect(size)->flops() * count / ours / sgemm, sgemm / 1e9);
  }
  std::fflush(stdout);
}

void compare_with_one(int size, int states, double budget) {
  Contender one({.solver = Solver::direct, .size = size});
  Contender many({.solver = Solver::direct, .size = size, .states = states});
  one.solve(sample(size, 0)), many.solve(sample(size, 0));
  double of_one = 0;
  double of_many = 0;
  double solves = 0;
  int count = 0;
  while (count < 2 || of_many < budget) {
    const Hamiltonian hamiltonian = sample(size, ++count);
    Solution first;
    Solution all;
    of_one += seconds_of([&] { first = one.solve(hamiltonian); });
    of_many += seconds_of([&] { all = many.solve(hamiltonian); });
    if (std::abs(first.levels[0].energy - all.levels[0].energy) > 1e-9)
      throw std::runtime_error("the block has another nearest state");
    solves += static_cast<double>(all.solves);
  }
  fmt::print("L = {}, {} samples: one state {:.3g} s, {} states {:.3g} s with {:.0f} right sides, ratio {:.2f}\n", size,
             count, of_one / count, states, of_many / count, solves / count, of_many / of_one);
  std::fflush(stdout);
}

void run(const std::vector<std::string>& arguments) {
  std::vector<int> sizes;
  std::string only;
  double budget = 10;
  int states = 1;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (arguments[i] == "--solver") {
      only = arguments.at(++i);
    } else if (arguments[i] == "--seconds") {
      budget = std::stod(arguments.at(++i));
    } else if (arguments[i] == "--states") {
      states = std::stoi(arguments.at(++i));
    } else {
      sizes.push_back(checked_size("L", std::stoi(arguments[i])));
    }
  }
  fmt::print("W = 16.5, one thread each; SIMD {}, OpenBLAS kernels {}\n", cpu::simd_name(), openblas_get_corename());
  if (sizes.empty()) sizes = {20, 30, 40};
  if (states > 1) {
    for (const int size : sizes) compare_with_one(size, states, budget);
    return;
  }
  fmt::print("   L  solver  samples   states/s    MUMPS's     ratio  two threads\n");
  for (const int size : sizes) {
    for (std::size_t solver = 1; solver < solver_names().size(); ++solver) {
      if (only.empty() || only == solver_names()[solver]) compare(size, static_cast<Solver>(solver), budget);
    }
  }
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run, argc, argv); }
