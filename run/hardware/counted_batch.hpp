// A declared model's states on a GPU. Its direct solver finds one state more than is wanted, and two more
// factorisations count the levels, as on the CPU. With that state, a tie or a Kramers pair passes the count too.
#pragma once

#include "host/cpu/nearest_states.hpp"
#include "run/hardware/engine.hpp"

namespace mfss {

/// Of a sample's matrix, for so many states of the study: of the last Kramers pair one is enough.
int levels_for(const EngineSpec& spec);

struct CountedBatchSteps {
  /// The cpu::plain_form of a problem.
  std::function<std::shared_ptr<const SparseHamiltonian>(const Eigenproblem&)> prepare;
  /// Without states if the GPU has not found them, or cannot vouch for them.
  std::function<void(const Eigenproblem&, std::optional<cpu::Eigenpairs>)> finish;
};

void solve_and_count(const EngineSpec& spec, ProblemStream& stream, const CountedBatchSteps& steps);

std::size_t counted_batch_bytes(const EngineSpec& spec);

}  // namespace mfss
