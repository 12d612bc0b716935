// Counts the launches of a large batch without doing its arithmetic.
//
// A sample's numbers do not depend on its batch. So a few samples are solved once, and their backend's answers are
// kept. The real driver and the real launch code then go through a batch of any size in an emulator that only records,
// and get those answers.
#pragma once

#include <variant>

#include "cuda/direct_solver.hpp"
#include "cuda/work.hpp"

namespace mfss::bench {

struct SolvedSample {
  Solution solution;
  std::vector<double> state;  ///< empty if it was not found
  std::vector<std::variant<step::Factorise, step::Expand, step::Evaluate, step::Restart, step::OnPanels>> answers;
};

/// Solves samples 0, 1, … of seed 1 at W = 16.5, and takes their moments as a run would.
std::vector<SolvedSample> solve_samples(BatchBackend& backend, StateHolder& holder, int count);

/// What it takes to go through `count` samples, which are `samples` again and again. Setting up is left out.
cuda::WorkMeter replay(const cuda::Gpu& gpu, int size, int slots, const std::vector<SolvedSample>& samples, int count);

}  // namespace mfss::bench
