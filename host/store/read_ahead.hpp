#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <future>
#include <span>
#include <thread>
#include <type_traits>
#include <vector>

namespace mfss {

/// How many files to read at a time.
constexpr std::size_t kReadAheadFiles = 128;

/// The result or the exception of `read` for each item, in their order. A file that is not cached costs mostly waiting,
/// so this uses more threads than there may be cores.
template <typename Item, typename Read>
auto read_together(std::span<const Item> items, const Read& read) {
  constexpr std::size_t kThreads = 8;
  using Result = std::invoke_result_t<Read, const Item&>;
  std::vector<std::packaged_task<Result(const Item&)>> tasks;
  std::vector<std::future<Result>> results;
  tasks.reserve(items.size());
  results.reserve(items.size());
  while (tasks.size() < items.size()) results.push_back(tasks.emplace_back(read).get_future());

  std::atomic<std::size_t> next = 0;
  const auto serve = [&] {
    for (std::size_t i = next++; i < items.size(); i = next++) tasks[i](items[i]);
  };
  std::vector<std::jthread> helpers;
  while (helpers.size() + 1 < std::min(kThreads, items.size())) helpers.emplace_back(serve);
  serve();
  helpers.clear();
  return results;
}

}  // namespace mfss
