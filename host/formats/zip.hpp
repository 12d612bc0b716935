// Zip archives, which spreadsheets and NumPy's .npz files are.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct zip;

namespace mfss::formats {

inline bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\3\4"); }

/// Throws std::invalid_argument with the cause.
class ZipArchive {
 public:
  /// `bytes` must outlive it.
  explicit ZipArchive(std::string_view bytes);

  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] bool has(const std::string& name) const;
  /// Unpacked, with its checksum verified. It stops as soon as there are more than `limit` bytes.
  [[nodiscard]] std::string read(const std::string& name, std::size_t limit) const;
  /// No more than its first `length` bytes.
  [[nodiscard]] std::string read_start(const std::string& name, std::size_t length) const;

 private:
  std::shared_ptr<zip> archive_;
};

}  // namespace mfss::formats
