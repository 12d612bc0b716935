// One solver on one device for one lattice size: the only place that knows which of them exist.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cuda/gpu.hpp"
#include "host/measure/moments.hpp"
#include "host/model/own_model.hpp"
#include "host/model/sample.hpp"
#include "host/solve/batch_backend.hpp"
#include "host/solve/direct.hpp"
#include "host/store/study.hpp"
#include "mfss/run.hpp"

namespace mfss {

/// As users type them, in the order of the enumeration.
const std::vector<std::string>& solver_names();

class Engine {
 public:
  virtual ~Engine() = default;
  virtual void solve(ProblemStream& stream) = 0;
  virtual StateHolder& states() = 0;
  /// Samples that it solves side by side.
  [[nodiscard]] virtual int slots() const = 0;
};

struct EngineSpec {
  [[nodiscard]] SampleSize sample_size() const { return {size, kind}; }

  Solver solver = Solver::filter;  ///< not `automatic`
  int size = 0;
  int states = 1;
  int threads = 1;  ///< of the CPU, on the one sample
  std::optional<cuda::Gpu> gpu;
  int slots = 1;                            ///< of the GPU
  Precision precision = Precision::single;  ///< of the direct solver's factor; a GPU has only single
  bool may_compress = true;                 ///< the large fronts, in single precision on the CPU
  std::shared_ptr<const Model> model = built_in_model();
  SampleKind kind = SampleKind::lattice;  ///< bars have no solver to choose
  int bar_length = 0;                     ///< as in Study
  bool as_any_matrix = false;             ///< solve a small built-in sample as a user's, and densely if need be
};

/// The direct solver on the CPU for this study; the caller chooses the rest.
EngineSpec engine_for(const Study& study, SampleSize size);

/// Of a built-in model's matrix.
double rows_of(const EngineSpec& spec);

/// Whether the engine's factor has low-rank tiles.
bool compresses(const EngineSpec& spec);

std::unique_ptr<Engine> make_engine(const EngineSpec& spec);

/// The most memory that it takes on its device.
std::size_t engine_bytes(const EngineSpec& spec);

/// The slots that keep its GPU busy.
int useful_slots(const EngineSpec& spec);

/// Why its GPU cannot take these samples, whatever its memory, as the end of a sentence.
std::optional<std::string> why_not_on_gpu(const EngineSpec& spec);

/// Rough seconds a sample on one core. Only ratios matter: it weighs progress and chooses between solvers.
double nominal_cost(const EngineSpec& spec);

/// A row of the one table of engines: what it supports, needs and costs.
struct EngineKind {
  /// The paper's model, with its stencil; any built-in model; a small one that defeats those; a user's; or any bars,
  /// which have no eigensolver to `make`.
  enum class Matrices : std::uint8_t { stencil, built_in, small, users, bars };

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

std::unique_ptr<Engine> make_user_engine(const EngineSpec& spec);

}  // namespace mfss
