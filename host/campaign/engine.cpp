#include "mfss/campaign/engine.hpp"

#include "mfss/cpu/filter_backend.hpp"
#include "mfss/solve/filter.hpp"

namespace mfss {
namespace {

template <typename Backend>
class FilterEngine final : public Engine {
 public:
  template <typename... Arguments>
  explicit FilterEngine(const Arguments&... arguments) : backend_(arguments...) {}

  void solve(ProblemStream& stream) override { solve_filtered(backend_, stream); }
  StateHolder& states() override { return backend_; }
  [[nodiscard]] int slots() const override { return backend_.slots(); }

 private:
  Backend backend_;
};

}  // namespace

const std::vector<std::string>& solver_names() {
  static const std::vector<std::string> kNames{"auto", "filter"};
  return kNames;
}

std::unique_ptr<Engine> make_engine(const EngineSpec& spec) {
  return std::make_unique<FilterEngine<cpu::CpuFilterBackend>>(filter_shape(spec.size, spec.states));
}

std::size_t engine_bytes(const EngineSpec& spec) { return cpu::CpuFilterBackend::bytes(filter_shape(spec.size, spec.states)); }

double nominal_cost(const EngineSpec& spec) {
  const auto sites = static_cast<double>(site_count(spec.size));
  return 4e-4 + (2 + 13.5 / spec.size) * sites * sites / 1.4e9;
}

}  // namespace mfss
