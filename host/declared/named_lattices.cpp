// The lattices that have a name. Each is given by its sites, and its hops join the nearest neighbours.
#include <algorithm>

#include "host/base/errors.hpp"
#include "host/declared/declaration.hpp"
#include "host/text/words.hpp"

namespace mfss::declared {
namespace {

using Position = std::array<double, 4>;

struct NamedLattice {
  std::string name;
  int dimension;
  double cosine;  ///< of the angle between the first two axes
  std::vector<Position> sites;
};

const std::vector<NamedLattice>& named_lattices() {
  static const std::vector<NamedLattice> kLattices{
      {"square", 2, 0, {{0, 0}}},
      {"triangular", 2, 0.5, {{0, 0}}},
      {"honeycomb", 2, 0.5, {{1.0 / 3, 1.0 / 3}, {2.0 / 3, 2.0 / 3}}},
      {"kagome", 2, 0.5, {{0, 0}, {0.5, 0}, {0, 0.5}}},
      {"cubic", 3, 0, {{0, 0, 0}}},
      {"bcc", 3, 0, {{0, 0, 0}, {0.5, 0.5, 0.5}}},
      {"fcc", 3, 0, {{0, 0, 0}, {0, 0.5, 0.5}, {0.5, 0, 0.5}, {0.5, 0.5, 0}}},
      {"diamond",
       3,
       0,
       {{0, 0, 0},
        {0, 0.5, 0.5},
        {0.5, 0, 0.5},
        {0.5, 0.5, 0},
        {0.25, 0.25, 0.25},
        {0.25, 0.75, 0.75},
        {0.75, 0.25, 0.75},
        {0.75, 0.75, 0.25}}},
      {"lieb", 3, 0, {{0, 0, 0}, {0.5, 0, 0}, {0, 0.5, 0}, {0, 0, 0.5}}},
      {"lieb", 2, 0, {{0, 0}, {0.5, 0}, {0, 0.5}}}};
  return kLattices;
}

const NamedLattice& lattice_named(const std::string& name, std::optional<int> dimension) {
  std::vector<std::string> names;
  for (const NamedLattice& lattice : named_lattices()) {
    if (lattice.name == name && dimension.value_or(lattice.dimension) == lattice.dimension) return lattice;
    if (std::ranges::count(names, lattice.name) == 0) names.push_back(lattice.name);
  }
  if (std::ranges::count(names, name) > 0)
    throw bad_input("model.dimension: the {} lattice does not have {}; leave the key out", name, *dimension);
  throw bad_input("model.lattice: {} is not known; choose from {}", text::quote(name), text::join(names, ", "));
}

}  // namespace

std::vector<Term> named_lattice(const std::string& name, std::optional<int> dimension, Declaration& declaration) {
  const NamedLattice& lattice = lattice_named(name, dimension);
  declaration.lattice = name;
  declaration.dimension = lattice.dimension;
  for (char letter = 'A'; const Position& position : lattice.sites) declaration.sites.push_back({{letter++}, position});

  std::vector<std::pair<double, Term>> pairs;  // each once, with the square of its distance
  for (int from = 0; from < std::ssize(lattice.sites); ++from) {
    for (int to = from; to < std::ssize(lattice.sites); ++to) {
      for (int neighbour = 0; std::cmp_less(neighbour, cells_of(3, lattice.dimension)); ++neighbour) {
        Term hop{.from = from, .to = to, .matrix = unit_matrix(declaration.orbitals)};
        Position step{};
        for (int axis = 0, rest = neighbour; axis < lattice.dimension; ++axis, rest /= 3) {
          hop.cell[axis] = rest % 3 - 1;
          step[axis] = lattice.sites[to][axis] + hop.cell[axis] - lattice.sites[from][axis];
        }
        if (from == to && hop.cell <= CellOffset{}) continue;
        pairs.emplace_back(
            step[0] * step[0] + step[1] * step[1] + step[2] * step[2] + 2 * lattice.cosine * step[0] * step[1], hop);
      }
    }
  }
  const double nearest = std::ranges::min_element(pairs, {}, [](const auto& pair) { return pair.first; })->first;
  std::vector<Term> hops;
  for (const auto& [square, hop] : pairs) {
    if (square < 1.01 * nearest) hops.push_back(hop);  // the next neighbours are at least 15% further
  }
  return hops;
}

}  // namespace mfss::declared
