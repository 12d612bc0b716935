#include <bit>
#include <cmath>

#include "cuda/bar_device.hpp"
#include "host/bars/exponents.hpp"
#include "host/bars/transfer.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/model_costs.hpp"
#include "run/hardware/records.hpp"

namespace mfss {
namespace {

/// So many of a point's bars look for multiplets that the pattern hides. All would miss one once in thousands of
/// points.
constexpr std::uint64_t kBarsThatLook = 8;

Column sectors_of(const bars::BarExponents& found, int width) {
  Column column{{found.sectors.size(), kSectorExponents + 1}};
  for (const auto& [values, unresolved] : found.sectors) {
    for (std::size_t k = 0; k < kSectorExponents; ++k)
      column.values.push_back(k < values.size() ? values[k] * width : NAN);
    column.values.push_back(unresolved ? *unresolved : NAN);
  }
  return column;
}

double sites_of(const EngineSpec& spec) { return std::pow(spec.size, spec.model->dimension - 1); }

/// `walked` is as in BarRequest.
SampleRecord record_of(const Study& study, const SampleKey& key, AnyBar bar, std::vector<bars::Stretch> walked,
                       const std::function<bool()>& cancelled) {
  SampleRecord record{.control = control_of(key), .index = key.index};
  const double energy = study.target_at(record.control);
  const bars::BarRequest request{.width = key.size,
                                 .length = 1.0 * *study.bar_length * key.size,
                                 .dropped = 1.0 * dropped_length(*study.bar_length) * key.size,
                                 .has_kramers_pairs = study.model->symmetry == Symmetry::symplectic,
                                 .looks_for_multiplets = key.index < kBarsThatLook,
                                 .cancelled = cancelled,
                                 .walked = std::move(walked)};
  const bars::BarExponents found = naming(
      fmt::format("the bar with L = {}, {} = {}, sample {}", key.size, study.control(), record.control, key.index),
      [&] {
        if (const auto* built_in = std::get_if<Bar>(&bar)) return bars::exponents_of(*built_in, request);
        if (const auto* whole = std::get_if<Sample>(&bar)) {
          record.fingerprints = {std::bit_cast<std::uint64_t>(signature_of_bar(*whole))};
          bar = bars::sparse_bar_of(*whole, energy);
        }
        return bars::exponents_of(std::get<SparseBar>(bar), request);
      });
  std::vector<double> z = found.sectors.size() == 1 ? found.sectors[0].values : found.sorted();
  z.resize(kKeptExponents, NAN);  // a narrow bar has fewer
  for (double& value : z) value *= key.size;
  record.columns[kLyapunovColumn] = {{kKeptExponents}, std::move(z)};
  if (!study.model->is_built_in()) record.columns[kSectorsColumn] = sectors_of(found, key.size);
  return record;
}

AnyBar bar_of(const Study& study, const SampleKey& key) {
  return study.model->draw_bar(key, study.target_at(control_of(key)));
}

/// A bar that the batch gives up is walked by this thread.
class BatchOfBars final : public bars::BarStream {
 public:
  BatchOfBars(const Study& study, SampleStream& stream) : study_(study), stream_(stream) {}

  std::optional<std::variant<const Bar*, const SparseBar*>> next(int slot) override {
    const std::optional<SampleKey> key = stream_.next();
    if (!key) return std::nullopt;
    const AnyBar& bar = begun_.try_emplace(slot, *key, bar_of(study_, *key)).first->second.second;
    if (const auto* built_in = std::get_if<Bar>(&bar)) return built_in;
    return &std::get<SparseBar>(bar);
  }

  void finished(int slot, std::vector<bars::Stretch> walked) override {
    auto [key, bar] = std::move(begun_.extract(slot).mapped());
    stream_.finished(key, record_of(study_, key, std::move(bar), std::move(walked), [&] { return cancelled(); }));
  }

  bool cancelled() override { return stream_.cancelled(); }

 private:
  const Study& study_;
  SampleStream& stream_;
  std::map<int, std::pair<SampleKey, AnyBar>> begun_;
};

/// Of all its sectors.
cuda::BarNeeds needs_on_gpu(const EngineSpec& spec) {
  if (spec.model->is_built_in())
    return cuda::needs_of(Bar(Study{.model = spec.model}.key_at({spec.size, kCriticalDisorder}, 0), 0));
  cuda::BarNeeds all;
  for (const bars::StepPlan& plan : survey_of(spec)->bar.plans) {
    const cuda::BarNeeds own = cuda::needs_of(plan);
    all = {all.bytes + own.bytes, std::max(all.shared_memory, own.shared_memory)};
  }
  return all;
}

}  // namespace

SampleRecord bar_record(const Study& study, const SampleKey& key, const std::function<bool()>& cancelled) {
  return record_of(study, key, bar_of(study, key), {}, cancelled);
}

std::optional<std::string> why_bars_not_on_gpu(const EngineSpec& spec) {
  if (!spec.model->is_built_in() && !survey_of(spec)->bar.takes_steps)
    return "they need an elimination, not sparse steps";
  if (needs_on_gpu(spec).shared_memory > spec.gpu->shared_memory) return "a slice is too large for its shared memory";
  return std::nullopt;
}

void compute_bars(const Study& study, const EngineSpec& spec, SampleStream& stream) {
  try {
    if (spec.gpu) {
      BatchOfBars batch(study, stream);
      return bars::walk_in_batches(*cuda::make_bar_device(*spec.gpu, spec.slots), batch, spec.size,
                                   1.0 * *study.bar_length * spec.size);
    }
    while (const std::optional<SampleKey> key = stream.cancelled() ? std::nullopt : stream.next())
      stream.finished(*key, bar_record(study, *key, [&stream] { return stream.cancelled(); }));
  } catch (const Stopped&) {
    if (!stream.cancelled()) throw;  // by the user's function
  }
}

std::size_t bar_bytes(const EngineSpec& spec) {
  if (spec.gpu) return (spec.slots + 1) * needs_on_gpu(spec).bytes;  // one holds the start
  if (!spec.model->is_built_in()) return cost_of(spec).bytes;
  return static_cast<std::size_t>(
      std::min(bars::Transfer::bytes(parts_of(spec.model->symmetry), sites_of(spec)), 1e18));
}

double bar_cost(const EngineSpec& spec) {
  if (!spec.model->is_built_in()) return cost_of(spec).seconds;
  return slices_in_bar(spec) * bars::Transfer::seconds_a_step(parts_of(spec.model->symmetry), sites_of(spec));
}

}  // namespace mfss
