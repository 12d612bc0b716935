#include "fit/analysis/fit_output.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "fit/analysis/fit_names.hpp"
#include "fit/forms/form.hpp"
#include "fit/pooled/pool.hpp"
#include "host/base/errors.hpp"
#include "host/store/atomic_file.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

std::string stability_table(const fit::Fit& fit) {
  std::vector<std::vector<std::string>> rows{{"orders", "N_P", "χ²", "p"}};
  std::vector<fit::Candidate> all{fit.best};
  all.insert(all.end(), fit.neighbours.begin(), fit.neighbours.end());
  for (const auto& [key, symbol] : results_of(fit)) {
    if (fit.best.values.contains(key)) rows[0].emplace_back(symbol);
  }
  for (const fit::Candidate& each : all) {
    rows.push_back({each.orders.name(), std::to_string(each.parameters), fmt::format("{:.2f}", each.chi2),
                    fmt::format("{:.2f}", each.p)});
    for (const auto& [key, symbol] : results_of(fit)) {
      if (!each.values.contains(key)) continue;
      rows.back().push_back(
          fmt::format("{:.6g}{}", each.values.at(key), std::ranges::count(each.outside, key) > 0 ? " *" : ""));
    }
  }
  return text::align(rows, "  ");
}

std::string pair_table(const fit::Fit& fit) {
  const auto shown = [](const std::optional<fit::PairEvidence::Measured>& measured) {
    if (!measured) return std::string("–");
    const int decimals =
        std::clamp(1 - static_cast<int>(std::floor(std::log10(std::clamp(measured->error, 1e-12, 1e12)))), 0, 12);
    return fmt::format("{0:.{2}f} ± {1:.{2}f}", measured->value, measured->error, decimals);
  };
  std::vector<std::vector<std::string>> rows{{"sizes", "cross at " + fit.control, "ν from their slopes"}};
  for (const fit::PairEvidence& pair : fit.pairs)
    rows.push_back({fmt::format("{}, {}", pair.smaller, pair.larger), shown(pair.crossing), shown(pair.nu)});
  if (fit.pairs.empty()) return "";
  return fmt::format("\nThe evidence{}, with standard errors\n{}", fit.of_bars ? " of the bars" : "",
                     text::align(rows, "  "));
}

/// What was held, and what stands beside the result.
std::string sources_text(const fit::Fit& fit) {
  std::string lines;
  if (fit.of_bars)
    lines += fmt::format("  {0}_c and ν are from the bars, with Λ_c = {1}; the exponent is from the states there\n",
                         fit.control,
                         fit.of_bars->estimates.contains(Parameter::critical_lambda)
                             ? to_text(fit.of_bars->estimates.at(Parameter::critical_lambda))
                             : "–");
  if (const auto& alone = fit.of_states_alone) {
    lines +=
        fmt::format("  check, from the states alone: {}_c = {}, ν = {}, exponent = {}{}\n", fit.control,
                    to_text(alone->estimates.at(Parameter::critical)), to_text(alone->estimates.at(Parameter::nu)),
                    to_text(alone->estimates.at(Parameter::exponent)), alone->problem ? "; " + verdict_of(*alone) : "");
  }
  if (!fit.of_bars && !fit.constraints.held.empty()) lines += fmt::format("  held: {}\n", held_text(fit.constraints));
  for (const auto& [name, ends] : fit.constraints.bounds)
    lines += fmt::format("  bounded: {} ≤ {} ≤ {}\n", ends.first, name.name(), ends.second);
  return lines;
}

