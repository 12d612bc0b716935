// One solver on one device for one lattice size: the only place that knows which of them exist.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cuda/gpu.hpp"
#include "host/measure/moments.hpp"
#include "host/model/sample.hpp"
#include "host/solve/direct.hpp"

namespace mfss {

enum class Solver : std::uint8_t { automatic, filter, direct };

/// As users type them, in the order of the enumeration.
const std::vector<std::string>& solver_names();

struct UserModel;

class Engine {
 public:
  virtual ~Engine() = default;
  virtual void solve(ProblemStream& stream) = 0;
  virtual StateHolder& states() = 0;
  /// Samples that it solves side by side.
  [[nodiscard]] virtual int slots() const = 0;
};

struct EngineSpec {
  Solver solver = Solver::filter;  ///< not `automatic`
  int size = 0;
  int states = 1;
  int threads = 1;  ///< of the CPU, on the one sample
  std::optional<cuda::Gpu> gpu;
  int slots = 1;                            ///< of the GPU
  Precision precision = Precision::single;  ///< of the direct solver's factor; a GPU has only single
  bool may_compress = true;                 ///< the large fronts, in single precision on the CPU
  Symmetry symmetry = Symmetry::orthogonal;
  int dimension = 3;
  std::shared_ptr<const UserModel> user = nullptr;  ///< only the direct solver on the CPU takes one
  int bar_length = 0;  ///< counts if `size` is that of a bar, minus its width; bars have no solver to choose
};

/// Whether the engine is for the paper's model, whose matrices have a stencil.
bool takes_papers_model(const EngineSpec& spec);

/// Whether the engine's factor has low-rank tiles.
bool compresses(const EngineSpec& spec);

std::unique_ptr<Engine> make_engine(const EngineSpec& spec);

/// The most memory that it takes on its device.
std::size_t engine_bytes(const EngineSpec& spec);

/// The slots that keep its GPU busy.
int useful_slots(const EngineSpec& spec);

/// Rough seconds a sample on one core. Only ratios matter: it weighs progress and chooses between solvers.
double nominal_cost(const EngineSpec& spec);

}  // namespace mfss
