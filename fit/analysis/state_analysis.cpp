#include "fit/analysis/state_analysis.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "fit/estimates/estimator.hpp"
#include "host/base/errors.hpp"
#include "host/cpu/moments_kernel.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

double finite_or_nan(double value) { return std::isfinite(value) ? value + 0.0 : NAN; }

StateAnalysis::Row row_of(const formats::Wavefunction& state, double q, int box, double r, double s) {
  const auto exponent = [&](fit::Exponent which) {
    return finite_or_nan(fit::exponent_of({.exponent = which, .q = q, .dimension = state.dimension},
                                          static_cast<double>(box) / state.size, r, s));
  };
  return {q,
          box,
          finite_or_nan(r),
          finite_or_nan(s),
          exponent(fit::Exponent::alpha),
          exponent(fit::Exponent::delta),
          exponent(fit::Exponent::tau),
          exponent(fit::Exponent::f)};
}

std::string why_undefined(const formats::Wavefunction& state, int box) {
  const auto empty =
      std::ranges::count(coarsen(state.intensities, Values::intensity, state.size, box, state.dimension), 0.0);
  if (empty == 0) return fmt::format("at l = {}, μ^q leaves the range of a double for the most extreme q", box);
  return fmt::format("at l = {}, {} empty, so q < 0 and alpha at q = 0 are undefined; the other q hold", box,
                     empty == 1 ? "one box is" : fmt::format("{} boxes are", empty));
}

}  // namespace

StateRequest parse_state_request(const text::Settings& settings) {
  return {checked_q(settings.label("q"), settings.numbers("q").value_or(default_q())),
          settings.numbers("boxes").value_or(std::vector<double>())};
}

std::vector<int> checked_boxes(int size, const std::vector<double>& boxes) {
  std::vector<int> divisors = box_sizes(size);
  for (const double box : boxes) {
    if (std::ranges::count(divisors, box) > 0) continue;
    throw bad_input("{}: {} {} L = {}; the box sizes that divide it are {}", setting("boxes"), box,
                    box == size ? "leaves λ = 1 at" : "does not divide", size, fmt::join(divisors, ", "));
  }
  std::erase_if(divisors, [&](int box) { return !boxes.empty() && std::ranges::count(boxes, box) == 0; });
  return divisors;
}

StateAnalysis analyse(const formats::Wavefunction& state, const StateRequest& request) {
  const std::vector<int> boxes = checked_boxes(state.size, request.boxes);
  const MomentPlan plan(state.size, request.q, state.dimension);
  const Moments moments = cpu::box_moments(state.intensities, plan, Values::intensity);
  StateAnalysis analysis{.dimension = state.dimension, .size = state.size, .notes = state.notes};
  analysis.warnings = state.warnings;
  for (std::size_t at = 0; at < moments.r.size(); ++at) {
    const int box = plan.boxes[at % plan.boxes.size()];
    if (std::ranges::count(boxes, box) > 0)
      analysis.rows.push_back(row_of(state, plan.q[at / plan.boxes.size()], box, moments.r[at], moments.s[at]));
  }
  for (const int box : boxes) {
    if (std::ranges::any_of(analysis.rows, [&](const auto& row) { return row.box == box && std::isnan(row.alpha); }))
      add_warning(analysis, "empty_boxes", why_undefined(state, box));
  }
  return analysis;
}

Json to_json(const StateAnalysis& analysis) {
  Json json{{"dimension", analysis.dimension},
            {"L", analysis.size},
            {"notes", analysis.notes},
            {"warnings", texts_of(analysis.warnings)},
            {"warning_codes", codes_of(analysis.warnings)}};
  for (const auto& [q, box, r, s, alpha, delta, tau, f] : analysis.rows) {
    json["moments"].push_back(
        {{"q", q}, {"l", box}, {"R", r}, {"S", s}, {"alpha", alpha}, {"delta", delta}, {"tau", tau}, {"f", f}});
  }
  return json;
}

std::string to_text(const StateAnalysis& analysis) {
  std::string text =
      fmt::format("A grid of {}, with d = {}\n", formats::name_of(formats::Shape(analysis.dimension, analysis.size)),
                  analysis.dimension);
  for (const std::string& note : analysis.notes) text += fmt::format("Note: {}\n", note);
  std::vector<std::vector<std::string>> rows{{"q", "l", "R", "S", "alpha", "delta", "tau", "f"}};
  for (const auto& [q, box, r, s, alpha, delta, tau, f] : analysis.rows) {
    std::vector<std::string>& row = rows.emplace_back(std::vector{fmt::format("{}", q), std::to_string(box)});
    for (const double value : {r, s}) row.push_back(std::isnan(value) ? "undefined" : fmt::format("{:.12g}", value));
    for (const double value : {alpha, delta, tau, f})
      row.push_back(std::isnan(value) ? "undefined" : fmt::format("{: .8f}", value));
  }
  return text + text::align(rows);
}

}  // namespace mfss
