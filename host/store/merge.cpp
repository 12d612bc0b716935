#include "mfss/store/merge.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "mfss/store/atomic_file.hpp"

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
  if (!all.model() && all.damaged().empty()) throw std::invalid_argument("the folders hold no samples");
  return all;
}

std::size_t bytes_of(const SampleRecord& record) {
  std::size_t bytes = 0;
  for (const Moments& state : record.moments) {
    bytes += 2 * sizeof(double) * state.r.size();
    for (const Histogram& histogram : state.histograms) bytes += sizeof(std::uint32_t) * histogram.counts.size();
  }
  return bytes;
}

/// Returns the number of files that it wrote.
std::size_t pack(const Store& store, int size, const fs::path& out) {
  std::vector<SampleRecord> batch;
  std::size_t bytes = 0;
  std::size_t files = 0;
  const auto write = [&] {
    files += write_mixed_samples(out, *store.model(), size, std::exchange(batch, {}));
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

}  // namespace

MergeSummary merge(const std::vector<fs::path>& sources, const fs::path& out) {
  const Store store = joined(sources, out);
  prepare_folder(out);
  MergeSummary summary{.files_read = store.file_count(), .damaged = store.damaged()};
  for (const auto& [point, indices] : store.samples()) summary.samples += indices.size();
  summary.duplicates = store.record_count() - summary.samples;
  for (const int size : store.sizes()) {
    summary.files_written += pack(store, size, out);
    for (const fs::path& file : store.own_files(size)) fs::remove(file);
  }

  // With the campaign, `status` can tell what is still wanted.
  std::optional<fs::path> newest;
  for (fs::path copy : sources) {
    copy /= kCampaignCopy;
    if (fs::is_regular_file(copy) && (!newest || fs::last_write_time(copy) > fs::last_write_time(*newest)))
      newest = copy;
  }
  if (newest && !fs::exists(out / kCampaignCopy)) fs::copy_file(*newest, out / kCampaignCopy);
  return summary;
}

}  // namespace mfss
