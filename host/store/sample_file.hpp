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

#include "mfss/measure/moments.hpp"

namespace mfss {

inline constexpr int kStoreFormatVersion = 1;

/// What all samples of a store have in common.
struct StoreModel {
  std::string name = "anderson";
  std::uint64_t seed = 1;
  std::string distribution = "box";
  double energy = 0;  ///< the target
  int dimension = 3;
  int states = 1;  ///< per sample
  std::vector<double> q = default_q();
};

/// The first difference, as "seed = 1 and seed = 2"; nothing if samples of the two may be mixed.
std::optional<std::string> difference(const StoreModel& a, const StoreModel& b);

/// One line that names the model, apart from q.
std::string describe(const StoreModel& model);

struct SampleRecord {
  double disorder = 0;
  std::uint64_t index = 0;
  std::vector<double> energies, residuals;  ///< one for each state
  std::vector<Moments> moments;             ///< one for each state
};

/// A file that is cut short or whose checksums do not hold.
class DamagedFile : public std::runtime_error {
 public:
  DamagedFile(const std::filesystem::path& file, const std::string& cause);
};

/// Writes a new file with a name of its own into the folder, and returns its path.
std::filesystem::path write_samples(const std::filesystem::path& folder, const StoreModel& model, int size,
                                    std::span<const SampleRecord> records);

/// About the bytes that a sample takes on the disk.
std::size_t stored_bytes(const StoreModel& model, int size);

/// An open file. Every read checks a checksum and throws DamagedFile if it fails.
class SampleFile {
 public:
  explicit SampleFile(std::filesystem::path path);

  /// Whether the file is named like one of a store, or begins like one.
  static bool belongs_to_store(const std::filesystem::path& path);

  [[nodiscard]] const StoreModel& model() const { return model_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] std::size_t samples() const { return samples_; }

  [[nodiscard]] std::vector<std::uint64_t> indices() const;
  [[nodiscard]] std::vector<double> disorders() const;
  /// "R" or "S" for q number `q_index`, indexed [sample][state][l].
  [[nodiscard]] std::vector<double> moment(const std::string& name, std::size_t q_index) const;
  [[nodiscard]] std::vector<SampleRecord> records() const;
  /// Checks every byte.
  void verify() const;

 private:
  struct Dataset {
    std::uint64_t offset = 0;
    std::vector<std::uint32_t> checksums;  ///< of its equal parts
  };

  class Descriptor {
   public:
    explicit Descriptor(const std::filesystem::path& path);
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor();

    int number;
  };

  void read_bytes(std::uint64_t offset, std::span<std::byte> into) const;
  template <typename T>
  std::vector<T> read(const std::string& name, std::size_t part, std::size_t per_sample) const;

  std::filesystem::path path_;
  Descriptor file_;
  StoreModel model_;
  int size_ = 0;
  std::size_t samples_ = 0;
  std::uint64_t header_bytes_ = 0, body_bytes_ = 0;
  std::uint32_t body_checksum_ = 0;
  std::map<std::string, Dataset> datasets_;
};

}  // namespace mfss
