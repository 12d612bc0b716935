// The built-in models. Each draws H = Σ ε_i |i⟩⟨i| + Σ_bonds (t_ij |i⟩⟨j| + h.c.) on a lattice, with an independent t
// on each bond.
#pragma once

#include "host/model/lattice.hpp"
#include "host/model/random_stream.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {

struct Model {
  std::string_view name;
  Lattice (*lattice)(int size, int dimension);
  int components;  ///< of a site
  bool is_complex;
  /// Whether H commutes with time reversal, T(ψ↑, ψ↓) = (−ψ↓*, ψ↑*). Every level is then a Kramers pair, whose states
  /// all have the same intensity, and it counts as one state.
  bool has_kramers_pairs;
  /// Makes the matrix t, row by row, from four numbers that are uniform in (0, 1).
  void (*draw_hop)(const Four& uniform, std::span<ComplexNumber> t);
};

const Model& model_of(Symmetry symmetry);
std::vector<Symmetry> all_symmetries();
/// "orthogonal, unitary, …"
std::string symmetry_names();

/// Only this model has the stencil kernels, and with them the filter.
constexpr bool is_papers_model(Symmetry symmetry, int dimension) {
  return symmetry == Symmetry::orthogonal && dimension == 3;
}

/// What all samples of a model and a size have in common.
struct Structure {
  Lattice lattice;
  int components;
  BondEntries entries;
};

/// Built once, and shared. Throws std::invalid_argument if H would have too many entries to count in 32 bits.
std::shared_ptr<const Structure> structure_of(Symmetry symmetry, int dimension, int size);

SparseHamiltonian draw_hamiltonian(const SampleKey& key);

}  // namespace mfss
