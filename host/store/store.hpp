// A folder of sample files, seen as one set of samples.
#pragma once

#include <functional>
#include <map>

#include "mfss/store/sample_file.hpp"

namespace mfss {

struct GridPoint {
  int size = 0;
  double disorder = 0;

  auto operator<=>(const GridPoint&) const = default;
};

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

/// The files that a folder held when it was opened. Files are immutable, so this is safe while a run adds more.
class Store {
 public:
  struct Damage {
    std::filesystem::path file;
    std::string message;
  };

  /// R and S of one sample at one q, both indexed [state][l].
  using MomentVisitor = std::function<void(double disorder, std::span<const double> r, std::span<const double> s)>;

  /// Reads headers and sample indices, or every byte if `verify`. A folder that does not exist is an empty store.
  /// Throws std::invalid_argument if its files are of different models.
  explicit Store(std::filesystem::path folder, bool verify = false);

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  /// Nothing if there is no intact file.
  [[nodiscard]] const std::optional<StoreModel>& model() const { return model_; }
  [[nodiscard]] const std::map<GridPoint, IndexSet>& samples() const { return samples_; }
  [[nodiscard]] std::vector<int> sizes() const;
  [[nodiscard]] std::size_t file_count() const;
  /// Files that are left out of all the above.
  [[nodiscard]] const std::vector<Damage>& damaged() const { return damaged_; }

  /// The model, for an analysis. Throws if there are no samples or a file is damaged.
  [[nodiscard]] const StoreModel& intact_model() const;

  // These visit each sample of a size once, in the order of (index, W), whichever files hold it. So sums over samples
  // do not depend on how a campaign was run. They keep only the files whose indices overlap in memory.
  void read_moments(int size, std::size_t q_index, const MomentVisitor& visit) const;
  void read_records(int size, const std::function<void(SampleRecord&)>& visit) const;

 private:
  struct Entry {
    std::uint64_t first_index = 0;
    std::string name;

    auto operator<=>(const Entry&) const = default;
  };

  void add(const std::filesystem::path& path, bool verify);
  template <typename Load, typename Visit>
  void sweep(int size, Load load, Visit visit) const;

  std::filesystem::path folder_;
  std::optional<StoreModel> model_;
  std::map<int, std::vector<Entry>> files_;
  std::map<GridPoint, IndexSet> samples_;
  std::vector<Damage> damaged_;
};

}  // namespace mfss
