// The order in which the direct solver eliminates the rows of a matrix, as the tree of a nested dissection.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <typeindex>
#include <vector>

#include "host/model/sparse_hamiltonian.hpp"
#include "host/solve/separators.hpp"
#include "mfss/sample.hpp"

namespace mfss {

/// Unknowns that are eliminated together. All numbers are positions in the order of elimination.
struct Front {
  [[nodiscard]] int rows() const { return pivots + static_cast<int>(border.size()); }
  /// The row of a position among the pivots followed by the border.
  [[nodiscard]] int row_of(int position) const;

  int first = 0, pivots = 0;  ///< the pivots are consecutive
  std::vector<int> border;    ///< rising: the later unknowns that they are coupled to by then
  std::vector<int> children;  ///< the fronts whose updates it takes in
  int depth = 0;              ///< below the root
  /// The first `apart` pivots never become coupled to the next `apart`, so that block of the factor stays zero. It is a
  /// multiple of 16.
  int apart = 0;
};

/// A hopping entry below the diagonal of a front.
struct Hop {
  int row, column;
};

struct Dissection {
  /// The entries of H, off the diagonal, that are the front's own. Only for the cubic lattice.
  [[nodiscard]] std::vector<Hop> hops(const Front& front) const;
  [[nodiscard]] double flops() const;

  int size = 0;  ///< L of the cubic lattice; 0 for any other tree
  std::vector<int> site_at, position_of;
  std::vector<Front> fronts;  ///< children first; the root, which has no border, is last
};

/// On the diagonal planes, which halves the work against a general ordering. Built once for each L, and shared.
std::shared_ptr<const Dissection> dissect(int size);

/// Nested dissection: a separator cuts the graph into pieces, which are ordered first, each in the same way. Component
/// c of site i is row i · components + c, and a site's rows stay together. Pieces of up to `leaf_rows` are not cut
/// further: more fronts would cost more than the flops that they save.
Dissection dissect(const SiteGraph& graph, int components = 1, int leaf_rows = 48);

/// Fills in the borders of a tree that has all else.
void find_borders(Dissection& tree, const HoppingPattern& hopping);

class Ordering {
 public:
  Ordering(std::shared_ptr<const HoppingPattern> hopping, Dissection dissection)
      : pattern(std::move(hopping)), tree(std::make_shared<Dissection>(std::move(dissection))) {}

  /// A backend's tables for this order. `make` gives them the first time that a type and a `variant` are asked for.
  template <typename Tables, typename Make>
  std::shared_ptr<const Tables> tables(const std::vector<int>& variant, const Make& make) const {
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<const void>& entry = tables_[{typeid(Tables), variant}];
    if (!entry) entry = std::make_shared<Tables>(make());
    return std::static_pointer_cast<const Tables>(entry);
  }

  const std::shared_ptr<const HoppingPattern> pattern;
  const std::shared_ptr<const Dissection> tree;

 private:
  mutable std::mutex mutex_;
  mutable std::map<std::pair<std::type_index, std::vector<int>>, std::shared_ptr<const void>> tables_;
};

struct Structure;

/// Of a built-in model. Built once for each structure, and shared.
std::shared_ptr<const Ordering> ordering_of(const std::shared_ptr<const Structure>& structure);

/// Of any matrix. The last few are remembered, and given again for the same pattern and positions.
std::shared_ptr<const Ordering> ordering_of(const std::shared_ptr<const HoppingPattern>& pattern,
                                            const Positions& positions);

}  // namespace mfss
