#include "run/hardware/model_costs.hpp"

#include <mutex>

#include "host/cpu/nearest_states.hpp"
#include "host/declared/declared_model.hpp"
#include "run/hardware/records.hpp"

namespace mfss {

SampleCost cost_of(const Sample& sample, int states) {
  constexpr double kFlopsPerSecond = 5e10;
  constexpr double kFactorisations = 3;  // of its search
  const bool is_complex = sample.hamiltonian.is_complex();
  const std::shared_ptr<const Ordering> ordering = ordering_of(sample.hamiltonian.pattern, sample.positions);
  const double for_solves = 2e-6 * sample.hamiltonian.rows() * (is_complex ? 2 : 1) * (1 + states / 2.0);
  return {3e-4 + for_solves + kFactorisations * ordering->tree->flops() * (is_complex ? 4 : 1) / kFlopsPerSecond,
          cpu::NearestStates::bytes(*ordering, is_complex, 2 * states)};
}

SampleCost cost_of(const SparseBar& bar, double length, bool whole) {
  const bars::BarSurvey survey = bars::survey_of(bar);
  // A function takes about so long for an entry, and its matrix stands in several copies.
  const double entries = whole ? static_cast<double>(bar.cells * bar.cell.columns.size()) : 0;
  return {survey.seconds * length + 3e-7 * entries, static_cast<std::size_t>(survey.bytes + 120 * bar.parts * entries)};
}

SampleCost cost_of(const EngineSpec& spec) {
  const auto* own = spec.model->as<OwnModel>();
  return own != nullptr ? own->costs.at(spec.sample_size()) : survey_of(spec)->cost;
}

std::shared_ptr<const DeclaredSurvey> survey_of(const EngineSpec& spec) {
  using BySize = std::map<std::tuple<SampleSize, int, int>, std::shared_ptr<const DeclaredSurvey>>;
  static std::mutex mutex;
  static std::map<std::weak_ptr<const Model>, BySize, std::owner_less<>> all;
  const std::scoped_lock lock(mutex);
  std::erase_if(all, [](const auto& entry) { return entry.first.expired(); });
  BySize& known = all[spec.model];
  const std::tuple wanted(spec.sample_size(), spec.states, spec.bar_length);
  if (known.contains(wanted)) return known.at(wanted);
  const DeclaredModel& model = *spec.model->as<DeclaredModel>();
  const SampleKey key{.size = spec.size, .disorder = model.typical_control};
  DeclaredSurvey survey;
  if (spec.kind == SampleKind::lattice) {
    const Sample sample = model.draw(key);
    survey = {cost_of(sample, spec.states), ordering_of(sample.hamiltonian.pattern, sample.positions)};
  } else {
    const auto bar = std::get<SparseBar>(model.draw_bar(key, model.typical_energy));
    survey = {.cost = cost_of(bar, slices_in_bar(spec), false), .bar = bars::survey_of(bar)};
  }
  return known[wanted] = std::make_shared<DeclaredSurvey>(std::move(survey));
}

}  // namespace mfss