std::string pool_line(const fit::Fit& fit) {
  std::vector<std::string> kinds;
  const auto add = [&](const char* kind, const std::function<bool(const fit::PoolMember&)>& holds) {
    if (const double share = fit::share_of(fit.pool, holds); share > 0.005)
      kinds.push_back(fmt::format("{:.0f}% {}", 100 * share, kind));
  };
  const bool frees_boxes = fit.best.orders.form().frees_boxes;
  add(frees_boxes ? "with the term in L^y" : "with an irrelevant variable",
      [](const fit::PoolMember& member) { return member.fit.orders.irrelevant(); });
  add("with the term in λ", [](const fit::PoolMember& member) { return member.corrections.ratio; });
  add("with the term in L^y", [](const fit::PoolMember& member) { return member.corrections.size; });
  return fmt::format("  pooled over {} fit(s){}{}{}\n", fit.pool.size(),
                     frees_boxes ? " with free terms for each box size" : "", kinds.empty() ? "" : "; by weight, ",
                     text::join(kinds, ", "));
}

std::string shift_table(const fit::Fit& fit) {
  std::vector<std::vector<std::string>> rows;
  for (const fit::Shift& shift : fit.shifts) {
    rows.push_back({shift.without == "smallest_size" ? fmt::format("without the smallest size, L = {}", shift.value)
                                                     : "without the largest λ, " + fit::ratio_name(shift.value)});
    if (fit.of_bars && shift.without == "smallest_size")
      rows.back().back() += fmt::format(" of the states and {} of the bars", fit.of_bars->shifts.front().value);
    if (!shift.moves) rows.back().emplace_back("the rest cannot determine the fit");
    for (const auto& [key, symbol] : results_of(fit)) {
      if (shift.moves && shift.moves->contains(key) && (fit.of_bars || !fit.constraints.holds(key)))
        rows.back().push_back(fmt::format("{} {:+.2g}", symbol, shift.moves->at(key)));
    }
  }
  return rows.empty() ? "" : "\nWhat the results move by\n" + text::align(rows, "  ");
}

}  // namespace

std::string to_text(const fit::Estimate& estimate) {
  if (!estimate.low || !estimate.high || *estimate.high <= *estimate.low) return fmt::format("{:.7g}", estimate.value);
  const int decimals = 2 - static_cast<int>(std::floor(std::log10(*estimate.high - *estimate.low) + 0.3));
  if (decimals > 9 || decimals < -3)
    return fmt::format("{:.7g} ({:.7g}, {:.7g})", estimate.value, *estimate.low, *estimate.high);
  return fmt::format("{0:.{3}f} ({1:.{3}f}, {2:.{3}f})", estimate.value, *estimate.low, *estimate.high,
                     std::max(decimals, 0));
}

std::string title_of(const fit::Table& table) {
  std::vector<std::string> parts;
  for (const std::string key : {"quantity", "exponent", "q", "average"}) {
    if (const auto value = table.origin_of(key)) parts.push_back((key == "q" ? "q = " : "") + *value);
  }
  const std::vector<double> ratios = table.ratios();
  if (ratios.size() == 1) parts.push_back("fixed λ = " + fit::ratio_name(ratios[0]));
  if (ratios.size() > 1) parts.push_back("MFSS with λ ≤ " + fit::ratio_name(ratios.back()));
  return parts.empty() ? "finite-size scaling" : text::join(parts, ", ");
}

std::string verdict_of(const fit::Fit& fit) {
  if (fit.problem && !fit.problem->quotable.empty())
    return fmt::format("not to be quoted, but for {}_c: {}", fit.control, fit.problem->cause);
  if (fit.problem) return "not to be quoted: " + fit.problem->cause;
  const std::string verdict = fit.acceptable ? "acceptable" : "not acceptable";
  return fit.stable ? verdict + (*fit.stable ? ", stable" : ", not stable") : verdict;
}

