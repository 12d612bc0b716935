// Users' wavefunction files into a store: `mfss import`.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "fit/analysis/fit_output.hpp"
#include "host/formats/wavefunction.hpp"
#include "host/measure/moments.hpp"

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

// Users' wavefunction files into a store: `mfss import`.

struct ImportOptions {
  std::filesystem::path out;
  formats::ReadOptions reading;
  std::optional<std::vector<double>> q;  ///< default: that of the store, or else default_q()
  std::vector<double> histogram_lambdas{kDefaultLambda};
  Work work;
  std::function<void(std::size_t done, std::size_t total)> progress;  ///< in files; called on the calling thread
};

std::vector<text::Option> import_options();
/// All but the work and the progress.
ImportOptions parse_import_options(const text::Settings& settings);

struct ImportSummary {
  std::size_t states = 0, samples = 0;  ///< that were added
  std::size_t duplicates = 0;           ///< files whose state was in the list or the store already
  std::vector<std::string> refused;     ///< for each bad file, its name and the cause
  std::vector<Warning> warnings;
  bool stopped = false;  ///< early; importing again resumes
};

/// A state is known by its values, so it counts once under any name. Throws std::invalid_argument if the folder holds
/// another model.
ImportSummary import_files(const std::vector<ImportEntry>& entries, const ImportOptions& options);

Json to_json(const ImportSummary& summary);
std::string to_text(const ImportSummary& summary, const std::filesystem::path& out);

}  // namespace mfss
