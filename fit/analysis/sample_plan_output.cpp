#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "fit/analysis/sample_plan.hpp"
#include "host/base/errors.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

std::string advice_text(const SamplePlan& plan) {
  if (plan.states.empty()) return "";
  std::vector<std::vector<std::string>> rows{
      {"States a sample"},
      {"the variance falls by"},
      {"these intervals take"},
      {fmt::format("reach in energy at L = {}", plan.samples.begin()->first.size)}};
  for (const auto& [count, gain, seconds, reach] : plan.states) {
    rows[0].push_back(std::to_string(count));
    rows[1].push_back(fmt::format("{:.2g}", gain));
    rows[2].push_back(text::duration(seconds));
    rows[3].push_back(fmt::format("± {:.2g}", reach));
  }
  return text::align(rows) +
         fmt::format("Advice: states = {} under [measure]; another number than the store's needs a new folder\n",
                     plan.advised_states);
}

}  // namespace

Json to_json(const SamplePlan& plan, const Study& study) {
  Json json{{"seconds", plan.seconds},
            {"control", study.control()},
            {"misses", plan.misses},
            {"warnings", texts_of(plan.warnings)},
            {"warning_codes", codes_of(plan.warnings)},
            {"expected", Json::array()},
            {"points", Json::array()}};
  for (const SamplePlan::Expected& expected : plan.expected) {
    Json entry{{"fit", expected.title}};
    for (const auto& [name, estimate] : expected.results) {
      entry[name.name()] = to_json(estimate);
      entry[name.name()].update(
          {{"half_width", *estimate.high - estimate.value}, {"even_half_width", expected.even.at(name)}});
    }
    json["expected"].push_back(std::move(entry));
  }
  for (const auto& [point, count] : of_kind(plan.samples, SampleKind::lattice))
    json["points"].push_back({{"L", point.size}, {"W", point.control}, {"samples", count}});
  json["bars"] = Json::array();
  for (const auto& [point, count] : of_kind(plan.samples, SampleKind::bar))
    json["bars"].push_back(
        {{"L", point.size}, {"W", point.control}, {"bars", count}, {"slices", count * *study.bar_length * point.size}});
  json["states"] = Json::array();
  for (const auto& [count, gain, seconds, reach] : plan.states)
    json["states"].push_back({{"states", count}, {"gain", gain}, {"seconds", seconds}, {"reach", reach}});
  json["advised_states"] = plan.advised_states > 0 ? Json(plan.advised_states) : Json();
  return json;
}

std::string to_text(const SamplePlan& plan, const Study& study) {
  std::vector<std::string> parts;
  for (const auto& [name, kind] : {std::pair("samples", SampleKind::lattice), {"bars", SampleKind::bar}}) {
    const Counts counts = of_kind(plan.samples, kind);
    std::uint64_t sum = 0;
    for (const auto& [point, count] : counts) sum += count;
    if (sum > 0) parts.push_back(fmt::format("{} {} at {} points", sum, name, counts.size()));
  }
  std::string text = fmt::format("{}, for {} of computing, with those that are stored\n", text::join(parts, " and "),
                                 text::duration(plan.seconds));
  if (plan.expected.empty()) return text;
  std::vector<std::vector<std::string>> rows{{"Expected 95% intervals"}};
  for (const SamplePlan::Expected& expected : plan.expected) rows.push_back({expected.title});
  for (const Parameter name : {Parameter::critical, Parameter::nu, Parameter::exponent}) {
    const auto has_it = [name](const SamplePlan::Expected& each) { return each.results.contains(name); };
    if (std::ranges::none_of(plan.expected, has_it)) continue;
    rows[0].insert(rows[0].end(), {name.symbol(study.control()), "(equal counts)"});
    for (std::size_t row = 1; const SamplePlan::Expected& expected : plan.expected) {
      std::vector<std::string>& cells = rows[row++];
      cells.resize(rows[0].size());
      if (!has_it(expected)) continue;
      const fit::Estimate& estimate = expected.results.at(name);
      cells.end()[-2] = fmt::format("{:.4g} ± {:.2g}", estimate.value, *estimate.high - estimate.value);
      cells.back() = fmt::format("± {:.2g}", expected.even.at(name));
    }
  }
  return text + text::align(rows) +
         "These are the errors of one model. The default fit pools many, so its intervals can be several times "
         "wider\n" +
         advice_text(plan);
}

}  // namespace mfss
