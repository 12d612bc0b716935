// Which sites a Hamiltonian couples, as a table. A solver that works from it knows nothing of the lattice.
#pragma once

#include <span>
#include <vector>

namespace mfss {

/// The entries of H off its diagonal, row by row: those of row i are numbers starts[i] to starts[i + 1] − 1.
struct HoppingPattern {
  [[nodiscard]] int sites() const { return static_cast<int>(starts.size()) - 1; }
  [[nodiscard]] std::span<const int> neighbours_of(int site) const {
    return std::span(columns).first(starts[site + 1]).subspan(starts[site]);
  }
  bool operator==(const HoppingPattern&) const = default;

  std::vector<int> starts{0};
  std::vector<int> columns;
};

/// Of the periodic cubic lattice.
HoppingPattern cubic_hopping(int size);

}  // namespace mfss
