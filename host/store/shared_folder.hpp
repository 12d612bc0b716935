// Reading a folder that other processes change meanwhile, perhaps from other nodes of a network file system.
#pragma once

#include <algorithm>
#include <cstddef>
#include <future>
#include <optional>
#include <span>
#include <system_error>
#include <thread>
#include <type_traits>
#include <vector>

#include "host/base/parallel.hpp"
#include "host/store/sample_file.hpp"

namespace mfss {

/// The system's answer that a name leads nowhere (ENOENT), or no longer to the file that was opened (NFS's ESTALE).
class StaleFile : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

bool means_stale(int error_number);

/// Whether the name is no longer in its folder.
bool is_gone(const std::filesystem::path& path);

/// What `read` gives for the opened file, or nothing if the file has been removed. A file that goes while it is read
/// may look cut short, and is not called damaged for that.
template <typename Read>
auto read_unless_gone(const std::filesystem::path& path, const Read& read)
    -> std::optional<std::invoke_result_t<Read, const SampleFile&>> {
  constexpr int kMostAttempts = 8;  // a stale handle is mended by opening again, so a few are plenty
  for (int attempt = 1;; ++attempt) {
    try {
      return read(SampleFile(path));
    } catch (const StaleFile&) {
      if (is_gone(path)) return std::nullopt;
      if (attempt == kMostAttempts) throw;
      std::this_thread::sleep_for(std::chrono::milliseconds(attempt * attempt));
    } catch (const DamagedFile&) {
      if (is_gone(path)) return std::nullopt;
      throw;
    }
  }
}

// Listing a folder takes time, so it can miss both a file that is removed meanwhile and the new one that has its
// samples. A merge therefore changes the folder's mark after writing its files and before removing any. A listing
// during which the mark stayed the same has every sample.
std::string read_merge_mark(const std::filesystem::path& folder);
void change_merge_mark(const std::filesystem::path& folder);

/// Makes the folder's names survive a power cut. Returns errno, or zero, also where the file system has no such step.
int sync_folder(const std::filesystem::path& folder);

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
