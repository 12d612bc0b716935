#include "host/measure/histogram.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "host/base/errors.hpp"

namespace mfss {

double bins_per_log(int size, int box) { return 1 / (kAlphaStep * std::log(static_cast<double>(box) / size)); }

std::size_t most_bins(int size, int box) {
  return static_cast<std::size_t>(std::log(std::numeric_limits<double>::denorm_min()) * bins_per_log(size, box)) + 2;
}

Histogram trimmed_histogram(int box, std::span<const std::uint32_t> counts) {
  while (!counts.empty() && counts.back() == 0) counts = counts.first(counts.size() - 1);
  return {box, {counts.begin(), counts.end()}};
}

std::vector<double> checked_lambdas(std::string_view label, std::vector<double> lambdas) {
  for (double& lambda : lambdas) {
    const double across = std::round(1 / lambda);
    if (!(across >= 2 && across <= 1e9 && std::abs(lambda * across - 1) < 1e-9)) {
      throw bad_input(R"({}: {} fits no lattice; λ is one over a whole number from 2 up, such as 0.1 or "1/15")",
                      labelled(label), lambda);
    }
    lambda = 1 / across;
  }
  std::ranges::sort(lambdas);
  lambdas.erase(std::ranges::unique(lambdas).begin(), lambdas.end());
  return lambdas;
}

std::vector<int> boxes_for(int size, std::span<const double> lambdas) {
  std::vector<int> boxes;
  for (const double lambda : lambdas) {
    if (const auto across = static_cast<int>(std::lround(1 / lambda)); size % across == 0)
      boxes.push_back(size / across);
  }
  return boxes;
}

}  // namespace mfss
