#include "host/store/model.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace mfss {
namespace {

std::string shown(const std::string& text) { return fmt::format("\"{}\"", text); }
std::string shown(const std::vector<double>& values) { return fmt::format("[{}]", fmt::join(values, ", ")); }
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
  compare("energy", a.energy, b.energy);
  compare("dimension", a.dimension, b.dimension);
  if (a.name != kImported) compare("states", a.states, b.states);
  compare("q", a.q, b.q);
  return found;
}

std::string describe(const StoreModel& model) {
  if (model.name == kImported)
    return fmt::format("imported wavefunctions in {} dimension{}", model.dimension, model.dimension == 1 ? "" : "s");
  return fmt::format("{}, {} disorder, energy {}, seed {}, {} state{} a sample", model.name, model.distribution,
                     model.energy, model.seed, model.states, model.states == 1 ? "" : "s");
}

MomentPlan moment_plan(const StoreModel& model, int size) {
  return {size, model.q, model.dimension, boxes_for(size, model.histogram_lambdas)};
}

}  // namespace mfss
