#include "run/ranks/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace mfss {
namespace {

/// Each GPU goes to the process with the fewest so far, among those that may use it. A process that is left without
/// one joins the least used of its own.
std::map<std::string, int> deal_gpus(std::span<const NodeProcess> node, std::size_t own) {
  std::map<std::string, std::vector<std::size_t>> candidates;
  for (std::size_t i = 0; i < node.size(); ++i) {
    for (const std::string& gpu : node[i].gpu_uuids) candidates[gpu].push_back(i);
  }
  std::vector<std::vector<std::string>> dealt(node.size());
  std::map<std::string, int> users;
  const auto deal = [&](const std::string& gpu, std::size_t process) {
    dealt[process].push_back(gpu);
    ++users[gpu];
  };
  const auto claim = [&](std::size_t i) { return std::pair(dealt[i].size(), node[i].gpu_uuids.size()); };
  for (const auto& [gpu, processes] : candidates) deal(gpu, std::ranges::min(processes, {}, claim));
  for (std::size_t i = 0; i < node.size(); ++i) {
    if (dealt[i].empty() && !node[i].gpu_uuids.empty())
      deal(std::ranges::min(node[i].gpu_uuids, {}, [&](const std::string& gpu) { return users[gpu]; }), i);
  }
  std::map<std::string, int> result;
  for (const std::string& gpu : dealt[own]) result[gpu] = users[gpu];
  return result;
}

}  // namespace

NodeShare share_of(std::span<const NodeProcess> node, std::size_t own, double most_cores) {
  std::map<int, int> users;
  for (const NodeProcess& process : node) {
    for (const int core : process.cores) ++users[core];
  }
  const double scale = std::min(1.0, most_cores / static_cast<double>(users.size()));
  NodeShare share{.processes = static_cast<int>(node.size()), .gpu_sharers = 0, .dealt_gpus = deal_gpus(node, own)};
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