std::string to_text(const fit::Fit& fit, const fit::Table& table) {
  std::string result = fmt::format("Fit: {}\n", title_of(table));
  if (fit.problem && !fit.problem->quotable.empty()) {
    result +=
        fmt::format("ONLY {}_c MAY BE QUOTED, since {}: {}.\n", fit.control, fit.problem->cause, fit.problem->detail);
  } else if (fit.problem) {
    result += fmt::format("NOT TO BE QUOTED, since {}: {}.\nThis is only the best candidate.\n", fit.problem->cause,
                          fit.problem->detail);
  } else if (!fit.qualifies()) {
    result += "NO FIT IS ACCEPTABLE AND STABLE. This is only the best candidate.\n";
  }
  std::vector<std::vector<std::string>> rows;
  if (!fit.statistical.empty()) rows.push_back({"", "with the choice of the model", "statistical, at the best orders"});
  for (const auto& [key, symbol] : results_of(fit)) {
    if (fit.estimates.contains(key)) rows.push_back({symbol, to_text(fit.estimates.at(key))});
    if (fit.statistical.contains(key)) rows.back().push_back(to_text(fit.statistical.at(key)));
  }
  if (!fit.best.orders.multifractal())
    rows.back().emplace_back(table.is_of_bars() ? "(at the critical point)" : "(the value at the critical point)");
  result += text::align(rows, "  ");
  if (fit.refits > 0) result += fmt::format("  95% intervals from {} refits\n", fit.refits - fit.failed_refits);
  result += sources_text(fit);
  if (!fit.pool.empty()) result += pool_line(fit);
  if (!choices_of(fit).empty()) result += fmt::format("  chosen: {}\n", options_of(fit));
  result += fmt::format("  {}orders {}{}{}, {}{} points, {} parameters\n  χ² = {:.3f}, p = {:.3g}: {}\n",
                        fit.pool.empty() ? "" : "best ", fit.best.orders.name(),
                        fit.corrections == fit::Corrections()
                            ? ""
                            : fmt::format(" with {} {}", setting("corrections"), fit.corrections.name()),
                        fit.searched.empty() ? "" : fmt::format(" (chosen from {})", fit.searched.size()), fit.points,
                        std::cmp_less(fit.points, table.rows()) ? fmt::format(" of {}", table.rows()) : "",
                        fit.best.parameters, fit.best.chi2, fit.best.p, verdict_of(fit));
  if (fit.stable == false && !fit.pool.empty() && !fit.problem)
    result += "  (higher orders move that one fit; the pooled intervals allow for it)\n";
  if (&fit.best.orders.form() == &fit::critical_point_form())
    return result + shift_table(fit);  // it has no orders to raise
  return result + pair_table(fit) + shift_table(fit) +
         "\nStability: the fit, each order raised by one, and all at once (* leaves the interval)\n" +
         stability_table(fit);
}

std::string searched_csv(const fit::Fit& fit) {
  std::string csv = "orders,parameters,chi2,p,converged";
  for (const auto& [name, value] : fit.best.values) csv += fmt::format(",{}", name.name());
  for (const fit::Candidate& each : fit.searched) {
    csv += fmt::format("\n\"{}\",{},{},{},{}", each.orders.name(), each.parameters, each.chi2, each.p, each.converged);
    for (const auto& [name, value] : each.values) csv += fmt::format(",{}", value);
  }
  return csv + "\n";
}

void save_fit(const std::filesystem::path& folder, const std::string& name, const fit::Table& table,
              const fit::Fit& made) {
  std::string text = to_text(made, table);
  for (const Warning& warning : made.warnings) text += fmt::format("warning: {}\n", warning.text);
  prepare_folder(folder);
  write_atomically(folder / (name + ".csv"), fit::to_csv(table));
  write_atomically(folder / (name + ".txt"), text);
  if (!made.searched.empty()) write_atomically(folder / (name + ".search.csv"), searched_csv(made));
  write_atomically(folder / (name + ".json"), dump(to_json(made, table)));
}

std::string to_text(const std::vector<FittedTable>& fits) {
  std::vector<std::vector<std::string>> rows{{fits.front().fit.control, "exponent", "points", "p", ""}};
  for (const auto& [table, made] : fits) {
    rows.push_back({fmt::format("{}", table.blocks[0].disorder), to_text(made.estimates.at(Parameter::exponent)),
                    std::to_string(made.points), fmt::format("{:.2f}", made.best.p),
                    made.problem ? verdict_of(made) : ""});
  }
  return fmt::format("At each critical point, with 95% intervals: {}\n{}", title_of(fits.front().table),
                     text::align(rows, "  "));
}

}  // namespace mfss
