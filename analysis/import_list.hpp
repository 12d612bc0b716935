// The list of files that `mfss import` takes.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace mfss {

struct ImportEntry {
  std::filesystem::path file;
  double disorder = 0;
  std::string sample;  ///< files with the same text, W and L are states of one sample; an empty text stands alone
};

/// A table with the columns `file` and `W`, and perhaps `sample`, in any form that text::Sheet reads. Both throw
/// std::invalid_argument with the line and the cause. The first makes the paths relative to the list.
std::vector<ImportEntry> read_import_list(const std::filesystem::path& path);
std::vector<ImportEntry> parse_import_list(const std::string& text, const std::string& origin);

}  // namespace mfss
