// A model that a user's own function draws.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "host/model/lattice.hpp"
#include "host/model/sample.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {

struct UserSample {
  SparseHamiltonian hamiltonian;
  Positions positions;  ///< one for each row, within [0, L) along each of one to four axes; a graph has none
};

struct UserModel {
  /// What the first sample of a size has shown.
  struct Cost {
    double flops = 0;  ///< of a factorisation
    std::size_t bytes = 0;
  };

  /// Any thread may call it. The same key must give the same sample.
  std::function<UserSample(const SampleKey&)> draw;
  std::map<int, Cost> costs;            ///< by size
  std::set<int> partly_filled = {};     ///< the sizes whose positions fill only a part of the lattice
  std::vector<std::string> notes = {};  ///< what was assumed about the model
  std::function<UserSample(const SampleKey&)> draw_bar = {};  ///< either function may be missing
};

/// For each row, the number x + L(y + L(z + …)) of the unit cell that it lies in. Throws std::invalid_argument, naming
/// the row, if one lies in none. In a graph, whose dimension is 0, each row is a cell.
std::vector<int> cells_of_rows(const UserSample& sample, int size, int dimension);

/// A weighted sum of the entries and the positions, which tells samples apart. Unlike a hash it hardly changes when
/// another machine rounds an entry differently.
double signature_of(const UserSample& sample);
/// That of a few thousand of its rows, since all would take as long as its exponents.
double signature_of_bar(const UserSample& bar);
bool is_same_signature(double first, double second);

}  // namespace mfss
