#include <cmath>
#include <random>
#include <thread>

#include "fit/analysis/request.hpp"
#include "host/base/parallel.hpp"
#include "support/false_transitions.hpp"
#include "support/synthetic.hpp"

namespace mfss::testing {
namespace {

constexpr double kFalseCritical = 4, kFalseNu = 1.2;

}  // namespace

fit::Table false_transition(Fault fault, unsigned seed) {
  std::mt19937 random(seed);
  const auto one_of = [&]<typename T>(std::initializer_list<T> choices) {
    return choices.begin()[random() % choices.size()];
  };
  using Function = double (*)(double);
  const Function shape = one_of(
      {+[](double x) { return 0.6 - 0.3 * std::tanh(x + 0.3); }, +[](double x) { return 0.9 * std::exp(-0.35 * x); },
       +[](double x) { return 1.2 + 0.4 * std::atan(x); }, +[](double x) { return std::log1p(std::exp(1 + x)); }});
  const std::vector<double> sizes =
      one_of({std::vector<double>{6, 9, 13, 20, 30}, {8, 12, 16, 24, 32, 48}, {10, 20, 40, 80}, {18, 24, 36, 54, 72}});
  const double error = one_of({4e-4, 1e-3, 2e-3});
  const double reach = one_of({1.2, 1.8, 2.5});  // of the scaling variable, in the largest size
  const int values = one_of({9, 13, 17});

  const double core = one_of({0.8, 1.5, 2.5});    // the length below which ξ does not fall
  const double drift = one_of({-0.5, 0.3, 0.6});  // of the critical point, from the smallest size to the largest
  const Function course = one_of({+[](double size) { return std::log(size); },
                                  +[](double size) { return std::sqrt(size); }, +[](double size) { return size; }});
  const double kappa = one_of({-0.15, -0.08, 0.06, 0.12});
  const auto curve = [&](double disorder, double size) {
    const double w = reach * (disorder - kFalseCritical);
    const double growth = std::pow(size / sizes.back(), 1 / kFalseNu);
    if (fault == Fault::exponential_xi)
      return shape(w * std::pow(std::log(size / core) / std::log(sizes.back() / core), 2));
    if (fault == Fault::hidden_power) return shape(w * growth) * std::pow(size, kappa);
    const double left = (course(sizes.back()) - course(size)) / (course(sizes.back()) - course(sizes.front()));
    return shape((w + reach * drift * left) * growth);
  };
  std::vector<double> disorders(values);
  for (int i = 0; i < values; ++i) disorders[i] = kFalseCritical - 1 + 2.0 * i / (values - 1);
  return plain_table(sizes, disorders, curve, error, seed);
}

Verdicts verdicts_on(Fault fault, int first_seed, int sets) {
  std::vector<fit::Answer> answers(sets);
  parallel_for(sets, {static_cast<int>(std::thread::hardware_concurrency())}, [&](std::size_t i) {
    answers[i] =
        *fit::Chooser(parse_fit_request(text::Settings()).options).answer_for(false_transition(fault, first_seed + i));
  });
  Verdicts verdicts;
  for (const fit::Answer& answer : answers) {
    const auto holds = [&](Parameter name, double truth) {
      return answer.refits.estimates.at(name).low <= truth && truth <= answer.refits.estimates.at(name).high;
    };
    const bool is_located = fault != Fault::endless_drift && holds(Parameter::critical, kFalseCritical);
    if (answer.problem) ++verdicts.refused[answer.problem->code];
    if (!answer.problem && !(fault == Fault::hidden_power && is_located && holds(Parameter::nu, kFalseNu)))
      ++verdicts.wrong;
  }
  return verdicts;
}

}  // namespace mfss::testing
