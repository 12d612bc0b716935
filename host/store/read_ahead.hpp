#pragma once

#include <algorithm>
#include <cstddef>
#include <future>
#include <span>
#include <type_traits>
#include <vector>

#include "host/base/parallel.hpp"

namespace mfss {

/// How many files to read at a time.
constexpr std::size_t kReadAheadFiles = 128;

/// The result or the exception of `read` for each item, in their order. A file that is not cached costs mostly waiting,
/// so this uses more threads than there may be cores.
template <typename Item, typename Read>
auto read_together(std::span<const Item> items, const Read& read) {
  constexpr int kThreads = 8;
  using Result = std::invoke_result_t<Read, const Item&>;
  std::vector<std::packaged_task<Result(const Item&)>> tasks;
  std::vector<std::future<Result>> results;
  tasks.reserve(items.size());
  results.reserve(items.size());
  while (tasks.size() < items.size()) results.push_back(tasks.emplace_back(read).get_future());

  parallel_for(items.size(), {.threads = kThreads}, [&](std::size_t i) { tasks[i](items[i]); });
  return results;
}

}  // namespace mfss
