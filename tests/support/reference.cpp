#include <fmt/format.h>
#include <lapacke.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <random>

#include "support/reference.hpp"

namespace mfss::testing {

Hamiltonian sample(int size, double disorder, std::uint64_t index, Distribution distribution) {
  return {size, draw_potential({1, distribution, size, disorder, index})};
}

Eigenproblem problem(Hamiltonian hamiltonian, double target) {
  return {std::make_shared<SparseHamiltonian>(with_stencil(std::move(hamiltonian))), target};
}

Hamiltonian lattice_of(const Eigenproblem& problem) {
  return {static_cast<int>(std::lround(std::cbrt(problem.matrix->rows()))), problem.matrix->diagonal};
}

std::vector<double> dense_levels(const Hamiltonian& hamiltonian, double target) {
  const int size = hamiltonian.size;
  const int sites = size * size * size;
  std::vector<double> matrix(static_cast<std::size_t>(sites) * sites);
  for (int i = 0; i < sites; ++i) {
    const int x = i % size;
    const int y = i / size % size;
    const int z = i / size / size;
    matrix[i * sites + i] = hamiltonian.potential[i];
    for (const int j : {(x + 1) % size + size * (y + size * z), x + size * ((y + 1) % size + size * z),
                        x + size * (y + size * ((z + 1) % size))}) {
      matrix[i * sites + j] = matrix[j * sites + i] = 1;
    }
  }
  std::vector<double> levels(sites);
  LAPACKE_dsyev_2stage(LAPACK_COL_MAJOR, 'N', 'L', sites, matrix.data(), sites, levels.data());
  target = std::clamp(target, levels.front(), levels.back());
  std::ranges::sort(levels, {}, [&](double level) { return std::abs(level - target); });
  return levels;
}

double residual_of(const Hamiltonian& hamiltonian, std::span<const double> psi, double energy) {
  const std::vector<double> product = multiply(hamiltonian, psi);
  double sum = 0;
  for (std::size_t i = 0; i < psi.size(); ++i) sum += std::pow(product[i] - energy * psi[i], 2);
  return std::sqrt(sum);
}

std::vector<double> plain_recurrence(const Hamiltonian& hamiltonian, double shift, std::vector<double> x,
                                     std::span<const double> scales) {
  std::vector<double> before(x.size());
  for (const double scale : scales) {
    const std::vector<double> product = multiply(hamiltonian, x);
    for (std::size_t i = 0; i < x.size(); ++i) before[i] = scale * (product[i] - shift * x[i]) - before[i];
    x.swap(before);
  }
  return x;
}

Moments plain_moments(std::span<const double> psi, int size, std::span<const double> q) {
  Moments moments;
  for (const double power : q) {
    for (int box = 1; box < size; ++box) {
      if (size % box != 0) continue;
      const int side = size / box;
      std::vector<double> mu(site_count(side));
      for (int i = 0; i < std::ssize(psi); ++i)
        mu[i % size / box + side * (i / size % size / box + side * (i / size / size / box))] += psi[i] * psi[i];
      moments.r.push_back(0);
      moments.s.push_back(0);
      for (const double each : mu) {
        moments.r.back() += std::pow(each, power);
        moments.s.back() += std::pow(each, power) * std::log(each);
      }
    }
  }
  return moments;
}

std::vector<double> normalised(std::vector<double> x) {
  const double norm = std::sqrt(std::inner_product(x.begin(), x.end(), x.begin(), 0.0));
  for (double& value : x) value /= norm;
  return x;
}

std::vector<double> rough_state(int size, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  std::vector<double> psi(site_count(size));
  for (double& value : psi) value = normal(random) * std::exp(2 * normal(random));
  return normalised(psi);
}

double deviation(std::span<const double> a, std::span<const double> b, bool each) {
  if (a.size() != b.size() || a.empty()) return INFINITY;
  const double largest = std::abs(std::ranges::max(b, {}, [](double x) { return std::abs(x); }));
  double worst = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (std::isnan(a[i] - b[i])) return INFINITY;
    worst = std::max(worst, std::abs(a[i] - b[i]) / (each ? std::max(std::abs(b[i]), 1.0) : largest));
  }
  return worst;
}

std::optional<Eigenproblem> ListStream::next() {
  if (given_ == problems.size()) return std::nullopt;
  problems[given_].id = given_;
  return problems[given_++];
}

void ListStream::finished(std::span<const Solution> solutions) {
  for (const Solution& solution : solutions) {
    Answer& answer = answers.at(solution.id) = {solution};
    for (int state = 0; state < std::ssize(solution.levels); ++state)
      answer.states.push_back(holder_.amplitudes(solution.slot, state));
  }
}

std::string fault_of(const Eigenproblem& problem, const ListStream::Answer& answer, std::size_t states) {
  const std::string where =
      fmt::format("L = {}, target {}, problem {}: ", lattice_of(problem).size, problem.target, problem.id);
  if (!answer.solution.converged || answer.states.size() != states) return where + "not solved";
  const std::vector<double> levels = dense_levels(lattice_of(problem), problem.target);
  const double tolerance = 1e-10 * std::max(1.0, std::abs(levels.back()) / 4000);
  for (std::size_t k = 0; k < states; ++k) {
    const double energy = answer.solution.levels[k].energy;
    const double residual = residual_of(lattice_of(problem), answer.states[k], energy);
    if (!(std::abs(energy - levels[k]) <= tolerance))
      return where + fmt::format("state {} is at {}, not {}", k, energy, levels[k]);
    if (!(residual <= tolerance)) return where + fmt::format("the residual is {}", residual);
    if (deviation(answer.states[k], normalised(answer.states[k])) > 1e-12) return where + "not normalised";
  }
  return "";
}

std::vector<Eigenproblem> varied_problems(int size, int count, const std::vector<Distribution>& distributions) {
  constexpr std::array kDisorders{2.0, 4.0, 8.0, 12.0, 16.5, 25.0, 40.0};
  constexpr std::array kTargets{0.0, 1.3, -3.7, 6.5, -0.4};
  std::vector<Eigenproblem> problems;
  problems.reserve(count);
  for (int i = size; i < size + count; ++i) {
    problems.push_back(
        problem(sample(size, kDisorders[i % 7], i, distributions[i % distributions.size()]), kTargets[i % 5]));
  }
  return problems;
}

}  // namespace mfss::testing
