#include "fit/quantities/origin.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

#include "host/base/errors.hpp"
#include "host/model/built_in.hpp"

namespace mfss {

bool has_no_transition(const Model& model) {
  return model.is_built_in() && model.dimension == 2 && !class_of(model.symmetry).has_kramers_pairs;
}

void describe_origin(fit::Table& table, Study study, SampleKind kind, std::size_t samples) {
  kind == SampleKind::bar ? study.states.reset() : study.bar_length.reset();  // these rows are of one kind
  const Model& model = *study.model;
  table.origin.insert(table.origin.end(), {{"dimension", std::to_string(model.dimension)},
                                           {"model", describe(study)},
                                           {"samples", std::to_string(samples)}});
  if (study.control() != "W") table.origin.emplace_back("control", study.control());
  if (has_no_transition(model)) table.origin.emplace_back("transition", "none");
  if (model.as<ImportedModel>() != nullptr) return;
  table.model_kind = !model.is_built_in()                         ? fit::ModelKind::users
                     : model.is_papers() && !study.fixed_disorder ? fit::ModelKind::papers
                                                                  : fit::ModelKind::built_in;
}

// In a scan such a row would stand at the wrong E. At a fixed energy it may be meant, as in a gap.
bool warn_of_band_edge(fit::Table& table, const Study& study, double energy, const fit::Block& block) {
  add_warning(table, "beyond_band",
              fmt::format("points beyond a band's edge have their states at another energy{}: {:.4g} at {}",
                          study.fixed_disorder ? ", and are left out" : "", energy, block.place(study.control())));
  return study.fixed_disorder.has_value();
}

void add_doubts(fit::Table& table, const Store& store, const std::function<bool(Point)>& is_used) {
  const auto count = [&](const std::map<Point, IndexSet>& samples) {
    std::uint64_t sum = 0;
    for (const auto& [point, indices] : samples)
      sum += point.kind == SampleKind::lattice && (!is_used || is_used(point)) ? indices.size() : 0;
    return sum;
  };
  if (const std::uint64_t degenerate = count(store.degenerate()); degenerate > 0) {
    const std::uint64_t all = count(store.samples());
    add_warning(table, "degenerate_level",
                fmt::format("in {:.3g}% of the samples ({} of {}) the level is degenerate, so the moments are those of "
                            "an arbitrary one of "
                            "its states; choose an energy away from that level, or add a weak disorder that splits it",
                            100.0 * static_cast<double>(degenerate) / static_cast<double>(all), degenerate, all));
  }
  std::set<int> sizes;
  for (const auto& [point, indices] : store.partly_filled()) {
    if (!is_used || is_used(point)) sizes.insert(point.size);
  }
  if (!sizes.empty()) {
    add_warning(table, "partly_filled",
                fmt::format("the positions fill only a part of the lattice at L = {}, so λ = l/L and every exponent "
                            "are off; scale them so "
                            "that they reach from 0 to L along each axis",
                            fmt::join(sizes, ", ")));
  }
}

namespace {

/// The distances of the levels from the target, with their signs.
struct Offsets {
  double count = 0, sum = 0, sum_of_squares = 0;

  /// Inside a band the mean is a small share of the root mean square, and far outside it is all of it. At W = 12
  /// and L = 8 it is 0.1 at E = 8.2, and 0.3 at 8.4, where the mean level is 0.03 too low.
  [[nodiscard]] bool one_sided() const {
    constexpr double kLargestShare = 0.25;
    constexpr double kStandardErrors = 5;  // which chance does not reach at any of 10,000 points
    const double share = std::abs(sum) / std::sqrt(count * sum_of_squares);
    return share > kLargestShare && share * std::sqrt(count) > kStandardErrors;
  }
};

}  // namespace

std::map<Point, double> points_beyond_band(const Store& store, int size) {
  const Study& study = store.intact_study();

  // A target of 0 is not judged: there a chiral model has two nearest levels, and a solver may always take the same.
  if (study.model->as<ImportedModel>() != nullptr || (!study.fixed_disorder && study.energy == 0)) return {};

  std::map<double, Offsets> all;
  store.read_energies(size, [&](double control, std::span<const double> energies) {
    const double offset =
        std::accumulate(energies.begin(), energies.end(), 0.0) / static_cast<double>(energies.size()) -
        study.target_at(control);
    Offsets& own = all[control];
    own = {own.count + 1, own.sum + offset, own.sum_of_squares + offset * offset};
  });
  std::map<Point, double> beyond;
  for (const auto& [control, offsets] : all) {
    if (study.target_at(control) != 0 && offsets.one_sided())
      beyond[{size, control}] = study.target_at(control) + offsets.sum / offsets.count;
  }
  return beyond;
}

}  // namespace mfss
