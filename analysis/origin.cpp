#include "analysis/origin.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/model/models.hpp"
#include "host/text/warnings.hpp"

namespace mfss {

bool has_no_transition(const StoreModel& model) {
  return model.name != kImported && !model.is_users() && model.dimension == 2 &&
         !model_of(model.symmetry).has_kramers_pairs;
}

void describe_origin(fit::Table& table, const StoreModel& model, std::size_t samples) {
  table.origin.insert(table.origin.end(), {{"dimension", std::to_string(std::max(model.dimension, 1))},
                                           {"model", describe(model)},
                                           {"samples", std::to_string(samples)}});
  if (model.control() != "W") table.origin.emplace_back("control", model.control());
  if (has_no_transition(model)) table.origin.emplace_back("transition", "none");
  const bool is_papers = is_papers_model(model.symmetry, model.dimension) && !model.fixed_disorder;
  if (model.name != kImported)
    table.model_kind = model.is_users() ? fit::ModelKind::users
                       : is_papers      ? fit::ModelKind::papers
                                        : fit::ModelKind::built_in;
}

// In a scan such a row would stand at the wrong E. At a fixed energy it may be meant, as in a gap.
bool warn_of_band_edge(fit::Table& table, const StoreModel& model, double energy, const fit::Block& block) {
  add_warning(table, "beyond_band",
              fmt::format("points beyond a band's edge have their states at another energy{}: {:.4g} at {}",
                          model.fixed_disorder ? ", and are left out" : "", energy, block.place(model.control())));
  return model.fixed_disorder.has_value();
}

void add_doubts(fit::Table& table, const Store& store, const std::function<bool(GridPoint)>& is_used) {
  const auto count = [&](const std::map<GridPoint, IndexSet>& samples) {
    std::uint64_t sum = 0;
    for (const auto& [point, indices] : samples) sum += !is_used || is_used(point) ? indices.size() : 0;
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

}  // namespace mfss
