#include "run/jobs/user_campaign.hpp"

#include <fmt/ranges.h>

#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "fit/analysis/fit_source.hpp"
#include "host/bars/exponents.hpp"
#include "host/base/errors.hpp"
#include "host/measure/moments.hpp"
#include "host/model/bar.hpp"
#include "host/model/own_sample.hpp"
#include "run/hardware/engine.hpp"
#include "run/hardware/model_costs.hpp"
#include "run/hardware/records.hpp"

namespace mfss {
namespace {

std::string place_of(const SampleKey& key) {
  return fmt::format("L = {}, W = {}{}, sample {}", key.size, key.disorder,
                     key.scanned_energy ? fmt::format(", E = {}", *key.scanned_energy) : "", key.index);
}

/// Names the sample in any refusal from `action`.
auto naming_sample(const std::string& name, const SampleKey& key, const auto& action) {
  return naming(fmt::format("the model {} at {}", name, place_of(key)), action);
}

/// The first samples of one size, and how far their positions reach.
struct FirstSamples {
  SampleKey key;
  Sample sample;
  Extent extent;
};

/// One sample is enough if it fills the lattice. If not, it may be a small cluster, and others are drawn to see.
FirstSamples draw_first(const Campaign& campaign, int size, const UsersFunction& function) {
  constexpr std::size_t kMostDraws = 32;  // clusters at random places then reach within a few percent of each end
  std::vector<double> controls;
  for (const auto& [point, count] : campaign.samples) {
    if (point.sample_size() == SampleSize{size}) controls.push_back(point.control);
  }
  FirstSamples first;
  for (std::size_t i = 0;
       i == 0 || (i < kMostDraws && (!first.extent.flat_axes().empty() || first.extent.is_partial(size))); ++i) {
    const SampleKey key = campaign.study.key_at({size, controls[i * controls.size() / kMostDraws]}, i);
    naming_sample(function.name, key, [&] {
      Sample sample = function.draw(key, {});
      first.extent.add(sample.positions);
      if (i == 0) std::tie(first.key, first.sample) = std::pair(key, std::move(sample));
    });
  }
  return first;
}

/// Leaves out the flat axes, and refuses what cannot be measured.
Sample prepared(Sample sample, int size, int states, const std::vector<int>& flat, std::optional<int> dimension) {
  constexpr double kMostCells = 1 << 30;  // their numbers are ints
  if (!flat.empty() && std::ssize(flat) == sample.positions.dimension) {
    throw bad_input(
        "all its positions lie within one cell; they must be in units of a cell, with 0 ≤ x < L = {}, and "
        "not fractions of the side",
        size);
  }
  if (!flat.empty()) sample.positions = without_axes(sample.positions, flat);
  if (sample.positions.dimension > 4)
    throw bad_input("its positions have {} coordinates, where one to four are possible", sample.positions.dimension);
  if (std::pow(size, sample.positions.dimension) > kMostCells)
    throw bad_input("its lattice has {}^{} cells, and the limit is 2^30", size, sample.positions.dimension);
  if (sample.hamiltonian.rows() < 2 * states) throw bad_input("its {} row(s) are too few", sample.hamiltonian.rows());
  if (dimension && dimension != sample.positions.dimension)
    throw bad_input("its positions have {} coordinate(s), where the model has {} dimension(s)",
                    sample.positions.dimension, *dimension);
  cells_of_rows(sample.positions, sample.hamiltonian.rows(), size);
  return sample;
}

void require_same_signature(double first, double second, const std::string& name, const SampleKey& key) {
  if (is_same_signature(first, second)) return;
  throw bad_input(
      "the model {} drew two different matrices at {}; it must take all its random numbers from the generator that it "
      "is given",
      name, place_of(key));
}

/// Adds the signature of one sample that is the same for every campaign, so that stores with no size or disorder in
/// common can be compared. Most lattices can be made at one of the `sides`.
void add_common_signature(OwnModel& model, SampleKind kind, std::array<int, 2> sides,
                          const std::function<double(Point)>& signature_at) {
  constexpr double kCommonControl = 0.5;  // which will do as a disorder, a probability or a power
  for (const int side : sides) {
    const Point point{side, kCommonControl, kind};
    if (model.signatures.contains(point)) return;
    try {
      if (const double signature = signature_at(point); std::isfinite(signature)) model.signatures[point] = signature;
      return;
    } catch (const std::invalid_argument&) {
      continue;  // the user's function need not take this key
    }
  }
}

void add_lattices(OwnModel& model, const Campaign& campaign, const UsersFunction& function, const Notify& notify) {
  const std::string& name = function.name;
  const int states = campaign.study.states->count;
  // The number of coordinates. 3 is also what a campaign has that names no dimension.
  std::optional<int> axes = model.dimension == 3 ? std::nullopt : std::optional(model.dimension);
  std::vector<int> flat;
  bool has_noted_rows = false;
  for (const auto& [point, count] : of_kind(campaign.samples, SampleKind::lattice)) {
    if (model.costs.contains(point.sample_size())) continue;
    const int size = point.size;
    FirstSamples first = draw_first(campaign, size, function);
    if (model.costs.empty()) {
      require_same_signature(signature_of(first.sample), signature_of(function.draw(first.key, {})), name, first.key);
      flat = first.extent.flat_axes();
    }
    const Sample sample =
        naming_sample(name, first.key, [&] { return prepared(std::move(first.sample), size, states, flat, axes); });
    axes = sample.positions.dimension;
    model.costs[{size}] = cost_of(sample, states);
    if (axes == 0 && sample.hamiltonian.rows() != size && !std::exchange(has_noted_rows, true)) {
      notify(
          fmt::format("{} has no positions, and {} rows at L = {}; ν and the exponents will refer to L, and not to the "
                      "number of rows",
                      name, sample.hamiltonian.rows(), size));
    }
    if (first.extent.is_partial(size) || first.extent.flat_axes() != flat) model.partly_filled.insert(size);
    model.signatures[point] = signature_of(sample);
  }
  if (!flat.empty())
    notify(fmt::format("the positions of {} are flat along axis {} (from 0), which is left out, so d = {}", name,
                       fmt::join(flat, " and "), *axes));
  model.has_positions = axes > 0;
  model.dimension = std::max(*axes, 1);
  model.functions[SampleKind::lattice] = {name, [function, states, flat, axes](const SampleKey& key) {
                                            return naming_sample(function.name, key, [&] {
                                              return prepared(function.draw(key, {}), key.size, states, flat, axes);
                                            });
                                          }};
  add_common_signature(model, SampleKind::lattice, {12, 8}, [&](Point point) {
    Sample sample = function.try_draw(campaign.study.key_at(point, 0), {});
    Extent extent;
    extent.add(sample.positions);
    // As a stored sample with this key would be.
    if (sample.positions.dimension > axes) sample.positions = without_axes(sample.positions, extent.flat_axes());
    return signature_of(sample);
  });
}

/// z = γL takes the positions' unit for that of L. Gives the number of axes along which the bar spreads.
int checked_axes(const Positions& positions, int width, std::int64_t length) {
  std::vector<double> spans;
  for (int axis = 0; axis < positions.dimension; ++axis) {
    Interval own{INFINITY, -INFINITY};
    for (std::size_t i = axis; i < positions.coordinates.size(); i += positions.dimension)
      own = {std::min(own.low, positions.coordinates[i]), std::max(own.high, positions.coordinates[i])};
    spans.push_back(own.high - own.low);
  }
  const double across = spans.size() > 1 ? std::ranges::max(std::span(spans).subspan(1)) : 0;
  // A lattice whose rows lie closer than its sites is still more than half as wide.
  const bool is_flat = across < 1e-9;
  const double share = is_flat ? spans[0] / static_cast<double>(length) : across / width;
  if (is_flat ? share < 2.0 / 3 || share > 1.5 : share > 1.001 || 2 * across < width - 1) {
    throw bad_input("it is {:.4g} {}, where {} = {}; positions must be in units of a cell", is_flat ? spans[0] : across,
                    is_flat ? "long" : "wide", is_flat ? "length" : "L", is_flat ? length : width);
  }
  return 1 +
         static_cast<int>(std::ranges::count_if(std::span(spans).subspan(1), [](double span) { return span > 0.999; }));
}

/// Version 0.3 carried all sectors together, and lost digits to the modes at a bar's end.
void require_same_exponents(const Study& study, const SampleKey& key, const SampleRecord& stored, const Store& store) {
  constexpr double kEffectOfEnds = 12;  // on the logarithm of the decay
  const SampleRecord now = bar_record(study, key, {});
  const double change =
      std::abs(now.columns.at(kLyapunovColumn).values[0] - stored.columns.at(kLyapunovColumn).values.at(0));
  const bool is_short = now.columns.at(kLyapunovColumn).values[0] < 0.1;  // and then the start is remembered
  if (now.columns.at(kSectorsColumn).shape[0] == 1 && (is_short || change * *study.bar_length < kEffectOfEnds)) return;
  throw bad_input(
      "{} holds bars from version 0.3, whose exponents were wrong for this model, as at {}; they cannot be mixed with "
      "new ones, so choose another folder",
      store.folder().string(), place_of(key));
}

void add_bars(OwnModel& model, const Campaign& campaign, const UsersFunction& function) {
  const std::int64_t length = *campaign.study.bar_length + dropped_length(*campaign.study.bar_length);
  const auto draw = [function, length](const SampleKey& key) {
    return naming_sample(function.name, key, [&] { return function.draw(key, length * key.size); });
  };
  model.functions[SampleKind::bar] = {function.name, draw};
  const Counts all = of_kind(campaign.samples, SampleKind::bar);
  for (const auto& [point, count] : all) {
    if (model.costs.contains(point.sample_size())) continue;
    const SampleKey key = campaign.study.key_at(point, 0);
    const Sample bar = draw(key);
    naming_sample(function.name, key, [&] {
      model.costs[point.sample_size()] = cost_of(bars::sparse_bar_of(bar, campaign.study.target_at(point.control)),
                                                 static_cast<double>(length * point.size), true);
      const int axes = checked_axes(bar.positions, point.size, length * point.size);
      if (!campaign.study.states && bar.positions.dimension > 1) model.dimension = axes;
    });
    const double signature = model.signatures[point] = signature_of_bar(bar);
    if (point == all.begin()->first) require_same_signature(signature, signature_of_bar(draw(key)), function.name, key);
  }
  add_common_signature(model, SampleKind::bar, {4, 8}, [&](Point point) {
    return signature_of_bar(function.try_draw(campaign.study.key_at(point, 0), length * point.size));
  });
}

}  // namespace

OwnModel own_model_for(const Campaign& campaign, const std::map<SampleKind, UsersFunction>& functions,
                       const Notify& notify) {
  const Study& study = campaign.study;
  if (functions.contains(SampleKind::lattice) != study.states.has_value())
    throw bad_input("{}: your own function for lattices and a grid go together, but only one is given",
                    labelled("model"));
  if (functions.contains(SampleKind::bar) != study.bar_length.has_value())
    throw bad_input("{}: your own function for bars and the campaign's bars go together, but only one is given",
                    labelled("bar"));
  if (!study.model->is_built_in())
    throw bad_input("{}: the campaign declares a model, so it cannot take your function too", labelled("model"));
  if (study.model->distribution() != Distribution::box)
    throw bad_input("{} does not apply to a user's model, which draws its own disorder",
                    labelled("model.distribution"));
  OwnModel model(study.model->symmetry, study.model->dimension);
  if (study.states) add_lattices(model, campaign, functions.at(SampleKind::lattice), notify);
  if (study.bar_length) add_bars(model, campaign, functions.at(SampleKind::bar));
  return model;
}

void adopt(Campaign& campaign, OwnModel model) {
  if (model.is_graph()) {
    std::vector<double>& ratios = campaign.study.states->histogram_lambdas;
    if (!ratios.empty() && ratios != std::vector{kDefaultLambda})
      throw bad_input("{}: the model {} has no positions, and so no boxes", labelled("measure.histogram_lambdas"),
                      model.functions.at(SampleKind::lattice).name);
    ratios.clear();
  }
  campaign.study.model = std::make_shared<OwnModel>(std::move(model));
}

void check_same_draws(const Study& study, const Store& store) {
  const auto* model = study.model->as<OwnModel>();
  for (const SampleSize size : store.all_sizes()) {
    if (model == nullptr || !model->functions.contains(size.kind)) continue;
    const OwnModel::Function& function = model->functions.at(size.kind);
    std::map<double, std::map<std::uint64_t, double>> signatures;  // by the control parameter and the index
    std::map<double, SampleRecord> old_bars;
    store.read_records(size, [&](const SampleRecord& record) {
      if (size.kind == SampleKind::bar && !record.columns.contains(kSectorsColumn))
        old_bars.try_emplace(record.control, record);
      std::map<std::uint64_t, double>& ends = signatures[record.control];
      if (ends.size() == 2) ends.erase(std::prev(ends.end()));  // they come in the order of the index
      ends[record.index] = std::bit_cast<double>(record.fingerprints.at(0));
    });
    for (const auto& [control, ends] : signatures) {
      for (const auto& [index, signature] : ends) {
        const SampleKey key = study.key_at({size.side, control}, index);
        const Sample now = function.draw(key);
        if (is_same_signature(signature, size.kind == SampleKind::bar ? signature_of_bar(now) : signature_of(now)))
          continue;
        throw bad_input(
            "{} holds samples of the model {}, which now draws something else at {}; they cannot be mixed, so choose "
            "another folder",
            store.folder().string(), function.name, place_of(key));
      }
    }
    for (const auto& [control, record] : old_bars)
      require_same_exponents(study, study.key_at({size.side, control}, record.index), record, store);
  }
}

}  // namespace mfss
