#include <cmath>
#include <random>

#include "host/store/atomic_file.hpp"
#include "host/store/sample_writer.hpp"
#include "support/synthetic.hpp"

namespace mfss::testing {
namespace {

double scaling_surface(double disorder, double size, double box, bool ambiguous) {
  const double w = disorder - kTrueCritical;
  const double rho = w - 0.02 * w * w;
  const double big = rho * std::pow(size, 1 / kTrueNu);
  const double small = rho * std::pow(box, 1 / kTrueNu);
  const double irrelevant = std::pow(box, kTrueY);
  const double relevant = 0.55 - 0.062 * big - 7e-4 * big * big - 3e-6 * big * big * big +
                          small * (0.02 + 6e-4 * big - 4e-6 * big * big) + small * small * (-1e-3 + 1e-5 * big);
  const double first = -1.35 + 2e-3 * big + 2e-5 * big * big + small * (-0.03 + 2e-4 * big);
  const double second = (ambiguous ? -0.4 : 0.6) - 1e-3 * big + small * (0.01 + 1e-4 * big);
  return relevant + irrelevant * first + irrelevant * irrelevant * second;
}

}  // namespace

fit::Table paper_shaped_table(unsigned seed, bool ambiguous) {
  constexpr double kNeighbours = 0.9997;  // the correlation of consecutive box sizes that gives the paper's intervals
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  fit::Table table;
  for (int size = 30; size <= 120; size += 10) {
    for (int step = 0; step < 17; ++step) {
      fit::Block& block = table.blocks.emplace_back(15 + step * 3.0 / 16, size);
      double noise = normal(random);
      for (int box = 2; box * 11 <= size; ++box) {
        if (size % box != 0) continue;
        noise = kNeighbours * noise + std::sqrt(1 - kNeighbours * kNeighbours) * normal(random);
        const double log_ratio = std::log(box / block.size);
        block.boxes.push_back(box);
        block.errors.push_back(0.0065 * std::exp(0.3 * (block.disorder - 16.5)) / -log_ratio);
        block.values.push_back(kTrueAlpha + scaling_surface(block.disorder, size, box, ambiguous) / log_ratio +
                               (seed == 0 ? 0 : noise * block.errors.back()));
      }
      const auto rows = static_cast<int>(block.rows());
      for (int i = 0; i < rows * rows; ++i)
        block.correlation.push_back(std::pow(kNeighbours, std::abs(i / rows - i % rows)));
    }
  }
  return table;
}

fit::Table plain_table(const std::vector<double>& sizes, const std::vector<double>& disorders,
                       const std::function<double(double, double)>& curve, double error, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal(0, error);
  fit::Table table;
  for (const double size : sizes) {
    for (const double disorder : disorders) {
      table.blocks.push_back(
          {disorder, size, {}, {curve(disorder, size) + (seed == 0 ? 0 : normal(random))}, {error}, {1}});
    }
  }
  return table;
}

void write_scaling_store(const std::filesystem::path& folder, const std::vector<double>& q,
                         const std::function<double(double)>& of_large, int samples, unsigned seed,
                         double in_smallest) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal(0, 0.02);
  prepare_folder(folder);
  for (const int size : {24, 36, 48, 60}) {
    const auto delta = [&](double x) { return of_large(x) + (size == 24 ? in_smallest * x * x * (1 - x) : 0); };
    const std::vector<int> boxes = box_sizes(size);
    std::vector<SampleRecord> records;
    for (int i = 0; i < 7 * samples; ++i) {
      const double disorder = 15 + 0.5 * (i % 7);
      const double big = (disorder - kTrueCritical) * std::pow(size, 1 / kTrueNu);
      std::vector<double> field(boxes.size(), normal(random));
      for (double& value : field) value += 0.3 * normal(random);
      std::vector<double> skew(boxes.size());
      for (double& value : skew) value = 0.01 * normal(random);
      Moments moments;
      for (const double power : q) {
        for (std::size_t b = 0; b < boxes.size(); ++b) {
          // R = λ^τ exp(q(q − 1)T) (1 + q(q − 1)·noise), and S is its derivative.
          const double log_ratio = std::log(static_cast<double>(boxes[b]) / size);
          const double surface = 0.3 + 0.02 * big + 1e-4 * big * big;
          const double mean = std::exp((3 * (power - 1) + delta(power)) * log_ratio + power * (power - 1) * surface);
          const double slope =
              (3 + (delta(power + 1e-5) - delta(power - 1e-5)) / 2e-5) * log_ratio + (2 * power - 1) * surface;
          const double noise = field[b] + (power - 0.5) * skew[b];
          moments.r.push_back(mean * (1 + power * (power - 1) * noise));
          moments.s.push_back(slope * moments.r.back() +
                              mean * ((2 * power - 1) * noise + power * (power - 1) * skew[b]));
        }
      }
      records.push_back({disorder, static_cast<std::uint64_t>(i / 7), {0}, {0}, {moments}});
    }
    write_samples(folder, {.states = StateMeasures{.q = q}}, {size}, records);
  }
}

}  // namespace mfss::testing
