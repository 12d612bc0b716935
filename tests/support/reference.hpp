// Plain loops and LAPACK: the answers that the fast code is held to.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/measure/moments.hpp"
#include "host/model/sample.hpp"
#include "host/solve/eigenproblem.hpp"

namespace mfss::testing {

Hamiltonian sample(int size, double disorder, std::uint64_t index = 0, Distribution distribution = Distribution::box);

Eigenproblem problem(Hamiltonian hamiltonian, double target = 0);
/// The lattice of such a problem.
Hamiltonian lattice_of(const Eigenproblem& problem);

/// All eigenvalues by dense diagonalisation, nearest to the target first.
std::vector<double> dense_levels(const Hamiltonian& hamiltonian, double target);

double residual_of(const Hamiltonian& hamiltonian, std::span<const double> psi, double energy);

/// x₊ = s·(H − shift)x − x₋ for each s, from x₋ = 0.
std::vector<double> plain_recurrence(const Hamiltonian& hamiltonian, double shift, std::vector<double> x,
                                     std::span<const double> scales);

Moments plain_moments(std::span<const double> psi, int size, std::span<const double> q);

/// A normalised vector whose amplitudes span many decades.
std::vector<double> rough_state(int size, unsigned seed = 1);
std::vector<double> normalised(std::vector<double> x);

/// The largest |a − b|, over the largest |b| or (if `each`) over max(|b|, 1). NaN counts as infinite.
double deviation(std::span<const double> a, std::span<const double> b, bool each = false);

/// Feeds a solver from a list, and keeps its answers in the list's order.
class ListStream final : public ProblemStream {
 public:
  struct Answer {
    Solution solution;
    std::vector<std::vector<double>> states;
  };

  ListStream(std::vector<Eigenproblem> list, StateHolder& holder)
      : problems(std::move(list)), answers(problems.size()), holder_(holder) {}

  std::optional<Eigenproblem> next() override;
  void finished(std::span<const Solution> solutions) override;

  std::vector<Eigenproblem> problems;
  std::vector<Answer> answers;

 private:
  StateHolder& holder_;
  std::size_t given_ = 0;
};

/// What is wrong with an answer by dense diagonalisation and a plain residual; empty if nothing is.
std::string fault_of(const Eigenproblem& problem, const ListStream::Answer& answer, std::size_t states = 1);

/// Samples that go through W from 2 to 40, several energies and the given distributions.
std::vector<Eigenproblem> varied_problems(int size, int count, const std::vector<Distribution>& distributions);

}  // namespace mfss::testing
