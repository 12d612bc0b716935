#include "host/model/built_in.hpp"

#include <algorithm>
#include <climits>
#include <map>
#include <mutex>
#include <numbers>

#include "host/base/errors.hpp"

namespace mfss {
namespace {

ComplexNumber with_phase(double length, double turns) { return std::polar(length, 2 * std::numbers::pi * turns); }

void unit_hop(const Four& /*uniform*/, std::span<ComplexNumber> t) { t[0] = 1; }

void random_phase(const Four& uniform, std::span<ComplexNumber> t) { t[0] = with_phase(1, uniform[0]); }

/// Under the Haar measure (a, b) is uniform on the sphere |a|² + |b|² = 1, and then |a|² and both phases are uniform.
void random_su2(const Four& uniform, std::span<ComplexNumber> t) {
  const ComplexNumber a = with_phase(std::sqrt(uniform[0]), uniform[1]);
  const ComplexNumber b = with_phase(std::sqrt(1 - uniform[0]), uniform[2]);
  std::ranges::copy(std::array{a, b, -std::conj(b), std::conj(a)}, t.begin());
}

/// In the order of the enumeration Symmetry.
constexpr std::array kClasses{
    SymmetryClass{"orthogonal", hypercubic, 1, false, false, unit_hop},
    SymmetryClass{"unitary", hypercubic, 1, true, false, random_phase},
    SymmetryClass{"symplectic", hypercubic, 2, true, true, random_su2},
};

class BuiltInModel final : public Model {
 public:
  BuiltInModel(Symmetry of_hops, int axes, Distribution of_sites) : Model(of_hops, axes), distribution_(of_sites) {}

  [[nodiscard]] std::string name(SampleKind /*kind*/) const override { return std::string(kBuiltInName); }
  [[nodiscard]] std::optional<Distribution> distribution() const override { return distribution_; }
  [[nodiscard]] bool is_built_in() const override { return true; }

  [[nodiscard]] std::string describe(SampleKind /*kind*/, std::optional<double> disorder) const override {
    return fmt::format("{}{}, {} disorder{}", kBuiltInName,
                       is_papers() ? "" : fmt::format(", {}, d = {}", name_of(symmetry), dimension),
                       name_of(distribution_), disorder ? fmt::format(" {}", *disorder) : "");
  }

  [[nodiscard]] Sample draw(const SampleKey& key) const override {
    return {is_papers() ? with_stencil({key.size, draw_potential(key)}) : draw_hamiltonian(key)};
  }

  [[nodiscard]] AnyBar draw_bar(const SampleKey& key, double energy) const override { return Bar(key, energy); }

 private:
  Distribution distribution_;
};

}  // namespace

const SymmetryClass& class_of(Symmetry symmetry) { return kClasses.at(static_cast<std::size_t>(symmetry)); }

std::string_view name_of(Symmetry symmetry) { return class_of(symmetry).name; }

std::vector<Symmetry> all_symmetries() {
  std::vector<Symmetry> all(kClasses.size());
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = static_cast<Symmetry>(i);
  return all;
}

std::string symmetry_names() {
  std::string names;
  for (const SymmetryClass& model : kClasses) names += fmt::format("{}{}", names.empty() ? "" : ", ", model.name);
  return names;
}

Symmetry parse_symmetry(std::string_view label, std::string_view name) {
  const auto* found = std::ranges::find(kClasses, name, &SymmetryClass::name);
  if (found != kClasses.end()) return static_cast<Symmetry>(found - kClasses.begin());
  throw bad_input("{}: \"{}\" is not a symmetry class; choose from {}", labelled(label), name, symmetry_names());
}

std::shared_ptr<const Structure> structure_of(Symmetry symmetry, int dimension, int size) {
  const SymmetryClass& model = class_of(symmetry);
  const std::size_t cells = cells_of(checked_size("size", size), checked_dimension("dimension", dimension));
  if (cells * 2 * dimension * model.components * model.components > INT_MAX)
    throw bad_input("{}: {} is too large in {} dimensions; H may have 2³¹ entries", labelled("size"), size, dimension);

  static std::mutex mutex;
  static std::map<std::tuple<Symmetry, int, int>, std::shared_ptr<const Structure>> known;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const Structure>& entry = known[{symmetry, dimension, size}];
  if (!entry) {
    Lattice lattice = model.lattice(size, dimension);
    BondEntries entries(lattice, model.components);
    entry = std::make_shared<Structure>(Structure{std::move(lattice), model.components, std::move(entries)});
  }
  return entry;
}

SparseHamiltonian draw_hamiltonian(const SampleKey& key) {
  const SymmetryClass& model = class_of(key.symmetry);
  const std::shared_ptr<const Structure> structure = structure_of(key.symmetry, key.dimension, key.size);
  const BondEntries& entries = structure->entries;
  SparseHamiltonian hamiltonian{.pattern = {structure, &entries.pattern}};
  for (const double energy : draw_site_energies(key, structure->lattice.sites()))
    hamiltonian.diagonal.insert(hamiltonian.diagonal.end(), model.components, energy);

  std::vector<ComplexNumber> hops(entries.pattern.columns.size());
  std::vector<ComplexNumber> t(model.components * model.components);
  const RandomStream stream(key, RandomStream::Purpose::hopping);
  for (std::size_t bond = 0; bond < structure->lattice.bonds.size(); ++bond) {
    model.draw_hop(stream.uniform(bond), t);
    for (std::size_t i = 0; i < t.size(); ++i) {
      hops[entries.forward[bond * t.size() + i]] = t[i];
      hops[entries.backward[bond * t.size() + i]] = std::conj(t[i]);
    }
  }
  if (model.is_complex) {
    hamiltonian.complex_hops = std::move(hops);
  } else {
    for (const ComplexNumber hop : hops) hamiltonian.real_hops.push_back(hop.real());
  }
  return hamiltonian;
}

std::shared_ptr<const Model> built_in_model(Symmetry symmetry, int dimension, Distribution distribution) {
  return std::make_shared<BuiltInModel>(symmetry, dimension, distribution);
}

}  // namespace mfss
