#include "campaign/ranks/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace mfss {

NodeShare share_of(std::span<const NodeProcess> node, std::size_t own, double most_cores) {
  std::map<int, int> users;
  for (const NodeProcess& process : node) {
    for (const int core : process.cores) ++users[core];
  }
  const double scale = std::min(1.0, most_cores / static_cast<double>(users.size()));
  NodeShare share{.processes = static_cast<int>(node.size()), .gpu_sharers = 0};
  // Rounding the running total, and not each part, gives every core to someone.
  double total = 0;
  for (std::size_t i = 0; i < node.size(); ++i) {
    const double before = total;
    for (const int core : node[i].cores) total += scale / users[core];
    if (i == own) {
      share.cores = std::max(1, static_cast<int>(std::floor(total + 1e-6) - std::floor(before + 1e-6)));
      share.gpu_position = share.gpu_sharers;
    }
    if (node[i].visible_gpus == node[own].visible_gpus) ++share.gpu_sharers;
  }
  return share;
}

}  // namespace mfss
