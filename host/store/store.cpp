#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <unordered_set>
#include <utility>

#include "host/base/errors.hpp"
#include "host/model/own_model.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/shared_folder.hpp"
#include "host/store/study.hpp"
#include "host/store/user_block.hpp"
#include "mfss/store.hpp"

namespace mfss {

bool IndexSet::contains(std::uint64_t index) const {
  const auto word = words_.find(index / 64);
  return word != words_.end() && (word->second >> index % 64 & 1U) != 0;
}

std::uint64_t IndexSet::count_below(std::uint64_t end) const {
  std::uint64_t count = 0;
  for (const auto& [position, bits] : words_) {
    if (position < end / 64) count += std::popcount(bits);
    if (position == end / 64) count += std::popcount(bits & ((std::uint64_t{1} << end % 64) - 1));
  }
  return count;
}

void IndexSet::for_each(const std::function<void(std::uint64_t)>& visit) const {
  for (auto [position, bits] : words_) {
    for (std::uint64_t left = bits; left != 0; left &= left - 1) visit(64 * position + std::countr_zero(left));
  }
}

Store::Store(const std::filesystem::path& folder, bool verify, const std::function<void()>& poll) {
  include(folder, verify, poll);
}

void Store::include(const std::filesystem::path& other, bool verify, const std::function<void()>& poll) {
  folders_.push_back(other);
  // Each new look needs another merge to have ended meanwhile, and reads only the new files.
  constexpr int kMostLooks = 1000;
  for (int look = 0; look < kMostLooks; ++look) {
    const std::string mark = read_merge_mark(other);
    if (!add_new_files(verify, poll) || mark != read_merge_mark(other)) continue;
    merge_marks_.push_back(mark);
    for (auto& [size, entries] : files_) std::ranges::sort(entries);
    return;
  }
  throw std::runtime_error(fmt::format("the files of {} keep changing faster than they can be read", other.string()));
}

bool Store::add_new_files(bool verify, const std::function<void()>& poll) {
  const std::filesystem::path& source = folders_.back();
  std::unordered_set<std::string> known;
  for (const auto& [size, entries] : files_) {
    for (const Entry& entry : entries) {
      if (entry.folder + 1 == folders_.size()) known.insert(entry.name);
    }
  }
  std::error_code error;
  std::filesystem::directory_iterator listing(source, error);
  if (error == std::errc::no_such_file_or_directory) return true;
  bool all_there = true;
  std::vector<std::filesystem::path> batch;
  for (; !error && listing != std::filesystem::directory_iterator(); listing.increment(error)) {
    const std::filesystem::path& path = listing->path();
    if (std::error_code unknown; !listing->is_regular_file(unknown) && !unknown) continue;
    if (known.contains(path.filename().string()) || !SampleFile::belongs_to_store(path)) continue;
    batch.push_back(path);
    // Verifying reads whole files, and `poll` should not wait for many of those.
    if (batch.size() == (verify ? 8 : kReadAheadFiles)) all_there &= add_all(std::exchange(batch, {}), verify, poll);
  }
  if (error && !means_stale(error.value()))
    throw std::invalid_argument(fmt::format("cannot open the folder {}: {}", source.string(), error.message()));
  return add_all(batch, verify, poll) && all_there && !error;
}

struct Store::Summary {
  Study study;
  SampleSize size;
  std::vector<int> histogram_boxes;
  std::vector<std::uint64_t> indices;
  std::vector<double> controls;
  std::vector<std::uint64_t> fingerprints, doubts;
};

bool Store::add_all(std::span<const std::filesystem::path> paths, bool verify, const std::function<void()>& poll) {
  auto summaries = read_together(paths, [verify](const std::filesystem::path& path) {
    return read_unless_gone(path, [verify](const SampleFile& file) {
      if (verify) file.verify();
      return Summary{file.study(),    file.size(),         file.histogram_boxes(), file.indices(),
                     file.controls(), file.fingerprints(), file.doubts()};
    });
  });
  bool all_there = true;
  for (std::size_t i = 0; i < paths.size(); ++i) {
    if (poll) poll();
    try {
      const std::optional<Summary> summary = summaries[i].get();
      if (summary) add(paths[i], *summary);
      all_there = all_there && summary;
    } catch (const DamagedFile& damage) {
      if (std::ranges::count(damaged_, paths[i], &Damage::file) == 0) damaged_.push_back({paths[i], damage.what()});
    }
  }
  return all_there;
}

void Store::add(const std::filesystem::path& path, const Summary& file) {
  const std::vector<std::uint64_t>& indices = file.indices;
  if (indices.empty()) return;
  Study whole = study_ ? *study_ : file.study;
  if (const auto differs = difference(whole, file.study)) {
    const std::filesystem::path& first = folders_[files_.begin()->second.front().folder];
    throw std::invalid_argument(
        first == folders_.back()
            ? fmt::format("{} mixes different models: {} (in {})", first.string(), *differs, path.filename().string())
            : fmt::format("{} and {} hold different models: {}; their samples cannot be mixed", first.string(),
                          folders_.back().string(), *differs));
  }
  complete(whole, file.study);
  study_ = std::make_shared<Study>(std::move(whole));
  const auto point_of = [&](std::size_t i) { return Point{file.size.side, file.controls[i], file.size.kind}; };
  const auto* own_model = file.study.model->as<OwnModel>();
  if (own_model != nullptr) {
    for (const auto& [point, signature] : own_model->signatures)
      check_fingerprint(path, point, 0, std::bit_cast<std::uint64_t>(signature));
  }
  for (std::size_t i = 0; !file.fingerprints.empty() && i < indices.size(); ++i) {
    // The states of a user's sample all have its signature; imported ones each have their own.
    const std::size_t each = file.fingerprints.size() / indices.size();
    const auto own = std::span(file.fingerprints).subspan(i * each, each);
    check_fingerprint(path, point_of(i), indices[i],
                      own_model != nullptr ? own[0] : std::accumulate(own.begin(), own.end(), std::uint64_t{0}));
  }
  for (std::size_t i = 0; i < file.doubts.size(); ++i) {
    const Point point = point_of(i);
    if ((file.doubts[i] & user_block::kDegenerate) != 0) degenerate_[point].insert(indices[i]);
    if ((file.doubts[i] & user_block::kPartlyFilled) != 0) partly_filled_[point].insert(indices[i]);
  }

  for (const int box : file.histogram_boxes) histogram_boxes_[file.size.side].insert(box);
  records_ += indices.size();
  files_[file.size].push_back(
      {std::ranges::min(indices), path.filename().string(), folders_.size() - 1, indices.size()});
  for (std::size_t i = 0; i < indices.size(); ++i) samples_[point_of(i)].insert(indices[i]);
}

void Store::check_fingerprint(const std::filesystem::path& path, Point point, std::uint64_t index, std::uint64_t bits) {
  const bool is_own = study_->model->as<OwnModel>() != nullptr;
  const std::uint64_t known = fingerprints_[point].try_emplace(index, bits).first->second;
  if (known == bits || (is_own && is_same_signature(std::bit_cast<double>(known), std::bit_cast<double>(bits)))) return;
  throw std::invalid_argument(fmt::format(
      "{} and another file in {} have different samples under one key (L = {}, {} = {}, sample {}), so {}; their "
      "samples cannot be mixed",
      path.string(), folders_.size() == 1 ? "its folder" : "these folders", point.size, study_->control(),
      point.control, index,
      is_own ? "they are of different models with one name" : "its states were grouped in two ways"));
}

Counts Store::counts(SampleKind kind) const {
  Counts counts;
  for (const auto& [point, indices] : samples_) counts[point] = indices.size();
  return of_kind(std::move(counts), kind);
}

std::vector<int> Store::sizes(SampleKind kind) const {
  std::vector<int> sides;
  for (const SampleSize size : all_sizes()) {
    if (size.kind == kind) sides.push_back(size.side);
  }
  return sides;
}

std::vector<SampleSize> Store::all_sizes() const {
  std::vector<SampleSize> sizes;
  sizes.reserve(files_.size());
  for (const auto& [size, entries] : files_) sizes.push_back(size);
  return sizes;
}

std::size_t Store::file_count() const {
  std::size_t count = 0;
  for (const auto& [size, entries] : files_) count += entries.size();
  return count;
}

std::vector<std::filesystem::path> Store::own_files(SampleSize size) const {
  std::vector<std::filesystem::path> paths;
  for (const Entry& entry : files_.at(size)) {
    if (entry.folder == 0) paths.push_back(folder() / entry.name);
  }
  return paths;
}

std::vector<std::string> Store::set_aside_damaged() const {
  const std::filesystem::path aside = folder() / "damaged";
  std::vector<std::string> messages;
  for (const auto& [file, message] : damaged_) {
    prepare_folder(aside);
    std::error_code error;
    std::filesystem::rename(file, aside / (file.filename().string() + ".damaged"), error);
    if (error && !is_gone(file))
      throw std::runtime_error(fmt::format("{}, and cannot be set aside: {}", message, error.message()));
    messages.push_back(fmt::format("{}; it is now in {}", message, aside.string()));
  }
  return messages;
}

const Study& Store::intact_study() const {
  if (!damaged_.empty()) {
    throw failure("{}; {} sets it aside and computes its samples again", damaged_.front().message,
                  study_ && study_->model->as<ImportedModel>() != nullptr ? operation("import", "import_files()")
                                                                          : operation("run"));
  }
  if (!study_) throw std::invalid_argument(fmt::format("{} holds no samples", folder().string()));
  return *study_;
}

}  // namespace mfss
