#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analysis/sample_plan.hpp"
#include "host/text/warnings.hpp"
#include "host/text/words.hpp"

namespace mfss {

Json to_json(const SamplePlan& plan, const std::string& control) {
  Json json{{"seconds", plan.seconds},         {"control", control},
            {"misses", plan.misses},           {"warnings", plan.warnings},
            {"warning_codes", codes_of(plan)}, {"expected", Json::array()},
            {"points", Json::array()}};
  for (const SamplePlan::Expected& expected : plan.expected) {
    Json entry{{"fit", expected.title}};
    for (const auto& [name, estimate] : expected.results) {
      entry[name] = to_json(estimate);
      entry[name].update(
          {{"half_width", *estimate.high - estimate.value}, {"even_half_width", expected.even.at(name)}});
    }
    json["expected"].push_back(std::move(entry));
  }
  for (const auto& [point, count] : plan.samples)
    json["points"].push_back({{"L", point.size}, {"W", point.disorder}, {"samples", count}});
  return json;
}

std::string to_text(const SamplePlan& plan, const std::string& control) {
  std::uint64_t samples = 0;
  for (const auto& [point, count] : plan.samples) samples += count;
  std::string text = fmt::format("{} samples at {} points, for {} of computing, with those that are stored\n", samples,
                                 plan.samples.size(), text::duration(plan.seconds));
  if (plan.expected.empty()) return text;
  std::vector<std::vector<std::string>> rows{
      {"Expected 95% intervals", control + "_c", "(equal counts)", "ν", "(equal counts)"}};
  for (const SamplePlan::Expected& expected : plan.expected) {
    rows.push_back({expected.title});
    for (const auto& [name, estimate] : expected.results) {
      rows.back().push_back(fmt::format("{:.4g} ± {:.2g}", estimate.value, *estimate.high - estimate.value));
      rows.back().push_back(fmt::format("± {:.2g}", expected.even.at(name)));
    }
  }
  return text + text::align(rows) +
         "These are the errors of one model. The default fit pools many, so its intervals can be several times wider\n";
}

}  // namespace mfss
