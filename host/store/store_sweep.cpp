// Visits the samples of a store in order, also while a merge moves them to other files.
#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "host/store/shared_folder.hpp"
#include "host/store/study.hpp"
#include "mfss/store.hpp"

namespace mfss {
namespace {

constexpr std::size_t kReadAheadSamples = 4096;

template <typename T>
std::span<const T> row_of(const std::vector<T>& all, std::size_t row, std::size_t rows) {
  return std::span(all).subspan(row * (all.size() / rows), all.size() / rows);
}

using Position = std::pair<std::uint64_t, double>;  // index and W

template <typename Contents>
struct OpenFile {
  std::optional<Contents> contents;
  std::size_t samples, extras;
  int states;
  std::vector<std::uint64_t> indices;
  std::vector<double> controls;
};

}  // namespace

/// Files come in the order of their first index, so whatever lies below the next file's first index is complete. Of two
/// copies of a sample, the one with more histograms and columns counts. Gives up, with false, at a file that is gone,
/// unless `is_packed` knows that its samples are in the other files.
template <typename Load, typename Visit>
bool Store::sweep_files(SampleSize size, Load load, Visit visit, const std::function<bool()>& is_packed) const {
  using Open = OpenFile<typename std::invoke_result_t<Load, const SampleFile&>::value_type>;
  std::map<Position, std::pair<std::shared_ptr<Open>, std::size_t>> waiting;
  const auto release = [&](std::optional<std::uint64_t> end) {
    while (!waiting.empty() && (!end || waiting.begin()->first.first < *end)) {
      const auto& [key, place] = *waiting.begin();
      visit(key, *place.first, place.second);
      waiting.erase(waiting.begin());
    }
  };
  const auto read = [&](const Entry& entry) {
    return read_unless_gone(folders_[entry.folder] / entry.name, [&](const SampleFile& file) {
      auto contents = load(file);
      const std::size_t extras = contents ? file.extras() : 0;
      return std::make_shared<Open>(
          Open{std::move(contents), file.samples(), extras, file.states(), file.indices(), file.controls()});
    });
  };
  const auto entries = files_.find(size);
  if (entries == files_.end()) return true;
  for (std::span<const Entry> left = entries->second; !left.empty();) {
    std::size_t count = 0;
    for (std::size_t samples = 0; count < std::min(left.size(), kReadAheadFiles) && samples < kReadAheadSamples;)
      samples += left[count++].samples;
    auto opened = read_together(left.first(count), read);
    for (std::size_t i = 0; i < count; ++i) {
      release(left[i].first_index);
      const std::shared_ptr<Open> open = opened[i].get().value_or(nullptr);
      if (!open && !is_packed()) return false;
      for (std::size_t row = 0; open && row < open->samples; ++row) {
        auto& place = waiting[{open->indices[row], open->controls[row]}];
        if (!place.first || place.first->extras < open->extras) place = {open, row};
      }
    }
    left = left.subspan(count);
  }
  release(std::nullopt);
  return true;
}

/// `load` gives nothing for a file that is to be passed over. If files have gone, it looks for their samples in the
/// folders as they are now, and goes on where it was.
template <typename Load, typename Visit>
void Store::sweep(SampleSize size, Load load, Visit visit) const {
  std::optional<Store> now;
  std::optional<Position> last;
  std::uint64_t visited = 0;
  const auto was_stored = [&](const Position& key) {
    const auto point = samples_.find({size.side, key.second, size.kind});
    return point != samples_.end() && point->second.contains(key.first);
  };
  const auto visit_once = [&](const Position& key, auto& open, std::size_t row) {
    if (now && (key <= last || !was_stored(key))) return;
    last = key;
    ++visited;
    if (open.contents) visit(key.second, open, row);
  };
  const auto is_packed = [&] {
    return now && std::ranges::equal(now->merge_marks_, folders_, {}, {}, read_merge_mark);
  };
  // Each new look needs another merge to have ended, so this many mean that the sweep will never get through.
  constexpr int kMostLooks = 1000;
  for (int look = 0; look < kMostLooks && !(now ? *now : *this).sweep_files(size, load, visit_once, is_packed);
       ++look) {
    now.emplace(folder());
    for (const std::filesystem::path& other : std::span(folders_).subspan(1)) now->include(other, false);
    if (const auto differs = difference(*study_, now->study_ ? *now->study_ : *study_))
      throw std::runtime_error(fmt::format("{} changed its model while it was read: {}", folder().string(), *differs));
  }
  std::uint64_t stored = 0;
  for (const auto& [point, indices] : samples_) stored += point.sample_size() == size ? indices.size() : 0;
  if (visited != stored) {
    throw std::runtime_error(fmt::format("{} samples of L = {} left {} while it was read; try again", stored - visited,
                                         size.side, folder().string()));
  }
}

void Store::read_moments(int size, std::size_t q_index, const MomentVisitor& visit) const {
  static_cast<void>(intact_study());
  sweep(
      {size},
      [&](const SampleFile& file) {
        return std::optional(Moments{file.moment("R", q_index), file.moment("S", q_index)});
      },
      [&](double control, const auto& open, std::size_t row) {
        visit(control, row_of(open.contents->r, row, open.samples), row_of(open.contents->s, row, open.samples));
      });
}

void Store::read_energies(int size, const ValueVisitor& visit) const {
  sweep(
      {size}, [](const SampleFile& file) { return std::optional(file.energies()); },
      [&](double control, const auto& open, std::size_t row) {
        visit(control, row_of(*open.contents, row, open.samples));
      });
}

void Store::read_column(SampleSize size, const std::string& name, const ValueVisitor& visit) const {
  sweep(
      size, [&](const SampleFile& file) { return file.column(name); },
      [&](double control, const auto& open, std::size_t row) {
        visit(control, row_of(*open.contents, row, open.samples));
      });
}

void Store::read_records(SampleSize size, const std::function<void(SampleRecord&)>& visit) const {
  sweep(
      size, [](const SampleFile& file) { return std::optional(file.records()); },
      [&](double /*control*/, auto& open, std::size_t row) {
        // Another copy of the sample may have marks that this one lacks.
        SampleRecord& record = (*open.contents)[row];
        const auto is_in = [&](const std::map<Point, IndexSet>& marked) {
          const auto point = marked.find({size.side, record.control, size.kind});
          return point != marked.end() && point->second.contains(record.index);
        };
        record.degenerate = is_in(degenerate_);
        record.partly_filled = is_in(partly_filled_);
        visit(record);
      });
}

void Store::read_histograms(int size, int box, const HistogramVisitor& visit) const {
  sweep(
      {size},
      [&](const SampleFile& file) {
        return std::ranges::count(file.histogram_boxes(), box) == 0 ? std::nullopt
                                                                    : std::optional(file.histograms(box));
      },
      [&](double control, const auto& open, std::size_t row) {
        visit(control, row_of(*open.contents, row, open.samples), open.states);
      });
}

}  // namespace mfss
