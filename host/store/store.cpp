#include "mfss/store/store.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <memory>
#include <utility>

#include "mfss/store/atomic_file.hpp"
#include "mfss/store/read_ahead.hpp"

namespace mfss {
namespace {

constexpr std::size_t kReadAheadSamples = 4096;

template <typename T>
std::span<const T> row_of(const std::vector<T>& all, std::size_t row, std::size_t rows) {
  return std::span(all).subspan(row * (all.size() / rows), all.size() / rows);
}

}  // namespace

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

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is public
Store::Store(std::filesystem::path folder, bool verify, const std::function<void()>& poll) {
  include(folder, verify, poll);
}

void Store::include(const std::filesystem::path& other, bool verify, const std::function<void()>& poll) {
  folders_.push_back(other);
  std::error_code error;
  std::filesystem::directory_iterator listing(other, error);
  if (error && error != std::errc::no_such_file_or_directory) {
    throw std::invalid_argument(fmt::format("cannot open the folder {}: {}", other.string(), error.message()));
  }
  std::vector<std::filesystem::path> batch;
  for (const auto& entry : listing) {
    if (!entry.is_regular_file(error) || !SampleFile::belongs_to_store(entry.path())) continue;
    batch.push_back(entry.path());
    // Verifying reads whole files, and `poll` should not wait for many of those.
    if (batch.size() == (verify ? 8 : kReadAheadFiles)) add_all(std::exchange(batch, {}), verify, poll);
  }
  add_all(batch, verify, poll);
  for (auto& [size, entries] : files_) std::ranges::sort(entries);
}

struct Store::Summary {
  StoreModel model;
  int size;
  std::vector<int> histogram_boxes;
  std::vector<std::uint64_t> indices;
  std::vector<double> disorders;
};

void Store::add_all(std::span<const std::filesystem::path> paths, bool verify, const std::function<void()>& poll) {
  auto summaries = read_together(paths, [verify](const std::filesystem::path& path) {
    const SampleFile file(path);
    if (verify) file.verify();
    return Summary{file.model(), file.size(), file.histogram_boxes(), file.indices(), file.disorders()};
  });
  for (std::size_t i = 0; i < paths.size(); ++i) {
    if (poll) poll();
    try {
      add(paths[i], summaries[i].get());
    } catch (const DamagedFile& damage) {
      damaged_.push_back({paths[i], damage.what()});
    } catch (const std::runtime_error&) {
      std::error_code error;
      if (std::filesystem::exists(paths[i], error)) throw;  // otherwise it has just been set aside, or packed
    }
  }
}

void Store::add(const std::filesystem::path& path, const Summary& file) {
  const std::vector<std::uint64_t>& indices = file.indices;
  if (indices.empty()) return;
  if (!model_) model_ = file.model;
  if (const auto differs = difference(*model_, file.model)) {
    const std::filesystem::path& first = folders_[files_.begin()->second.front().folder];
    throw std::invalid_argument(
        first == folders_.back()
            ? fmt::format("{} mixes different models: {} (in {})", first.string(), *differs, path.filename().string())
            : fmt::format("{} and {} hold different models: {}; their samples cannot be mixed", first.string(),
                          folders_.back().string(), *differs));
  }
  model_->states = std::max(model_->states, file.model.states);
  for (const int box : file.histogram_boxes) histogram_boxes_[file.size].insert(box);
  records_ += indices.size();
  files_[file.size].push_back(
      {std::ranges::min(indices), path.filename().string(), folders_.size() - 1, indices.size()});
  for (std::size_t i = 0; i < indices.size(); ++i) samples_[{file.size, file.disorders[i]}].insert(indices[i]);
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

std::vector<std::filesystem::path> Store::own_files(int size) const {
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
    if (error && error != std::errc::no_such_file_or_directory)
      throw std::runtime_error(fmt::format("{}, and cannot be set aside: {}", message, error.message()));
    messages.push_back(fmt::format("{}; it is now in {}", message, aside.string()));
  }
  return messages;
}

const StoreModel& Store::intact_model() const {
  if (!damaged_.empty()) {
    throw std::runtime_error(fmt::format("{}; `mfss {}` sets it aside and computes its samples again",
                                         damaged_.front().message,
                                         model_ && model_->name == kImported ? "import" : "run"));
  }
  if (!model_) throw std::invalid_argument(fmt::format("{} holds no samples", folder().string()));
  return *model_;
}

/// Files come in the order of their first index, so whatever lies below the next file's first index is complete. `load`
/// gives nothing for a file that is to be passed over. Of two copies of a sample, the one with more histograms counts.
template <typename Load, typename Visit>
void Store::sweep(int size, Load load, Visit visit) const {
  using Contents = std::invoke_result_t<Load, const SampleFile&>::value_type;
  struct Open {
    Contents contents;
    std::size_t samples, histograms;
    int states;
    std::vector<std::uint64_t> indices;
    std::vector<double> disorders;
  };
  std::map<std::pair<std::uint64_t, double>, std::pair<std::shared_ptr<Open>, std::size_t>> waiting;
  const auto release = [&](std::optional<std::uint64_t> end) {
    while (!waiting.empty() && (!end || waiting.begin()->first.first < *end)) {
      const auto& [key, place] = *waiting.begin();
      visit(key.second, *place.first, place.second);
      waiting.erase(waiting.begin());
    }
  };
  const auto read = [&](const Entry& entry) -> std::shared_ptr<Open> {
    const SampleFile file(folders_[entry.folder] / entry.name);
    std::optional<Contents> contents = load(file);
    if (!contents) return nullptr;
    return std::make_shared<Open>(Open{std::move(*contents), file.samples(), file.histogram_boxes().size(),
                                       file.model().states, file.indices(), file.disorders()});
  };
  const auto entries = files_.find(size);
  if (entries == files_.end()) return;
  for (std::span<const Entry> left = entries->second; !left.empty();) {
    std::size_t count = 0;
    for (std::size_t samples = 0; count < std::min(left.size(), kReadAheadFiles) && samples < kReadAheadSamples;)
      samples += left[count++].samples;
    auto opened = read_together(left.first(count), read);
    for (std::size_t i = 0; i < count; ++i) {
      release(left[i].first_index);
      const std::shared_ptr<Open> open = opened[i].get();
      for (std::size_t row = 0; open && row < open->samples; ++row) {
        auto& place = waiting[{open->indices[row], open->disorders[row]}];
        if (!place.first || place.first->histograms < open->histograms) place = {open, row};
      }
    }
    left = left.subspan(count);
  }
  release(std::nullopt);
}

void Store::read_moments(int size, std::size_t q_index, const MomentVisitor& visit) const {
  static_cast<void>(intact_model());
  sweep(
      size,
      [&](const SampleFile& file) {
        return std::optional(Moments{file.moment("R", q_index), file.moment("S", q_index)});
      },
      [&](double disorder, const auto& open, std::size_t row) {
        visit(disorder, row_of(open.contents.r, row, open.samples), row_of(open.contents.s, row, open.samples));
      });
}

void Store::read_records(int size, const std::function<void(SampleRecord&)>& visit) const {
  sweep(
      size, [](const SampleFile& file) { return std::optional(file.records()); },
      [&](double /*disorder*/, auto& open, std::size_t row) { visit(open.contents[row]); });
}

void Store::read_histograms(int size, int box, const HistogramVisitor& visit) const {
  sweep(
      size,
      [&](const SampleFile& file) {
        return std::ranges::count(file.histogram_boxes(), box) == 0 ? std::nullopt
                                                                    : std::optional(file.histograms(box));
      },
      [&](double disorder, const auto& open, std::size_t row) {
        visit(disorder, row_of(open.contents, row, open.samples), open.states);
      });
}

}  // namespace mfss
