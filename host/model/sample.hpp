// The limits of keys, their names, and their site energies.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "mfss/sample.hpp"

namespace mfss {

inline constexpr int kMinSize = 3;
inline constexpr int kMaxSize = 1024;  ///< site numbers and offsets fit in 32 bits
inline constexpr double kMinDisorder = 1e-6;
inline constexpr double kMaxDisorder = 1e6;
inline constexpr double kCriticalDisorder = 16.5;  ///< about that of the paper's model, where most samples are

std::string_view name_of(Distribution distribution);

std::string_view name_of(Symmetry symmetry);

/// The value that the sample's point has.
inline double control_of(const SampleKey& key) { return key.scanned_energy.value_or(key.disorder); }

Counts of_kind(Counts counts, SampleKind kind);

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
