#include <bit>
#include <cmath>

#include "host/bars/green_bar.hpp"
#include "host/bars/transfer.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/records.hpp"

namespace mfss {
namespace {

/// Of a bar that is given as one matrix, per unit length. A Kramers pair counts as one.
std::vector<double> exponents_of_matrix(const Sample& bar, const Model& model, bars::GreenRequest request) {
  const std::size_t alike = class_of(model.symmetry).has_kramers_pairs ? 2 : 1;
  request.count = static_cast<int>(alike * kKeptExponents);
  const std::vector<double> all = bars::green_exponents(bar, request).values;
  if (all.size() < alike) throw bad_input("only one channel gets through, so it has no Kramers pairs");
  std::vector<double> exponents(all.size() / alike);
  for (std::size_t i = 0; i < alike * exponents.size(); ++i)
    exponents[i / alike] += all[i] / static_cast<double>(alike);
  return exponents;
}

double sites_of(const EngineSpec& spec) { return std::pow(spec.size, spec.model->dimension - 1); }

}  // namespace

void compute_bars(const Study& study, SampleStream& stream) {
  const auto cancelled = [&stream] { return stream.cancelled(); };
  bars::Transfer transfer(cancelled);
  try {
    while (const std::optional<SampleKey> key = stream.cancelled() ? std::nullopt : stream.next()) {
      SampleRecord record{.control = control_of(*key), .index = key->index};
      const double energy = study.target_at(record.control);
      const AnyBar bar = study.model->draw_bar(*key, energy);
      std::vector<double> z;
      if (const auto* whole = std::get_if<Sample>(&bar)) {
        record.fingerprints = {std::bit_cast<std::uint64_t>(signature_of_bar(*whole))};
        const double dropped = dropped_length(*study.bar_length) * key->size;
        z = naming(fmt::format("the bar with L = {}, {} = {}, sample {}", key->size, study.control(), record.control,
                               key->index),
                   [&] {
                     return exponents_of_matrix(*whole, *study.model,
                                                {.energy = energy, .dropped = dropped, .cancelled = cancelled});
                   });
      } else {
        z = transfer.exponents(std::get<Bar>(bar), std::int64_t{*study.bar_length} * key->size);
      }
      z.resize(kKeptExponents, NAN);  // a narrow bar has fewer
      for (double& value : z) value *= key->size;
      record.columns[kLyapunovColumn] = {{kKeptExponents}, std::move(z)};
      stream.finished(*key, std::move(record));
    }
  } catch (const Stopped&) {
    if (!stream.cancelled()) throw;  // by the user's function
  }
}

std::size_t bar_bytes(const EngineSpec& spec) {
  if (const auto* own = spec.model->as<OwnModel>()) return own->costs.at(spec.sample_size()).bytes;
  return static_cast<std::size_t>(
      std::min(bars::Transfer::bytes(parts_of(spec.model->symmetry), sites_of(spec)), 1e18));
}

double bar_cost(const EngineSpec& spec) {
  if (const auto* own = spec.model->as<OwnModel>()) return own->costs.at(spec.sample_size()).flops / 3e10;
  return (spec.bar_length + 20.0) * spec.size *
         bars::Transfer::seconds_a_slice(parts_of(spec.model->symmetry), sites_of(spec));
}

OwnModel::Cost cost_of_bar(const Sample& bar) {
  const double rows = bar.hamiltonian.rows();
  const double widest = bars::widest_slice(bar);
  const double parts = bar.hamiltonian.is_complex() ? 2 : 1;
  // The elimination, and drawing a row in Python, which takes as long as 30,000 flops. The matrix stands in several
  // copies.
  return {rows * (5 * parts * parts * widest * widest + 3e4),
          static_cast<std::size_t>(
              parts * (100 * widest * widest + 60 * (rows + std::ssize(bar.hamiltonian.pattern->columns))))};
}

}  // namespace mfss
