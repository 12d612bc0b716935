#include "host/store/model.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/model/bar.hpp"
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
  // A user's states and bars come from two functions.
  const bool both_have_states = a.states > 0 && b.states > 0;
  const bool are_comparable = both_have_states || !a.is_users() || !b.is_users();
  if (are_comparable) compare("model", a.name, b.name);
  compare("seed", a.seed, b.seed);
  compare("distribution", a.distribution, b.distribution);
  compare("symmetry", std::string(name_of(a.symmetry)), std::string(name_of(b.symmetry)));
  compare("disorder", a.fixed_disorder, b.fixed_disorder);
  compare("energy", a.energy, b.energy);
  if (are_comparable) compare("dimension", a.dimension, b.dimension);
  if (both_have_states && a.name != kImported) compare("states", a.states, b.states);
  if (both_have_states) compare("q", a.q, b.q);
  if (a.bar_length > 0 && b.bar_length > 0) {
    compare("model", a.bar_name, b.bar_name);
    compare("bar_length", a.bar_length, b.bar_length);
  }
  if (!a.control_name.empty() && !b.control_name.empty()) compare("control", a.control_name, b.control_name);
  for (const auto& [point, signature] : a.signatures) {
    if (found || !b.signatures.contains(point) || is_same_signature(signature, b.signatures.at(point))) continue;
    found = fmt::format(
        "the function has changed, or is another of that name: {} now draws something else at L = {}, {} = {}, sample "
        "0",
        shown(is_bar(point.first) ? a.bar_name : a.name), side_of(point.first), a.control(), point.second);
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
  if (!is_papers && (!model.is_users() || model.states > 0))
    text += model.is_graph() ? ", a graph" : fmt::format(", d = {}", model.dimension);
  text += model.is_users() ? "" : fmt::format(", {} disorder", model.distribution);
  if (model.fixed_disorder) text += fmt::format("{} {}", model.is_users() ? ", disorder" : "", *model.fixed_disorder);
  text += fmt::format(", {}, seed {}",
                      model.fixed_disorder ? "a scan in energy" : fmt::format("energy {}", model.energy), model.seed);
  if (model.states > 0) text += fmt::format(", {} state{} a sample", model.states, model.states == 1 ? "" : "s");
  if (model.bar_length > 0) text += fmt::format(", bars of length {} L", model.bar_length);
  return text;
}

SampleKey key_at(const StoreModel& model, int size, double control, std::uint64_t index) {
  return {.seed = model.seed,
          .distribution = parse_distribution("distribution", model.distribution),
          .size = side_of(size),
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
