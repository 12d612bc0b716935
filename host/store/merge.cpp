#include "host/store/merge.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <utility>

#include "host/store/atomic_file.hpp"
#include "host/store/sample_writer.hpp"
#include "host/store/shared_folder.hpp"
#include "host/store/study.hpp"

namespace mfss {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kPackBytes = std::size_t{32} << 20U;

Store joined(const std::vector<fs::path>& sources, const fs::path& out) {
  Store all(out, true);
  std::vector<fs::path> seen{out};
  for (const fs::path& source : sources) {
    std::error_code ignored;
    if (!fs::is_directory(source, ignored))
      throw std::invalid_argument(fmt::format("{} is not a folder", source.string()));
    if (std::ranges::any_of(seen, [&](const fs::path& other) { return fs::equivalent(source, other, ignored); }))
      continue;
    seen.push_back(source);
    all.include(source, true);
  }
  if (all.study() == nullptr && all.damaged().empty()) throw std::invalid_argument("the folders hold no samples");
  return all;
}

/// Returns the files that it wrote.
std::vector<fs::path> pack(const Store& store, SampleSize size, const fs::path& out) {
  std::vector<SampleRecord> batch;
  std::size_t bytes = 0;
  std::vector<fs::path> files;
  const auto write = [&] {
    std::ranges::move(write_samples(out, *store.study(), size, std::exchange(batch, {})), std::back_inserter(files));
    bytes = 0;
  };
  store.read_records(size, [&](SampleRecord& record) {
    bytes += bytes_of(record);
    batch.push_back(std::move(record));
    if (bytes >= kPackBytes) write();
  });
  write();
  return files;
}

/// So that the next read is of what the disk holds.
void drop_from_cache([[maybe_unused]] const fs::path& path) {
#ifdef POSIX_FADV_DONTNEED
  if (const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC); file >= 0) {
    posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
    close(file);
  }
#endif
}

/// Whether the new files are on the disk and read back. False if another merge has packed one of them in its turn.
bool are_safe(const std::vector<fs::path>& packs, const fs::path& out) {
  if (const int error = sync_folder(out); error != 0) {
    throw std::runtime_error(fmt::format("cannot flush {} to the disk: {}; the old files are kept", out.string(),
                                         std::generic_category().message(error)));
  }
  return std::ranges::all_of(packs, [](const fs::path& path) {
    drop_from_cache(path);
    try {
      return read_unless_gone(path,
                              [](const SampleFile& file) {
                                file.verify();
                                return true;
                              })
          .has_value();
    } catch (const DamagedFile& damage) {
      unlink(path.c_str());
      throw std::runtime_error(
          fmt::format("the new file {}; it is removed, and the old files are kept", damage.what()));
    }
  });
}

void remove_packed(const std::vector<fs::path>& files, const fs::path& out) {
  change_merge_mark(out);
  for (const fs::path& file : files) {
    std::error_code error;
    fs::remove(file, error);
    if (error && !means_stale(error.value()) && !is_gone(file))
      throw std::runtime_error(fmt::format("cannot remove {}, which is packed: {}", file.string(), error.message()));
  }
}

}  // namespace

MergeSummary merge(const std::vector<fs::path>& sources, const fs::path& out) {
  const Store store = joined(sources, out);
  prepare_folder(out);
  MergeSummary summary{.files_read = store.file_count(), .damaged = store.damaged()};
  for (const auto& [point, indices] : store.samples()) summary.samples += indices.size();
  summary.duplicates = store.record_count() - summary.samples;
  for (const SampleSize size : store.all_sizes()) {
    const std::vector<fs::path> packs = pack(store, size, out);
    summary.files_written += packs.size();
    const std::vector<fs::path> old = store.own_files(size);
    if (are_safe(packs, out) && !old.empty()) remove_packed(old, out);
  }

  // With the campaign, `status` can tell what is still wanted.
  std::optional<fs::path> newest;
  for (fs::path copy : sources) {
    copy /= kCampaignCopy;
    if (fs::is_regular_file(copy) && (!newest || fs::last_write_time(copy) > fs::last_write_time(*newest)))
      newest = copy;
  }
  if (newest && !fs::exists(out / kCampaignCopy)) {
    std::ifstream copy(*newest, std::ios::binary);
    if (!copy) throw std::runtime_error(fmt::format("cannot read {}", newest->string()));
    write_atomically(out / kCampaignCopy, std::string(std::istreambuf_iterator<char>(copy), {}));
  }
  return summary;
}

}  // namespace mfss
