// The box moments of a state, and the distribution of α = ln μ / ln λ over its boxes: Sections III A and IV of
// Phys. Rev. B 84, 134209 (2011).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "mfss/moments.hpp"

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

// The box moments of a state: Section III A of Phys. Rev. B 84, 134209 (2011).

inline constexpr double kLargestQ = 20;
inline constexpr std::size_t kMostQ = 256;

/// Sorts the values. Throws std::invalid_argument, with `label`, unless they are distinct and within the limits.
std::vector<double> checked_q(std::string_view label, std::vector<double> q);

/// Every divisor of L below L, in rising order.
std::vector<int> box_sizes(int size);

/// R_q = Σ_k μ_k^q and S_q = Σ_k μ_k^q ln μ_k, where μ_k is the probability in box k. Both are indexed [q][l].
struct Moments {
  std::vector<double> r, s;
  std::vector<Histogram> histograms;  ///< one for each of the plan's `histogram_boxes`
};

/// How to get all moments with few logarithms and exponentials. Every backend follows it.
struct MomentPlan {
  /// μ^q is the power before it in the list, or 1 if `restarts`, times μ^step. The powers run outwards from q = 0,
  /// so that an overflow at one end spoils nothing nearer the middle.
  struct Power {
    int q_index;
    double step;
    bool restarts;
    bool new_step;  ///< false if μ^step is that of the power before
  };

  /// `q_values` must rise, and so must `with_histograms`, which are box sizes.
  MomentPlan(int lattice_size, std::vector<double> q_values, int dimensions = 3, std::vector<int> with_histograms = {});

  int size;
  std::vector<double> q;
  std::vector<int> boxes;
  /// For each box size, the position in `boxes` of the largest divisor, whose boxes add up to it. Sums only add: a
  /// summed-area table would subtract, and lose the small boxes that negative q depends on.
  std::vector<int> source;
  std::vector<Power> powers;
  int dimension;
  std::vector<int> histogram_boxes;
};

/// Adds what `count` boxes with μ = 0 contribute to R_q and S_q: nothing for q > 0, and infinities otherwise.
void add_empty_boxes(double q, double count, double& r, double& s);

/// A backend that holds finished states in its slots.
class StateHolder {
 public:
  virtual ~StateHolder() = default;
  /// The moments of every state of these slots, slot by slot.
  virtual std::vector<Moments> moments(std::span<const int> slots, const MomentPlan& plan) = 0;
  /// ψ at x + L(y + Lz). In other models each site has its components in turn, each with its real and imaginary part.
  virtual std::vector<double> amplitudes(int slot, int state) = 0;
};

}  // namespace mfss
