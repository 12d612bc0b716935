#include "run/jobs/run_output.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/model/built_in.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

SizeForecast total_of(const Forecast& forecast) {
  SizeForecast total;
  for (const SizeForecast& row : forecast.sizes) {
    total.samples += row.samples;
    total.seconds += row.seconds;
    total.memory = std::max(total.memory, row.memory);
    total.disk += row.disk;
  }
  return total;
}

double core_hours(const Forecast& forecast) {
  double seconds = 0;
  for (const SizeForecast& row : forecast.sizes) seconds += row.seconds_per_sample * static_cast<double>(row.samples);
  return seconds / 3600;
}

Json to_json(const SizeForecast& row) {
  return {{"samples", row.samples}, {"seconds", row.seconds}, {"memory_bytes", row.memory}, {"disk_bytes", row.disk}};
}

std::string understood_text(const Forecast& forecast) {
  const auto line = [](const std::string& title, const Json& facts) {
    std::vector<std::string> parts;
    for (const auto& [name, value] : facts.items()) parts.push_back(name + " " + text::as_typed(value));
    return parts.empty() ? "" : fmt::format("{}: {}\n", title, text::join(parts, ", "));
  };
  std::string lines = line("a cell", forecast.model);
  for (const SizeForecast& row : forecast.sizes)
    lines += line(fmt::format("{} L = {}", row.size.kind == SampleKind::bar ? "across a bar with" : "a lattice with",
                              row.size.side),
                  row.understood);
  return lines.empty() ? "" : lines + "\n";
}

/// At a fixed λ the curves' value at the critical point is no exponent.
std::string third_result(const fit::Fit& made) {
  if (made.best.orders.multifractal()) return to_text(made.estimates.at(Parameter::exponent));
  return made.estimates.contains(Parameter::critical_lambda)
             ? "Λ_c = " + to_text(made.estimates.at(Parameter::critical_lambda))
             : "";
}

/// What a row of the overview cannot say.
std::string remarks_on(const SavedFit& saved, const std::filesystem::path& out) {
  const fit::Fit& made = *saved.fit;
  std::string lines;
  if (made.problem) {
    lines +=
        fmt::format("{}: {}, since {}: {}.\n", saved.name,
                    made.problem->quotable.empty() ? "NOT TO BE QUOTED" : "ONLY " + made.control + "_c MAY BE QUOTED",
                    made.problem->cause, made.problem->detail);
  }
  return lines + fmt::format("The whole fit, with its checks, is in {}.txt\n", (out / "fits" / saved.name).string());
}

/// All fits at a glance, and the published values where the model is the paper's.
std::string overview(const Campaign& campaign, const std::vector<SavedFit>& fits) {
  std::vector<std::vector<std::string>> rows{
      {"Results, with 95% intervals", campaign.study.control() + "_c", "ν", "exponent", "p"}};
  for (const SavedFit& saved : fits) {
    if (!saved.fit) continue;
    rows.push_back(
        {title_of(saved.table) + (saved.fit->qualifies() ? "" : " (not to be quoted)"),
         to_text(saved.fit->estimates.at(Parameter::critical)),
         saved.fit->estimates.contains(Parameter::nu) ? to_text(saved.fit->estimates.at(Parameter::nu)) : "–",
         third_result(*saved.fit), fmt::format("{:.2f}", saved.fit->best.p)});
  }
  if (rows.size() == 1) return "";
  const Study& study = campaign.study;
  if (study.model->is_papers() && study.model->distribution() == Distribution::box && !study.fixed_disorder &&
      study.energy == 0) {
    rows.push_back({"paper: Phys. Rev. B 84, 134209, L ≤ 120", "16.530 (16.524, 16.536)", "1.590 (1.579, 1.602)"});
    const auto is_alpha_0 = [](const SavedFit& saved) {
      return saved.fit && saved.fit->best.orders.multifractal() && saved.table.origin_of("exponent") == "alpha" &&
             saved.table.origin_of("q") == "0";
    };
    if (std::ranges::any_of(fits, is_alpha_0)) rows.back().emplace_back("α₀ = 4.048 (4.045, 4.050)");
  }
  if (std::ranges::any_of(fits, [](const SavedFit& saved) { return saved.fit && saved.fit->of_bars; }))
    return text::align(rows) +
           fmt::format("The bars gave {}_c and ν, and the states there gave the exponent.\n", study.control());
  if (study.bar_length) return text::align(rows);
  const int largest = campaign.samples.rbegin()->first.size;
  return text::align(rows) +
         (largest >= 40 ? "" : fmt::format("Sizes up to L = {} give only a rough answer.\n", largest));
}

}  // namespace

Json to_json(const Forecast& forecast) {
  Json json = to_json(total_of(forecast));
  json.update({{"threads", forecast.threads}, {"core_hours", core_hours(forecast)}, {"sizes", Json::array()}});
  for (const SizeForecast& row : forecast.sizes) {
    json["sizes"].push_back(
        {{"L", row.size.side}, {"solver", row.solver}, {"seconds_per_sample", row.seconds_per_sample}});
    json["sizes"].back().update(to_json(row));
    json["sizes"].back().update(row.understood);
  }
  if (!forecast.model.empty()) json["cell"] = forecast.model;
  return json;
}

std::string to_text(const Forecast& forecast) {
  std::vector<std::vector<std::string>> rows{{"L", "samples to do", "solver", "a sample", "time", "memory", "disk"}};
  const auto add_row = [&](const std::string& name, const SizeForecast& row) {
    rows.push_back({name, std::to_string(row.samples), row.solver,
                    row.solver.empty() ? "" : text::duration(row.seconds_per_sample), text::duration(row.seconds),
                    text::byte_size(static_cast<double>(row.memory)), text::byte_size(static_cast<double>(row.disk))});
  };
  for (const SizeForecast& row : forecast.sizes) add_row(std::to_string(row.size.side), row);
  add_row("all", total_of(forecast));
  return understood_text(forecast) + text::align(rows) +
         fmt::format("{:.5g} core-hours, on {} thread(s)\n", core_hours(forecast), forecast.threads);
}

Json to_json(const RunSummary& summary) {
  Json json{{"computed", summary.computed},
            {"stored", summary.stored},
            {"wanted", summary.wanted},
            {"stopped", summary.stopped},
            {"fits", Json::array()}};
  if (summary.spent) json["spent_seconds"] = *summary.spent;
  for (const SavedFit& saved : summary.fits) {
    if (!saved.fit) continue;
    json["fits"].push_back(summary_json(*saved.fit));
    json["fits"].back()["name"] = saved.name;
  }
  return json;
}

std::string to_text(const Campaign& campaign, const RunSummary& summary, const std::filesystem::path& out) {
  std::string report = fmt::format("{} of {} samples are in {} ({} computed now)\n", summary.stored, summary.wanted,
                                   out.string(), summary.computed);
  if (summary.spent) report += fmt::format("They took {} of the budget\n", text::duration(*summary.spent));
  if (!summary.fits.empty()) report += fmt::format("\n{}", overview(campaign, summary.fits));
  for (const SavedFit& saved : summary.fits) {
    if (saved.fit) report += remarks_on(saved, out);
  }
  return report;
}

}  // namespace mfss
