// One immutable file of a store: samples of one lattice size. docs/formats.md gives the layout.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "host/store/sample_writer.hpp"

namespace mfss {

/// A file that is cut short or whose checksums do not hold.
class DamagedFile : public std::runtime_error {
 public:
  DamagedFile(const std::filesystem::path& file, const std::string& cause);
};

/// An open file. Every read checks a checksum and throws DamagedFile if it fails.
class SampleFile {
 public:
  explicit SampleFile(std::filesystem::path path);

  /// Whether the file is named like one of a store, or begins like one.
  static bool belongs_to_store(const std::filesystem::path& path);

  [[nodiscard]] const Study& study() const { return study_; }
  [[nodiscard]] SampleSize size() const { return size_; }
  [[nodiscard]] std::size_t samples() const { return samples_; }
  /// Of each sample; a bar has none.
  [[nodiscard]] int states() const { return study_.states ? study_.states->count : 0; }

  [[nodiscard]] std::vector<std::uint64_t> indices() const;
  [[nodiscard]] std::vector<double> controls() const;
  /// Indexed [sample][state].
  [[nodiscard]] std::vector<double> energies() const;
  /// "R" or "S" for q number `q_index`, indexed [sample][state][l].
  [[nodiscard]] std::vector<double> moment(const std::string& name, std::size_t q_index) const;
  /// The box sizes that have histograms, rising.
  [[nodiscard]] std::vector<int> histogram_boxes() const;
  /// The counts for one of them, indexed [sample][state][bin].
  [[nodiscard]] std::vector<std::uint32_t> histograms(int box) const;
  /// Indexed [sample][state]; empty unless the states are imported, or of a user's model.
  [[nodiscard]] std::vector<std::uint64_t> fingerprints() const;
  /// For each sample, the bits that README.md lists; empty if no sample has any.
  [[nodiscard]] std::vector<std::uint64_t> doubts() const;
  /// The values of a measurement, sample by sample; nothing if the file lacks it.
  [[nodiscard]] std::optional<std::vector<double>> column(const std::string& name) const;
  [[nodiscard]] std::vector<SampleRecord> records() const;
  /// How many histograms and columns a sample has.
  [[nodiscard]] std::size_t extras() const;
  /// Checks every byte.
  void verify() const;

 private:
  struct Dataset {
    std::uint64_t offset = 0;
    std::vector<std::uint32_t> checksums;  ///< of its equal parts
    std::size_t bins = 0;                  ///< if it holds histograms
    std::vector<std::size_t> shape;        ///< of one sample, if it holds a column
  };

  class Descriptor {
   public:
    explicit Descriptor(const std::filesystem::path& path);
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor();

    int number;
  };

  [[nodiscard]] std::string declaration() const;
  [[nodiscard]] std::map<Point, double> signatures() const;
  void read_bytes(std::uint64_t offset, std::span<std::byte> into) const;
  template <typename T>
  std::vector<T> read(const std::string& name, std::size_t part, std::size_t per_sample) const;

  std::filesystem::path path_;
  Descriptor file_;
  Study study_;
  SampleSize size_;
  std::size_t samples_ = 0;
  std::uint64_t header_bytes_ = 0, body_bytes_ = 0;
  std::uint32_t body_checksum_ = 0;
  std::map<std::string, Dataset> datasets_;
};

}  // namespace mfss
