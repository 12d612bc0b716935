// The built-in models. Each draws H = Σ ε_i |i⟩⟨i| + Σ_bonds (t_ij |i⟩⟨j| + h.c.) on a lattice, with an independent t
// on each bond.
#pragma once

#include "host/model/lattice.hpp"
#include "host/model/model.hpp"
#include "host/model/random.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {

struct SymmetryClass {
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

const SymmetryClass& class_of(Symmetry symmetry);
std::vector<Symmetry> all_symmetries();
/// "orthogonal, unitary, …"
std::string symmetry_names();

/// What all samples of a model and a size have in common.
struct Structure {
  Lattice lattice;
  int components;
  BondEntries entries;
};

/// Built once, and shared. Throws std::invalid_argument if H would have too many entries to count in 32 bits.
std::shared_ptr<const Structure> structure_of(Symmetry symmetry, int dimension, int size);

/// With all its hops, also for the paper's model.
SparseHamiltonian draw_hamiltonian(const SampleKey& key);

/// By default the paper's.
std::shared_ptr<const Model> built_in_model(Symmetry symmetry = Symmetry::orthogonal, int dimension = 3,
                                            Distribution distribution = Distribution::box);

}  // namespace mfss
