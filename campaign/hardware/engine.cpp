#include "campaign/hardware/engine.hpp"

#include <cmath>

#include "campaign/hardware/model_engines.hpp"
#include "cuda/direct_solver.hpp"
#include "host/cpu/direct_backend.hpp"
#include "host/solve/filter.hpp"

namespace mfss {
namespace {

/// For a backend that takes batches and holds their states, with the solver that drives it.
template <typename Backend>
class BatchEngine final : public Engine {
 public:
  explicit BatchEngine(std::unique_ptr<Backend> backend) : backend_(std::move(backend)) {}

  void solve(ProblemStream& stream) override {
    if constexpr (std::is_base_of_v<FilterBackend, Backend>) {
      solve_filtered(*backend_, stream);
    } else {
      solve_in_batches(*backend_, stream);
    }
  }
  StateHolder& states() override { return *backend_; }
  [[nodiscard]] int slots() const override { return backend_->slots(); }

 private:
  std::unique_ptr<Backend> backend_;
};

class CpuDirectEngine final : public Engine {
 public:
  explicit CpuDirectEngine(std::unique_ptr<cpu::CpuDirectBackend> backend) : backend_(std::move(backend)) {}

  void solve(ProblemStream& stream) override { solve_directly(*backend_, stream); }
  StateHolder& states() override { return backend_->vectors(); }
  [[nodiscard]] int slots() const override { return 1; }

 private:
  std::unique_ptr<cpu::CpuDirectBackend> backend_;
};

SlotShape shape_of(const EngineSpec& spec) {
  return spec.solver == Solver::direct ? direct_shape(spec.size, spec.states) : filter_shape(spec.size, spec.states);
}

std::optional<cpu::Compression> compression_of(const EngineSpec& spec) {
  const bool applies =
      takes_papers_model(spec) && spec.solver == Solver::direct && !spec.gpu && spec.precision == Precision::single;
  return applies && spec.may_compress ? cpu::usual_compression(spec.size) : std::nullopt;
}

}  // namespace

bool takes_papers_model(const EngineSpec& spec) { return !spec.user && is_papers_model(spec.symmetry, spec.dimension); }

bool compresses(const EngineSpec& spec) { return compression_of(spec).has_value(); }

const std::vector<std::string>& solver_names() {
  static const std::vector<std::string> kNames{"auto", "filter", "direct"};
  return kNames;
}

std::unique_ptr<Engine> make_engine(const EngineSpec& spec) {
  if (!takes_papers_model(spec)) return make_model_engine(spec);
  const SlotShape shape = shape_of(spec);
  if (spec.solver == Solver::direct) {
    if (spec.gpu)
      return std::make_unique<BatchEngine<cuda::GpuBatchBackend>>(
          cuda::make_batch_backend(*spec.gpu, shape, spec.slots));
    return std::make_unique<CpuDirectEngine>(
        std::make_unique<cpu::CpuDirectBackend>(shape, spec.precision, spec.threads, compression_of(spec)));
  }
  if (!spec.gpu)
    return std::make_unique<BatchEngine<cpu::CpuFilterBackend>>(std::make_unique<cpu::CpuFilterBackend>(shape));
  return std::make_unique<BatchEngine<cuda::GpuFilterBackend>>(
      cuda::make_filter_backend(*spec.gpu, shape, spec.slots, cuda::choose_kernel(*spec.gpu, spec.size)));
}

std::size_t engine_bytes(const EngineSpec& spec) {
  if (!takes_papers_model(spec)) return model_engine_bytes(spec);
  const SlotShape shape = shape_of(spec);
  if (compresses(spec)) return cpu::CpuFilterBackend::bytes(shape) + cpu::compressed_multifrontal_bytes(spec.size);
  if (spec.solver == Solver::direct)
    return spec.gpu ? cuda::batch_bytes(shape, spec.slots) : cpu::CpuDirectBackend::bytes(shape, spec.precision);
  return spec.gpu ? cuda::filter_bytes(shape, spec.slots) : cpu::CpuFilterBackend::bytes(shape);
}

int useful_slots(const EngineSpec& spec) {
  // Another model fills a GPU about as the cubic lattice with as many rows does.
  const auto rows = static_cast<double>(cells_of(spec.size, spec.dimension) * model_of(spec.symmetry).components);
  if (spec.solver == Solver::direct)
    return spec.gpu ? cuda::batch_slots(*spec.gpu, static_cast<int>(std::lround(std::cbrt(rows)))) : 1;
  return cuda::filter_slots(spec.gpu.value(), spec.size);
}

double nominal_cost(const EngineSpec& spec) {
  if (!takes_papers_model(spec)) return model_engine_cost(spec);
  const auto sites = static_cast<double>(site_count(spec.size));
  if (spec.solver == Solver::filter) return 4e-4 + usual_products(spec.size) * sites / 1.4e9;
  // The flops of the factorisation, and the bytes of the factor that each solve reads twice. Compression saves the
  // more of both, the larger the lattice.
  const double solves = 10 + spec.size / 20.0 + std::pow(spec.size / 36.0, 3) + 6 * (spec.states - 1);
  const double kept = compresses(spec) ? std::pow(34.0 / spec.size, 1.35) : 1;
  return 2e-4 + (12.5 - 60 / (spec.size + 4.0)) * sites * sites * kept / 6.6e10 +
         solves * sites * (80 * spec.size * std::sqrt(kept) / 1.2e10 + 2e-8);
}

}  // namespace mfss
