// The time of a slice of declared bars on one thread. bench/declared.py runs it.
//
//     bench_declared [steps] [eliminations]
//
// Sparse steps stand beside the built-in model, in whole bars with their start. Eliminations stand beside LAPACK's
// getrf and getri of a slice alone. Each gets several turns, and its best counts, so that a busy machine hardly
// matters.
#include <fmt/format.h>
#include <lapacke.h>

#include <random>

#include "host/bars/elimination.hpp"
#include "host/bars/exponents.hpp"
#include "main.hpp"
#include "run/campaign/campaign.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

constexpr int kTurns = 3;

Study example(const std::string& name) { return read_study(MFSS_SOURCE_DIR "/examples/models/" + name + ".toml"); }

double seconds_a_slice(const Study& study, int width, double control) {
  constexpr double kSeconds = 0.2;
  const bars::BarRequest request{.width = width, .length = 1.0 * kUsualBarLength * width};
  double seconds = 0;
  std::uint64_t count = 0;
  for (; seconds < kSeconds; ++count) {
    seconds += seconds_of([&] {
      const AnyBar bar = study.model->draw_bar(study.key_at({width, control}, count), study.energy);
      study.model->is_built_in() ? bars::exponents_of(std::get<Bar>(bar), request)
                                 : bars::exponents_of(std::get<SparseBar>(bar), request);
    });
  }
  return seconds / static_cast<double>(count) / request.length;
}

void compare_steps(int width) {
  const std::vector<std::pair<std::string, double>> cases{
      {"built in", 16.5}, {"anderson", 16.5}, {"chiral", 3}, {"anisotropic", 8.6}, {"lieb", 8.6}};
  std::vector<double> best(cases.size(), INFINITY);
  for (int turn = 0; turn < kTurns; ++turn) {
    for (std::size_t i = 0; i < cases.size(); ++i)
      best[i] = std::min(best[i], seconds_a_slice(i == 0 ? Study() : example(cases[i].first), width, cases[i].second));
  }
  for (std::size_t i = 0; i < cases.size(); ++i)
    fmt::print("L = {}, {}: {:.3g} µs a slice; ratio {:.2f}\n", width, cases[i].first, 1e6 * best[i],
               best[i] / best[0]);
}

double lapack_seconds(int rows, int count) {
  std::mt19937 random(1);
  std::vector<double> given(static_cast<std::size_t>(rows) * rows), work(64 * static_cast<std::size_t>(rows));
  for (double& entry : given) entry = std::normal_distribution<double>()(random);
  std::vector<int> pivots(rows);
  double seconds = 0;
  for (int i = 0; i < count; ++i) {
    std::vector<double> matrix = given;
    seconds += seconds_of([&] {
      LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, rows, rows, matrix.data(), rows, pivots.data());
      LAPACKE_dgetri_work(LAPACK_COL_MAJOR, rows, matrix.data(), rows, pivots.data(), work.data(),
                          static_cast<int>(work.size()));
    });
  }
  return seconds / count;
}

/// A cell has so many slices, of which this share of the L² rows are there.
void compare_elimination(const std::string& name, const Study& study, double control, int width, int slices,
                         double share) {
  const auto rows = static_cast<int>(std::lround(share * width * width));
  const int cells = 4 + 100'000'000 / (rows * rows * (rows + 100));
  const auto bar = std::get<SparseBar>(study.model->draw_bar(study.key_at({width, control}, 0), study.energy));
  const bars::Equations equations = bars::Equations::of(bar);
  const auto walk = bars::Elimination::of(equations, 0, kSectorExponents, false, {});
  walk->walk(10);
  double ours = INFINITY;
  double theirs = INFINITY;
  for (int turn = 0; turn < kTurns; ++turn) {
    ours = std::min(ours, seconds_of([&] { walk->walk(cells); }) / cells / slices);
    theirs = std::min(theirs, lapack_seconds(rows, cells));
  }
  fmt::print("{}, {} rows: {:.4g} µs a slice; LAPACK {:.4g}; ratio {:.2f}\n", name, rows, 1e6 * ours, 1e6 * theirs,
             theirs / ours);
}

void run_declared(std::vector<std::string> words) {
  if (words.empty()) words = {"steps", "eliminations"};
  if (std::ranges::count(words, "steps") > 0) compare_steps(8), compare_steps(16);
  if (std::ranges::count(words, "eliminations") == 0) return;
  for (const int width : {8, 12, 16, 22}) compare_elimination("bcc", read_study({{"lattice", "bcc"}}), 20, width, 2, 1);
  for (const int width : {10, 15, 21, 29})
    compare_elimination("percolation", example("percolation"), 0.6, width, 1, 0.6);
}

}  // namespace

}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run_declared, argc, argv); }
