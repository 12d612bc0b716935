// A disordered sample is a pure function of its key.
#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <vector>

namespace mfss {

/// The values are part of the key of a sample, and so never change.
enum class Distribution : std::uint8_t {
  box = 0,       ///< uniform on [−W/2, W/2]
  gaussian = 1,  ///< σ = W/√12, the variance of the box
  cauchy = 2,    ///< of half-width W
};

/// The built-in models, which host/model/built_in.cpp defines. These values are part of the key too.
enum class Symmetry : std::uint8_t {
  orthogonal = 0,  ///< hopping 1
  unitary = 1,     ///< a random phase on each bond
  symplectic = 2,  ///< two components, and a random element of SU(2) on each bond
};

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

struct State {
  SampleKey key;
  double target = 0, energy = 0, residual = 0;
  /// At x + L(y + L(z + …)). In a complex model each site of `psi` has its components in turn, and each of those its
  /// real and its imaginary part.
  std::vector<double> psi, potential;
};

enum class SampleKind : std::uint8_t {
  lattice,  ///< L^d cells, which give eigenstates
  bar,      ///< L wide and far longer, which gives Lyapunov exponents
};

/// The samples of one kind and one L. They share their files, their solver and their cost.
struct SampleSize {
  bool operator==(const SampleSize&) const = default;
  auto operator<=>(const SampleSize& other) const { return std::tie(kind, side) <=> std::tie(other.kind, other.side); }

  int side = 0;
  SampleKind kind = SampleKind::lattice;
};

/// A point of a campaign's grid. Lattices come before bars, and then they go by L.
struct Point {
  [[nodiscard]] SampleSize sample_size() const { return {size, kind}; }
  bool operator==(const Point&) const = default;
  auto operator<=>(const Point& other) const {
    return std::tie(kind, size, control) <=> std::tie(other.kind, other.size, other.control);
  }

  int size = 0;        ///< L
  double control = 0;  ///< the value of the control parameter: W, or in a scan in energy E
  SampleKind kind = SampleKind::lattice;
};

/// Numbers of samples.
using Counts = std::map<Point, std::uint64_t>;

}  // namespace mfss
