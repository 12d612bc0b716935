// The one table of engines: what each supports, needs and costs. engine.cpp has its rows.
#pragma once

#include "campaign/hardware/engine.hpp"
#include "host/solve/batch_backend.hpp"

namespace mfss {

struct EngineKind {
  /// The paper's model, with its stencil; any built-in model; a user's; or any bars, which have no eigensolver to
  /// `make`.
  enum class Matrices : std::uint8_t { stencil, built_in, users, bars };

  Matrices matrices;
  Solver solver;
  bool on_gpu;
  std::unique_ptr<Engine> (*make)(const EngineSpec&);
  std::size_t (*bytes)(const EngineSpec&);
  std::size_t (*least_bytes)(const EngineSpec&);  ///< a lower bound that takes no time, where `bytes` may take seconds
  double (*cost)(const EngineSpec&);              ///< see nominal_cost
  /// On a GPU: beyond so many rows its kernels meet no new case, and the CPU would take long to check them.
  int checked_rows = 0;
};

/// Nothing if no engine has this solver for this model on this device.
const EngineKind* kind_of(const EngineSpec& spec);

/// What the direct solver's engines for built-in models are. Scalar is double or std::complex<double>.
template <typename Scalar>
class StepEngine : public Engine {
 public:
  virtual BatchBackendOf<Scalar>& steps() = 0;
  void solve(ProblemStream& stream) final { solve_in_batches(steps(), stream); }
};

}  // namespace mfss
