#include "run/jobs/correlate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <nlohmann/json.hpp>

#include "fit/analysis/state_analysis.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/measure/boxes.hpp"
#include "host/text/words.hpp"
#include "run/hardware/records.hpp"
#include "run/jobs/options.hpp"
#include "run/work/single_state.hpp"

namespace mfss {
namespace {

/// Of one pair of samples at one q and l: within the first, within the second, and between them.
using PairValues = std::array<double, 3>;

/// Indexed [l][q].
std::vector<PairValues> measure_pair(const CorrelationRequest& request, StateSolver& solver, double disorder,
                                     std::uint64_t pair, const std::function<bool()>& stop) {
  std::vector<State> states;
  SampleKey key = request.key;
  key.disorder = disorder;
  for (key.index = 2 * pair; key.index < 2 * pair + 2; ++key.index)
    std::ranges::move(solver.solve(key, request.study.energy, stop), std::back_inserter(states));

  std::vector<PairValues> values;
  for (const int box : request.boxes) {
    std::array<std::vector<double>, 4> log_mu;
    for (std::size_t i = 0; i < log_mu.size(); ++i) {
      log_mu[i] = coarsen(intensities_of(states[i]), Values::intensity, key.size, box, key.dimension);
      for (double& value : log_mu[i]) value = std::log(value);
    }
    for (const double q : request.q) {
      std::array<std::vector<double>, 4> powers;
      for (std::size_t i = 0; i < powers.size(); ++i) powers[i] = standardised_powers(log_mu[i], q);
      values.push_back({correlation_of(powers[0], powers[1]), correlation_of(powers[2], powers[3]),
                        correlation_of(powers[0], powers[2])});
    }
  }
  return values;
}

/// Indexed [disorder][pair].
std::vector<std::vector<PairValues>> measure_all(const CorrelationRequest& request, const RunOptions& options) {
  const std::uint64_t pairs = request.samples / 2;
  std::vector<std::vector<PairValues>> values(request.disorders.size() * pairs);
  const Plan plan(request.hardware, request.study, {{{request.key.size}, values.size()}},
                  setting("size").on_command_line, options.notify);
  std::vector<StateSolver> solvers;  // one for each thread
  for (const DevicePlan& device : plan.devices()) {
    const SizePlan& own = device.sizes.begin()->second;
    for (int i = 0; i < device.workers / own.share; ++i) solvers.emplace_back(own);
  }

  std::atomic<std::size_t> done = 0;
  std::atomic<bool> stopping = false;
  const auto start = std::chrono::steady_clock::now();
  const auto report = [&](bool last) {
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    const double share = static_cast<double>(done) / static_cast<double>(values.size());
    if (options.progress) options.progress({2 * done, 2 * values.size(), share, taken.count(), last});
  };
  // Only the calling thread may use the functions of `options`. It tells the others through `stopping`.
  const auto watch = [&] {
    if (options.stop && options.stop()) stopping = true;
    report(false);
    return stopping.load();
  };
  parallel_for_by_thread(values.size(), {static_cast<int>(solvers.size()), watch}, [&](std::size_t i, int thread) {
    const auto stop = [&] { return thread == 0 ? watch() : stopping.load(); };
    values[i] = measure_pair(request, solvers[thread], request.disorders[i / pairs], i % pairs, stop);
    ++done;
  });
  report(true);
  return values;
}

Correlation::Mean mean_of(const std::vector<double>& values) {
  const auto n = static_cast<double>(values.size());
  Correlation::Mean mean;
  for (const double value : values) mean.value += value / n;
  for (const double value : values) mean.error += (value - mean.value) * (value - mean.value);
  mean.error = std::sqrt(mean.error / (n * (n - 1)));
  return mean;
}

}  // namespace

std::vector<text::Option> correlation_options() {
  return {{"size", "L", "the side of the lattice, at least 3"},
          {"disorder", "W,...", "one or more strengths of the disorder"},
          {"samples", "N", "at each disorder; an even number from 4 up (default: 100)"},
          {"q", "Q,...", "the powers of the box probabilities (default: -1 to 2 in steps of 1/4)"},
          {"boxes", "l,...", "the sides of the boxes (default: every divisor of L below L)"},
          {"seed", "S", "the random seed, as in a campaign file (default: 1)"},
          {"distribution", "D", "of the site energies: box (default), gaussian or cauchy"},
          symmetry_option(),
          dimension_option(),
          model_option(),
          {"energy", "E", "the two states nearest this are taken (default: 0)"}};
}

CorrelationRequest parse_correlation_request(const text::Settings& settings) {
  for (const char* name : {"size", "disorder"}) settings.require(name);
  CorrelationRequest request;
  request.disorders = settings.numbers("disorder").value_or(std::vector<double>());
  const ChosenSample chosen = parse_sample(settings, request.disorders);
  std::tie(request.study, request.key) = std::tie(chosen.study, chosen.key);
  request.study.states->count = 2;
  request.samples = settings.integer("samples", 4, 100'000).value_or(100);
  if (chosen.study.model->has_vacancies()) std::erase_if(request.q, [](double q) { return q <= 0; });
  request.q = checked_q(settings.label("q"), settings.numbers("q").value_or(request.q));
  request.hardware = parse_hardware(settings);
  if (request.samples % 2 != 0) settings.refuse("samples", "is odd, but the samples are taken in pairs");
  request.boxes = checked_boxes(request.key.size, settings.numbers("boxes").value_or(std::vector<double>()));
  return request;
}

std::vector<Correlation> correlate(const CorrelationRequest& request, const RunOptions& options) {
  const std::vector<std::vector<PairValues>> values = measure_all(request, options);
  const std::uint64_t pairs = request.samples / 2;
  std::vector<Correlation> correlations;
  for (std::size_t w = 0; w < request.disorders.size(); ++w) {
    for (std::size_t at = 0; at < request.boxes.size() * request.q.size(); ++at) {
      std::vector<double> within;
      std::vector<double> between;
      for (const std::vector<PairValues>& pair : std::span(values).subspan(w * pairs, pairs)) {
        within.insert(within.end(), {pair[at][0], pair[at][1]});
        between.push_back(pair[at][2]);
      }
      correlations.push_back({request.disorders[w], request.q[at % request.q.size()],
                              request.boxes[at / request.q.size()], mean_of(within), mean_of(between)});
    }
  }
  return correlations;
}

Json to_json(const CorrelationRequest& request, const std::vector<Correlation>& correlations) {
  Json json{{"L", request.key.size},
            {"seed", request.key.seed},
            {"distribution", name_of(request.key.distribution)},
            {"symmetry", name_of(request.key.symmetry)},
            {"dimension", request.key.dimension},
            {"energy", request.study.energy},
            {"samples", request.samples}};
  for (const auto& [disorder, q, box, within, between] : correlations) {
    json["correlations"].push_back({{"W", disorder},
                                    {"l", box},
                                    {"q", q},
                                    {"within", within.value},
                                    {"within_error", within.error},
                                    {"between", between.value},
                                    {"between_error", between.error}});
  }
  return json;
}

std::string to_text(const CorrelationRequest& request, const std::vector<Correlation>& correlations) {
  const auto shown = [](const Correlation::Mean& mean) {
    return std::isnan(mean.value) ? "undefined: a box is empty"
                                  : fmt::format("{: .4f} ± {:.4f}", mean.value, mean.error);
  };
  std::vector<std::vector<std::string>> rows{{"W", "l", "q", "within a sample", "between samples"}};
  for (const auto& [disorder, q, box, within, between] : correlations)
    rows.push_back(
        {fmt::format("{}", disorder), std::to_string(box), fmt::format("{}", q), shown(within), shown(between)});
  return fmt::format("C(q, l) at L = {}, from {} samples, with standard errors\n{}", request.key.size, request.samples,
                     text::align(rows));
}

}  // namespace mfss
