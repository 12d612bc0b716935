// The distribution of α = ln μ / ln λ over the boxes of a state: Section IV of Phys. Rev. B 84, 134209 (2011).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace mfss {

/// Bin i is centred on α = i · kAlphaStep. The value is part of the store's format.
inline constexpr double kAlphaStep = 0.05;

/// The ratio that gets histograms unless the user says otherwise.
inline constexpr double kDefaultLambda = 0.1;

struct Histogram {
  int box = 0;  ///< l
  /// Up to the last bin that is occupied. Only boxes with μ = 0, whose α is infinite, are in none.
  std::vector<std::uint32_t> counts;

  bool operator==(const Histogram&) const = default;
};

/// The bin of a box is this times ln μ, rounded to the nearest whole number.
double bins_per_log(int size, int box);
/// Enough for the smallest μ that a double can hold.
std::size_t most_bins(int size, int box);

/// Cuts off the empty bins at the end.
Histogram trimmed_histogram(int box, std::span<const std::uint32_t> counts);

/// Sorts the ratios. Throws std::invalid_argument, with `label`, unless each is one over a whole number from 2 up.
std::vector<double> checked_lambdas(std::string_view label, std::vector<double> lambdas);

/// The box sizes λL that are whole numbers.
std::vector<int> boxes_for(int size, std::span<const double> lambdas);

}  // namespace mfss
