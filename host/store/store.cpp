#include "mfss/store/store.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <memory>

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

Store::Store(std::filesystem::path folder, bool verify) : folder_(std::move(folder)) {
  std::error_code error;
  std::filesystem::directory_iterator listing(folder_, error);
  if (error && error != std::errc::no_such_file_or_directory) {
    throw std::invalid_argument(fmt::format("cannot open the folder {}: {}", folder_.string(), error.message()));
  }
  for (const auto& entry : listing) {
    if (!entry.is_regular_file(error) || !SampleFile::belongs_to_store(entry.path())) continue;
    try {
      add(entry.path(), verify);
    } catch (const DamagedFile& damage) {
      damaged_.push_back({entry.path(), damage.what()});
    } catch (const std::runtime_error&) {
      if (std::filesystem::exists(entry.path(), error)) throw;  // otherwise another run has just set it aside
    }
  }
  for (auto& [size, entries] : files_) std::ranges::sort(entries);
}

void Store::add(const std::filesystem::path& path, bool verify) {
  const SampleFile file(path);
  if (verify) file.verify();
  const std::vector<std::uint64_t> indices = file.indices();
  const std::vector<double> disorders = file.disorders();
  if (indices.empty()) return;
  if (!model_) model_ = file.model();
  if (const auto differs = difference(*model_, file.model())) {
    throw std::invalid_argument(
        fmt::format("{} mixes different models: {} (in {})", folder_.string(), *differs, path.filename().string()));
  }
  files_[file.size()].push_back({std::ranges::min(indices), path.filename().string()});
  for (std::size_t i = 0; i < indices.size(); ++i) samples_[{file.size(), disorders[i]}].insert(indices[i]);
}

std::vector<int> Store::sizes() const {
  std::vector<int> sizes;
  sizes.reserve(files_.size());
  for (const auto& [size, entries] : files_) sizes.push_back(size);
  return sizes;
}

std::size_t Store::file_count() const {
  std::size_t count = 0;
  for (const auto& [size, entries] : files_) count += entries.size();
  return count;
}

const StoreModel& Store::intact_model() const {
  if (!damaged_.empty()) {
    throw std::runtime_error(damaged_.front().message + "; `mfss run` sets it aside and computes its samples again");
  }
  if (!model_) throw std::invalid_argument(fmt::format("{} holds no samples", folder_.string()));
  return *model_;
}

/// Files come in the order of their first index, so whatever lies below the next file's first index is complete.
template <typename Load, typename Visit>
void Store::sweep(int size, Load load, Visit visit) const {
  using Contents = std::invoke_result_t<Load, const SampleFile&>;
  std::map<std::pair<std::uint64_t, double>, std::pair<std::shared_ptr<Contents>, std::size_t>> waiting;
  const auto release = [&](std::optional<std::uint64_t> end) {
    while (!waiting.empty() && (!end || waiting.begin()->first.first < *end)) {
      const auto& [key, place] = *waiting.begin();
      visit(key.second, *place.first, place.second);
      waiting.erase(waiting.begin());
    }
  };
  const auto entries = files_.find(size);
  if (entries == files_.end()) return;
  for (const Entry& entry : entries->second) {
    release(entry.first_index);
    const SampleFile file(folder_ / entry.name);
    const auto contents = std::make_shared<Contents>(load(file));
    const std::vector<std::uint64_t> indices = file.indices();
    const std::vector<double> disorders = file.disorders();
    for (std::size_t row = 0; row < indices.size(); ++row)
      waiting.try_emplace({indices[row], disorders[row]}, contents, row);
  }
  release(std::nullopt);
}

void Store::read_moments(int size, std::size_t q_index, const MomentVisitor& visit) const {
  const std::size_t width = intact_model().states * box_sizes(size).size();
  sweep(
      size, [&](const SampleFile& file) { return Moments{file.moment("R", q_index), file.moment("S", q_index)}; },
      [&](double disorder, const Moments& all, std::size_t row) {
        visit(disorder, std::span(all.r).subspan(row * width, width), std::span(all.s).subspan(row * width, width));
      });
}

void Store::read_records(int size, const std::function<void(SampleRecord&)>& visit) const {
  sweep(
      size, [](const SampleFile& file) { return file.records(); },
      [&](double /*disorder*/, std::vector<SampleRecord>& all, std::size_t row) { visit(all[row]); });
}

}  // namespace mfss
