// The mean ratio of neighbouring level spacings, ⟨min/max⟩. It needs no boxes, and so is the way for graphs too. Its
// errors come from the scatter between samples, since the ratios of one share their levels.
#include <algorithm>
#include <cmath>

#include "fit/quantities/quantity.hpp"
#include "host/model/own_model.hpp"

namespace mfss {
namespace {

constexpr const char* kSpacingRatio = "spacing-ratio";

/// Nothing if there are too few levels. Those within `least` of each other count as one.
std::optional<double> mean_ratio(std::span<const double> energies, double least) {
  std::vector levels(energies.begin(), energies.end());
  std::ranges::sort(levels);
  levels.erase(std::ranges::unique(levels, [&](double a, double b) { return std::abs(b - a) <= least; }).begin(),
               levels.end());
  if (std::ssize(levels) < kLevelsOfRatio) return std::nullopt;
  double sum = 0;
  for (std::size_t i = 2; i < levels.size(); ++i) {
    const auto [smaller, larger] = std::minmax({levels[i] - levels[i - 1], levels[i - 1] - levels[i - 2]});
    sum += smaller / larger;
  }
  return sum / static_cast<double>(levels.size() - 2);
}

/// A user's model may have Kramers pairs, two spins that do not mix, or a flat band, without saying so.
double least_spacing(const SampleRecord& record) {
  // Of the window. Twins differ by rounding, and two other levels come this close once in a million spacings.
  constexpr double kSameLevel = 1e-8;
  // A level is known to within its residual, and that only to within its own rounding.
  constexpr double kResiduals = 10;
  const auto [lowest, highest] = std::ranges::minmax(record.energies);
  return std::max(kSameLevel * (highest - lowest), kResiduals * std::ranges::max(record.residuals));
}

void read_ratios(const Store& store, int size, const std::function<void(double, double)>& visit) {
  const auto add = [&](double control, std::span<const double> energies, double least) {
    if (const auto ratio = mean_ratio(energies, least)) visit(control, *ratio);
  };
  if (store.study()->model->is_built_in()) {
    store.read_energies(size, [&](double control, std::span<const double> energies) { add(control, energies, 0); });
  } else {
    store.read_records({size},
                       [&](SampleRecord& record) { add(record.control, record.energies, least_spacing(record)); });
  }
}

Layout spacing_layout(const Study& study, const Counts& counts, const TableRequest& request) {
  if (study.model->as<ImportedModel>() != nullptr)
    throw bad_input("{}: imported states have no levels that are known to follow each other", setting("quantity"));
  if (const int levels = study.states ? study.states->count : 0; levels < kLevelsOfRatio) {
    throw bad_input(
        "{}: a ratio of spacings takes three levels, and a sample has {}; set states = 16 under [measure], in a new "
        "folder",
        setting("quantity"), levels);
  }
  return plain_layout(kSpacingRatio, counts, request);
}

OrRefusal<fit::Table> spacing_table(const Store& store, const TableRequest& request) {
  const Model& model = *store.intact_study().model;
  OrRefusal<fit::Table> table = table_of_means(store, spacing_layout(*store.study(), store.counts(), request),
                                               {read_ratios, "of three different levels"});
  if (table && (model.is_built_in() || model.symmetry == Symmetry::symplectic ||
                (model.as<OwnModel>() != nullptr && model.symmetry == Symmetry::unitary)))
    table->origin.emplace_back("symmetry", name_of(model.symmetry));
  return table;
}

}  // namespace

Quantity::Definition ratio_of_spacings() { return {kSpacingRatio, SampleKind::lattice, spacing_layout, spacing_table}; }

}  // namespace mfss
