// Philox4x64-10, the counter-based random generator of Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy
// as 1, 2, 3", SC11 (2011). Its output is a function of a key and a counter, so any sample can be drawn by itself.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "host/model/sample.hpp"

// For what a GPU's kernels call too. They may call any constexpr function.
#ifdef __CUDACC__
#define MFSS_ANYWHERE __host__ __device__ inline
#else
#define MFSS_ANYWHERE inline
#endif

namespace mfss {

using PhiloxCounter = std::array<std::uint64_t, 4>;
using PhiloxKey = std::array<std::uint64_t, 2>;

/// 256 random bits. Each round multiplies two of the words by constants, and mixes the upper halves of the products
/// with the other two words and the key.
constexpr PhiloxCounter philox(PhiloxCounter x, PhiloxKey key) {
  __extension__ using Wide = unsigned __int128;
  constexpr Wide kFirstMultiplier = 0xD2E7470EE14C6C93, kSecondMultiplier = 0xCA5A826395121157;
  // The key moves on between rounds by the binary digits of the golden ratio and of √3.
  constexpr PhiloxKey kKeyStep{0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B};
  for (int round = 0; round < 10; ++round) {
    const Wide first = kFirstMultiplier * x[0];
    const Wide second = kSecondMultiplier * x[2];
    x = {static_cast<std::uint64_t>(second >> 64U) ^ x[1] ^ key[0], static_cast<std::uint64_t>(second),
         static_cast<std::uint64_t>(first >> 64U) ^ x[3] ^ key[1], static_cast<std::uint64_t>(first)};
    key = {key[0] + kKeyStep[0], key[1] + kKeyStep[1]};
  }
  return x;
}

// The random numbers of a sample.

using Four = std::array<double, 4>;

/// Every part of the key enters Philox's key or its counter, so keys that differ anywhere give independent numbers.
class RandomStream {
 public:
  enum class Purpose : std::uint8_t { potential = 0, hopping = 1, bar_potential = 2, bar_hopping = 3 };

  RandomStream(const SampleKey& sample, Purpose purpose)
      : key_{sample.seed, std::bit_cast<std::uint64_t>(checked_disorder("disorder", sample.disorder))},
        counter_{0, sample.index, static_cast<std::uint64_t>(checked_size("size", sample.size)), 0} {
    // A byte for each. All but the first are zero for the paper's model.
    const auto byte = [](auto value, unsigned number) { return static_cast<std::uint64_t>(value) << 8U * number; };
    counter_[3] = byte(sample.distribution, 0) | byte(sample.symmetry, 1) |
                  byte(sample.dimension == 3 ? 0 : sample.dimension, 2) | byte(purpose, 3);
    if (!sample.scanned_energy) return;
    const double energy = canonical_disorder(*sample.scanned_energy) + 0.0;
    const PhiloxCounter mixed = philox({std::bit_cast<std::uint64_t>(energy), 0, 0, 0}, key_);
    key_ = {mixed[0], mixed[1]};
  }

  [[nodiscard]] constexpr PhiloxCounter bits(std::uint64_t number) const {
    return philox({number, counter_[1], counter_[2], counter_[3]}, key_);
  }

  /// Four numbers that are uniform in (0, 1), for each `number`.
  [[nodiscard]] Four uniform(std::uint64_t number) const {
    const PhiloxCounter words = bits(number);
    Four values{};
    for (std::size_t i = 0; i < 4; ++i) values[i] = (static_cast<double>(words[i] >> 12U) + 0.5) * 0x1p-52;
    return values;
  }

 private:
  PhiloxKey key_;
  PhiloxCounter counter_;
};

// Of πx. A GPU's own functions for any angle would need a stack.
#ifdef __CUDA_ARCH__
__device__ inline double cos_pi(double x) { return cospi(x); }
__device__ inline double sin_pi(double x) { return sinpi(x); }
__device__ inline double tan_pi(double x) { return sinpi(x) / cospi(x); }
#else
inline double cos_pi(double x) { return std::cos(std::numbers::pi * x); }
inline double sin_pi(double x) { return std::sin(std::numbers::pi * x); }
inline double tan_pi(double x) { return std::tan(std::numbers::pi * x); }
#endif

/// Turns four numbers that are uniform in (0, 1) into four site energies.
MFSS_ANYWHERE Four site_energies(Distribution distribution, double disorder, Four u) {
  if (distribution == Distribution::gaussian) {  // Box–Muller
    const double first = disorder / std::sqrt(12.0) * std::sqrt(-2 * std::log(u[0]));
    const double second = disorder / std::sqrt(12.0) * std::sqrt(-2 * std::log(u[2]));
    return {first * cos_pi(2 * u[1]), first * sin_pi(2 * u[1]), second * cos_pi(2 * u[3]), second * sin_pi(2 * u[3])};
  }
  for (double& value : u) value -= 0.5;
  if (distribution == Distribution::cauchy) u = {tan_pi(u[0]), tan_pi(u[1]), tan_pi(u[2]), tan_pi(u[3])};
  for (double& value : u) value *= disorder;
  return u;
}

/// The energies of so many sites, from the key's distribution.
std::vector<double> draw_site_energies(const SampleKey& key, std::size_t sites);

}  // namespace mfss
