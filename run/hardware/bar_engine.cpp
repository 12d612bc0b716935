#include <bit>
#include <cmath>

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

}  // namespace

SampleRecord bar_record(const Study& study, const SampleKey& key, const std::function<bool()>& cancelled) {
  SampleRecord record{.control = control_of(key), .index = key.index};
  const double energy = study.target_at(record.control);
  const bars::BarRequest request{.width = key.size,
                                 .length = 1.0 * *study.bar_length * key.size,
                                 .dropped = 1.0 * dropped_length(*study.bar_length) * key.size,
                                 .has_kramers_pairs = study.model->symmetry == Symmetry::symplectic,
                                 .looks_for_multiplets = key.index < kBarsThatLook,
                                 .cancelled = cancelled};
  AnyBar bar = study.model->draw_bar(key, energy);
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

void compute_bars(const Study& study, SampleStream& stream) {
  try {
    while (const std::optional<SampleKey> key = stream.cancelled() ? std::nullopt : stream.next())
      stream.finished(*key, bar_record(study, *key, [&stream] { return stream.cancelled(); }));
  } catch (const Stopped&) {
    if (!stream.cancelled()) throw;  // by the user's function
  }
}

std::size_t bar_bytes(const EngineSpec& spec) {
  if (!spec.model->is_built_in()) return cost_of(spec).bytes;
  return static_cast<std::size_t>(
      std::min(bars::Transfer::bytes(parts_of(spec.model->symmetry), sites_of(spec)), 1e18));
}

double bar_cost(const EngineSpec& spec) {
  if (!spec.model->is_built_in()) return cost_of(spec).seconds;
  return (spec.bar_length + 20.0) * spec.size *
         bars::Transfer::seconds_a_step(parts_of(spec.model->symmetry), sites_of(spec));
}

}  // namespace mfss
