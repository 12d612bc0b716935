#include "mfss/campaign/engine.hpp"

#include "mfss/cpu/filter_backend.hpp"
#include "mfss/solve/filter.hpp"

namespace mfss {
namespace {

template <typename Backend>
class FilterEngine final : public Engine {
 public:
  explicit FilterEngine(std::unique_ptr<Backend> backend) : backend_(std::move(backend)) {}

  void solve(ProblemStream& stream) override { solve_filtered(*backend_, stream); }
  StateHolder& states() override { return *backend_; }
  [[nodiscard]] int slots() const override { return backend_->slots(); }

 private:
  std::unique_ptr<Backend> backend_;
};

}  // namespace

const std::vector<std::string>& solver_names() {
  static const std::vector<std::string> kNames{"auto", "filter"};
  return kNames;
}

std::unique_ptr<Engine> make_engine(const EngineSpec& spec) {
  const SlotShape shape = filter_shape(spec.size, spec.states);
  if (!spec.gpu) return std::make_unique<FilterEngine<cpu::CpuFilterBackend>>(std::make_unique<cpu::CpuFilterBackend>(shape));
  return std::make_unique<FilterEngine<cuda::GpuFilterBackend>>(
      cuda::make_filter_backend(*spec.gpu, shape, spec.slots, cuda::choose_kernel(*spec.gpu, spec.size)));
}

std::size_t engine_bytes(const EngineSpec& spec) {
  const SlotShape shape = filter_shape(spec.size, spec.states);
  return spec.gpu ? cuda::filter_bytes(shape, spec.slots) : cpu::CpuFilterBackend::bytes(shape);
}

int useful_slots(const EngineSpec& spec) { return cuda::filter_slots(spec.gpu.value(), spec.size); }

double nominal_cost(const EngineSpec& spec) {
  const auto sites = static_cast<double>(site_count(spec.size));
  return 4e-4 + (2 + 13.5 / spec.size) * sites * sites / 1.4e9;
}

}  // namespace mfss
