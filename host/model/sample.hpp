// A disordered sample as a pure function of its key.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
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

/// The built-in models, which host/model/models.cpp defines. These values are part of the key too.
enum class Symmetry : std::uint8_t {
  orthogonal = 0,  ///< hopping 1
  unitary = 1,     ///< a random phase on each bond
  symplectic = 2,  ///< two components, and a random element of SU(2) on each bond
};

std::string_view name_of(Symmetry symmetry);

struct SampleKey {
  std::uint64_t seed = 1;
  Distribution distribution = Distribution::box;
  int size = 0;         ///< L
  double disorder = 0;  ///< W
  std::uint64_t index = 0;
  Symmetry symmetry = Symmetry::orthogonal;
  int dimension = 3;  ///< 2, 3 or 4
  /// In a scan in energy, the target. It makes the samples of different energies independent.
  std::optional<double> scanned_energy = std::nullopt;

  auto operator<=>(const SampleKey&) const = default;
};

/// "seed 1, box, L = 20, W = 16.5, sample 7"
std::string describe(const SampleKey& key);

/// W to 12 significant digits, so that a value typed in a list and one reached by a range are the same key.
double canonical_disorder(double disorder);

// These throw std::invalid_argument with `label`, the value and the rule.
Distribution parse_distribution(std::string_view label, std::string_view name);
Symmetry parse_symmetry(std::string_view label, std::string_view name);
int checked_dimension(std::string_view label, std::int64_t dimension);
int checked_size(std::string_view label, std::int64_t size);
double checked_disorder(std::string_view label, double disorder);  ///< returns the canonical value
double checked_energy(std::string_view label, double energy);

/// The site energies ε_i, at i = x + L(y + L(z + …)). Keys that differ in any part give independent samples.
std::vector<double> draw_potential(const SampleKey& key);

}  // namespace mfss
