// The order in which the direct solver eliminates the rows of a matrix. It depends on the pattern of entries alone.
#pragma once

#include <map>
#include <mutex>
#include <typeindex>

#include "host/model/models.hpp"
#include "host/solve/dissection.hpp"
#include "host/solve/separators.hpp"

namespace mfss {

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

/// Of a built-in model. Built once for each structure, and shared.
std::shared_ptr<const Ordering> ordering_of(const std::shared_ptr<const Structure>& structure);

/// Of any matrix. The last few are remembered, and given again for the same pattern and positions.
std::shared_ptr<const Ordering> ordering_of(const std::shared_ptr<const HoppingPattern>& pattern,
                                            const Positions& positions);

}  // namespace mfss
