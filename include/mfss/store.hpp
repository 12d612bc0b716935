// A folder of sample files, seen as one set of samples.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <unordered_map>

#include "mfss/sample.hpp"

namespace mfss {

struct Study;
struct SampleRecord;

/// A set of sample indices that takes a bit for each where they are dense.
class IndexSet {
 public:
  void insert(std::uint64_t index) { words_[index / 64] |= std::uint64_t{1} << index % 64; }
  [[nodiscard]] bool contains(std::uint64_t index) const;
  [[nodiscard]] std::uint64_t count_below(std::uint64_t end) const;
  [[nodiscard]] std::uint64_t size() const { return count_below(UINT64_MAX); }
  void for_each(const std::function<void(std::uint64_t)>& visit) const;

 private:
  std::map<std::uint64_t, std::uint64_t> words_;
};

/// The samples that a folder held when it was opened. It is safe while a run adds more, and while merges pack them.
class Store {
 public:
  struct Damage {
    std::filesystem::path file;
    std::string message;
  };

  using ValueVisitor = std::function<void(double control, std::span<const double> values)>;
  /// R and S of one sample at one q, both indexed [state][l].
  using MomentVisitor = std::function<void(double control, std::span<const double> r, std::span<const double> s)>;

  /// The counts of one sample, indexed [state][bin].
  using HistogramVisitor = std::function<void(double control, std::span<const std::uint32_t> counts, int states)>;

  /// Reads headers and sample indices, or every byte if `verify`. A folder that does not exist is an empty store.
  /// Throws std::invalid_argument if its files are of different models, or hold different samples under
  /// one key. `poll` is called for each file, and may
  /// throw to give up.
  explicit Store(const std::filesystem::path& folder, bool verify = false, const std::function<void()>& poll = {});

  /// Takes in the files of another folder too. Throws std::invalid_argument, naming the difference, for another model.
  void include(const std::filesystem::path& other, bool verify, const std::function<void()>& poll = {});

  [[nodiscard]] const std::filesystem::path& folder() const { return folders_.front(); }
  /// Nothing if there is no intact file.
  [[nodiscard]] const Study* study() const { return study_.get(); }
  [[nodiscard]] const std::map<Point, IndexSet>& samples() const { return samples_; }
  [[nodiscard]] Counts counts(SampleKind kind = SampleKind::lattice) const;
  [[nodiscard]] std::vector<int> sizes(SampleKind kind = SampleKind::lattice) const;
  [[nodiscard]] std::vector<SampleSize> all_sizes() const;
  [[nodiscard]] std::size_t file_count() const;
  /// Counts a sample as often as it stands in the files.
  [[nodiscard]] std::uint64_t record_count() const { return records_; }
  /// The files of this size that lie in `folder()`.
  [[nodiscard]] std::vector<std::filesystem::path> own_files(SampleSize size) const;
  /// For each size, the box sizes at which some sample has a histogram.
  [[nodiscard]] const std::map<int, std::set<int>>& histogram_boxes() const { return histogram_boxes_; }
  // The samples whose records have these marks.
  [[nodiscard]] const std::map<Point, IndexSet>& degenerate() const { return degenerate_; }
  [[nodiscard]] const std::map<Point, IndexSet>& partly_filled() const { return partly_filled_; }
  /// Files that are left out of all the above.
  [[nodiscard]] const std::vector<Damage>& damaged() const { return damaged_; }
  /// Moves them into the subfolder `damaged`, and returns a message for each.
  [[nodiscard]] std::vector<std::string> set_aside_damaged() const;

  /// The study, for an analysis. Throws if there are no samples or a file is damaged.
  [[nodiscard]] const Study& intact_study() const;

  // These visit each sample of a size once, in the order of (index, W), whichever files hold it. So sums over samples
  // do not depend on how a campaign was run. They keep in memory only the files whose indices overlap, and a
  // few thousand samples that were read ahead.
  void read_moments(int size, std::size_t q_index, const MomentVisitor& visit) const;
  void read_energies(int size, const ValueVisitor& visit) const;
  /// Only the samples that have this column.
  void read_column(SampleSize size, const std::string& name, const ValueVisitor& visit) const;
  void read_records(SampleSize size, const std::function<void(SampleRecord&)>& visit) const;
  /// Only the samples that have a histogram at this box size.
  void read_histograms(int size, int box, const HistogramVisitor& visit) const;

 private:
  struct Entry {
    std::uint64_t first_index = 0;
    std::string name;
    std::size_t folder = 0;
    std::size_t samples = 0;

    auto operator<=>(const Entry&) const = default;
  };

  struct Summary;

  // These two return false if a file went before it was read.
  bool add_new_files(bool verify, const std::function<void()>& poll);
  bool add_all(std::span<const std::filesystem::path> paths, bool verify, const std::function<void()>& poll);
  void add(const std::filesystem::path& path, const Summary& file);
  void check_fingerprint(const std::filesystem::path& path, Point point, std::uint64_t index, std::uint64_t bits);
  template <typename Load, typename Visit>
  void sweep(SampleSize size, Load load, Visit visit) const;
  template <typename Load, typename Visit>
  bool sweep_files(SampleSize size, Load load, Visit visit, const std::function<bool()>& is_packed) const;

  std::vector<std::filesystem::path> folders_;
  std::vector<std::string> merge_marks_;  ///< of the folders, when they were listed
  std::shared_ptr<const Study> study_;
  std::map<SampleSize, std::vector<Entry>> files_;
  std::map<Point, IndexSet> samples_, degenerate_, partly_filled_;
  std::map<Point, std::unordered_map<std::uint64_t, std::uint64_t>> fingerprints_;  ///< by index
  std::map<int, std::set<int>> histogram_boxes_;
  std::uint64_t records_ = 0;
  std::vector<Damage> damaged_;
};

}  // namespace mfss
