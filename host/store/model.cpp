#include "host/store/model.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/model/user_model.hpp"

namespace mfss {
namespace {

std::string shown(const std::string& text) { return fmt::format("\"{}\"", text); }
std::string shown(const std::vector<double>& values) { return fmt::format("[{}]", fmt::join(values, ", ")); }
std::string shown(const std::optional<double>& value) { return value ? fmt::format("{}", *value) : "that of the grid"; }
std::string shown(auto number) { return fmt::format("{}", number); }

}  // namespace

std::optional<std::string> difference(const StoreModel& a, const StoreModel& b) {
  std::optional<std::string> found;
  const auto compare = [&](const char* key, const auto& x, const auto& y) {
    if (!found && x != y) found = fmt::format("{0} = {1} and {0} = {2}", key, shown(x), shown(y));
  };
  compare("model", a.name, b.name);
  compare("seed", a.seed, b.seed);
  compare("distribution", a.distribution, b.distribution);
  compare("symmetry", std::string(name_of(a.symmetry)), std::string(name_of(b.symmetry)));
  compare("disorder", a.fixed_disorder, b.fixed_disorder);
  compare("energy", a.energy, b.energy);
  compare("dimension", a.dimension, b.dimension);
  if (a.name != kImported) compare("states", a.states, b.states);
  compare("q", a.q, b.q);
  if (!a.control_name.empty() && !b.control_name.empty()) compare("control", a.control_name, b.control_name);
  for (const auto& [point, signature] : a.signatures) {
    if (found || !b.signatures.contains(point) || is_same_signature(signature, b.signatures.at(point))) continue;
    found = fmt::format(
        "the function has changed, or is another of that name: {} now draws something else at L = {}, {} = {}, sample "
        "0",
        shown(a.name), point.first, a.control(), point.second);
  }
  return found;
}

std::string describe(const StoreModel& model) {
  if (model.name == kImported)
    return fmt::format("imported wavefunctions in {} dimension{}", model.dimension, model.dimension == 1 ? "" : "s");
  std::string text = model.name;
  const bool is_papers = !model.is_users() && model.symmetry == Symmetry::orthogonal && model.dimension == 3;
  if (model.symmetry != Symmetry::orthogonal || (!is_papers && !model.is_users()))
    text += fmt::format(", {}", name_of(model.symmetry));
  if (!is_papers) text += fmt::format(", d = {}", model.dimension);
  text += model.is_users() ? "" : fmt::format(", {} disorder", model.distribution);
  if (model.fixed_disorder) text += fmt::format("{} {}", model.is_users() ? ", disorder" : "", *model.fixed_disorder);
  return fmt::format("{}, {}, seed {}, {} state{} a sample", text,
                     model.fixed_disorder ? "a scan in energy" : fmt::format("energy {}", model.energy), model.seed,
                     model.states, model.states == 1 ? "" : "s");
}

SampleKey key_at(const StoreModel& model, int size, double control, std::uint64_t index) {
  return {.seed = model.seed,
          .distribution = parse_distribution("distribution", model.distribution),
          .size = size,
          .disorder = model.fixed_disorder.value_or(control),
          .index = index,
          .symmetry = model.symmetry,
          .dimension = model.dimension,
          .scanned_energy = model.fixed_disorder ? std::optional(control) : std::nullopt};
}

MomentPlan moment_plan(const StoreModel& model, int size) {
  return {size, model.q, model.dimension, boxes_for(size, model.histogram_lambdas)};
}

}  // namespace mfss
