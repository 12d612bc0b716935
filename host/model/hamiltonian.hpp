// The Anderson Hamiltonian on a periodic cubic lattice: Eq. (1) of Phys. Rev. B 84, 134209 (2011).
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace mfss {

constexpr std::size_t site_count(int size) { return static_cast<std::size_t>(size) * size * size; }

/// The six neighbours of site x + L(y + Lz).
std::array<int, 6> neighbours(int size, int site);

struct Interval {
  double low = 0, high = 0;
};

/// H = Σ ε_i |i⟩⟨i| + Σ_⟨ij⟩ |i⟩⟨j|.
struct Hamiltonian {
  int size = 0;
  std::vector<double> potential;
};

/// Hx by a plain loop: the definition that the fast kernels are checked against.
std::vector<double> multiply(const Hamiltonian& hamiltonian, std::span<const double> x);

/// An interval that is certain to hold the whole spectrum.
Interval gershgorin_bounds(const Hamiltonian& hamiltonian);

}  // namespace mfss
