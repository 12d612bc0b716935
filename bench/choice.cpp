// How far `--solver auto` is from the best choice for the paper's model, on one thread.
//
//     bench_choice [L...]
#include <fmt/format.h>

#include "host/solve/dense.hpp"
#include "main.hpp"
#include "run/hardware/costs.hpp"

namespace mfss::bench {
namespace {

/// Of a sample; infinite if it takes over `cut_off`.
double seconds_with(const Study& study, const EngineSpec& engine, double disorder, double cut_off) {
  return engine.states / measure_rate(study, {engine, 1, disorder, 0.1, cut_off, {}}).per_second;
}

/// Gives the time of `auto` over the least.
double compare(int size, int states, double disorder) {
  const Study study = study_of({}, 0, states);
  const EngineSpec chosen =
      Plan({.device = "cpu", .threads = 1}, study, {{{size}, 1000}}, "L", {}, disorder).of({size}).engine;
  const double own = seconds_with(study, chosen, disorder, 60);
  double least = own;
  std::string row = fmt::format("{:3} {:6} {:5}", size, states, disorder);
  for (const auto& [solver, is_dense] :
       {std::pair(Solver::direct, false), {Solver::filter, false}, {Solver::direct, true}}) {
    const EngineSpec other{.solver = solver, .size = size, .states = states, .as_any_matrix = is_dense};
    const bool is_chosen = solver == chosen.solver && is_dense == chosen.as_any_matrix;
    const double seconds = is_chosen ? own
                           : is_dense && rows_of(other) > kMostDenseRows
                               ? INFINITY
                               : seconds_with(study, other, disorder, 0.1 + own);
    least = std::min(least, seconds);
    row += fmt::format(" {:9.3g}{}", 1000 * seconds, is_chosen ? "*" : " ");
  }
  fmt::print("{} {:6.2f}\n", row, own / least);
  std::fflush(stdout);
  return own / least;
}

void run(std::vector<std::string> sizes) {
  if (sizes.empty()) sizes = {"4", "5", "6", "8", "12", "16", "24"};
  fmt::print(
      "Milliseconds a sample; * is the choice, and inf is slower than that.\n  L states     W    direct     filter  as "
      "any matrix  ratio\n");
  double worst = 1;
  for (const std::string& word : sizes) {
    const int size = std::stoi(word);
    for (const int states : {1, 4, 16, 64, 256}) {
      for (const double disorder : {2.0, kCriticalDisorder, 60.0}) {
        if (4 * states <= size * size * size) worst = std::max(worst, compare(size, states, disorder));
      }
    }
  }
  fmt::print("The worst ratio is {:.2f}.\n", worst);
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run, argc, argv); }
