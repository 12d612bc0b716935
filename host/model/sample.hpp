// A disordered sample as a pure function of its key.
#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace mfss {

inline constexpr int kMinSize = 3;
inline constexpr int kMaxSize = 1024;  ///< site numbers and offsets fit in 32 bits
inline constexpr double kMinDisorder = 1e-6;
inline constexpr double kMaxDisorder = 1e6;

/// The values are part of the key of a sample, and so never change.
enum class Distribution : std::uint8_t {
  box = 0,       ///< uniform on [−W/2, W/2]
  gaussian = 1,  ///< σ = W/√12, the variance of the box
  cauchy = 2,    ///< of half-width W
};

std::string_view name_of(Distribution distribution);

struct SampleKey {
  std::uint64_t seed = 1;
  Distribution distribution = Distribution::box;
  int size = 0;         ///< L
  double disorder = 0;  ///< W
  std::uint64_t index = 0;

  auto operator<=>(const SampleKey&) const = default;
};

/// "seed 1, box, L = 20, W = 16.5, sample 7"
std::string describe(const SampleKey& key);

/// W to 12 significant digits, so that a value typed in a list and one reached by a range are the same key.
double canonical_disorder(double disorder);

// These throw std::invalid_argument with `label`, the value and the rule.
Distribution parse_distribution(std::string_view label, std::string_view name);
int checked_size(std::string_view label, std::int64_t size);
double checked_disorder(std::string_view label, double disorder);  ///< returns the canonical value
double checked_energy(std::string_view label, double energy);

/// The site energies ε_i, at i = x + L(y + Lz). Keys that differ in any part give independent samples.
std::vector<double> draw_potential(const SampleKey& key);

}  // namespace mfss
