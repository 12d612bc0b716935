#include "host/store/study.hpp"

#include <typeinfo>

namespace mfss {

SampleKey Study::key_at(Point point, std::uint64_t index) const {
  return {.seed = seed,
          .distribution = model->distribution().value_or(Distribution::box),
          .size = point.size,
          .disorder = fixed_disorder.value_or(point.control),
          .index = index,
          .symmetry = model->symmetry,
          .dimension = model->dimension,
          .scanned_energy = fixed_disorder ? std::optional(point.control) : std::nullopt};
}

Study study_of(const SampleKey& key, double target, int states) {
  return {.model = built_in_model(key.symmetry, key.dimension, key.distribution),
          .seed = key.seed,
          .energy = target,
          .states = StateMeasures{states}};
}

std::optional<std::string> difference(const Study& a, const Study& b) {
  FirstDifference compare;
  const Model& first = *a.model;
  const Model& second = *b.model;
  if (typeid(first) == typeid(second)) {
    first.compare(second, a.control(), compare);
  } else {
    compare("model", first.name(a.main_kind()), second.name(b.main_kind()));
  }
  compare("seed", a.seed, b.seed);
  if (a.fixed_disorder.has_value() != b.fixed_disorder.has_value() && !compare.found) {
    const auto shown = [](const Study& each) {
      return each.fixed_disorder ? fmt::to_string(*each.fixed_disorder) : "that of the grid";
    };
    return fmt::format("disorder = {} and disorder = {}", shown(a), shown(b));
  }
  compare("disorder", a.fixed_disorder.value_or(0), b.fixed_disorder.value_or(0));
  compare("energy", a.energy, b.energy);
  if (a.states && b.states) {
    if (first.as<ImportedModel>() == nullptr) compare("states", a.states->count, b.states->count);
    compare("q", a.states->q, b.states->q);
  }
  if (a.bar_length && b.bar_length) compare("bar_length", *a.bar_length, *b.bar_length);
  if (a.control_name && b.control_name) compare("control", *a.control_name, *b.control_name);
  return compare.found;
}

void complete(Study& study, const Study& other) {
  if (auto whole = study.model->completed_by(*other.model)) study.model = std::move(whole);
  if (other.states && (!study.states || study.states->count < other.states->count)) study.states = other.states;
  if (!study.bar_length) study.bar_length = other.bar_length;
  if (!study.control_name) study.control_name = other.control_name;
}

std::string describe(const Study& study) {
  std::string text = study.model->describe(study.main_kind(), study.fixed_disorder);
  if (study.model->as<ImportedModel>() != nullptr) return text;
  text += fmt::format(", {}, seed {}",
                      study.fixed_disorder ? "a scan in energy" : fmt::format("energy {}", study.energy), study.seed);
  if (study.states)
    text += fmt::format(", {} state{} a sample", study.states->count, study.states->count == 1 ? "" : "s");
  if (study.bar_length) text += fmt::format(", bars of length {} L", *study.bar_length);
  return text;
}

std::string_view distribution_name(const Model& model) {
  return model.as<ImportedModel>() != nullptr ? "" : name_of(model.distribution().value_or(Distribution::box));
}

MomentPlan moment_plan(const Study& study, int size) {
  return {size, study.states->q, study.model->dimension, boxes_for(size, study.states->histogram_lambdas)};
}

}  // namespace mfss
