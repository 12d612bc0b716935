// Holds a GPU's results against the CPU's, so that an untried one never gives wrong physics in silence.
#pragma once

#include <string>
#include <vector>

#include "run/hardware/engine.hpp"

namespace mfss {

struct Comparison {
  [[nodiscard]] bool passed() const { return deviation <= tolerance; }

  std::string name;
  int size = 0;
  double deviation = 0;  ///< relative; NaN fails
  double tolerance = 0;
};

/// The short form, before a run's first batch: each operation of the engine once, at its own size or, if that is
/// large, a smaller one. Throws std::runtime_error if one disagrees.
void require_agreement(const EngineSpec& engine);

/// The size at which an engine is checked before a run.
int size_of_check(const EngineSpec& given);

/// The comparisons of that short form.
std::vector<Comparison> check_engine(EngineSpec engine);

/// The long form: every kernel of one solver at many sizes, and whole states.
std::vector<Comparison> check_solver(const cuda::Gpu& gpu, Solver solver);

// The short and the long form for bars.
std::vector<Comparison> check_bars(const EngineSpec& engine);
std::vector<Comparison> check_all_bars(const cuda::Gpu& gpu);

}  // namespace mfss
