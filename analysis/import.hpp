// Users' wavefunction files into a store: `mfss import`.
#pragma once

#include <map>

#include "analysis/fit_output.hpp"
#include "analysis/import_list.hpp"
#include "host/formats/wavefunction.hpp"
#include "host/measure/moments.hpp"

namespace mfss {

struct ImportOptions {
  std::filesystem::path out;
  formats::ReadOptions reading;
  std::optional<std::vector<double>> q;  ///< default: that of the store, or else default_q()
  std::vector<double> histogram_lambdas{kDefaultLambda};
  fit::Work work;
  std::function<void(std::size_t done, std::size_t total)> progress;  ///< in files; called on the calling thread
};

std::vector<text::Option> import_options();
/// All but the work and the progress.
ImportOptions parse_import_options(const text::Settings& settings);

struct ImportSummary {
  std::size_t states = 0, samples = 0;  ///< that were added
  std::size_t duplicates = 0;           ///< files whose state was in the list or the store already
  std::vector<std::string> refused;     ///< for each bad file, its name and the cause
  std::vector<std::string> warnings;
  bool stopped = false;                                   ///< early; importing again resumes
  std::map<std::string, std::string> warning_codes = {};  ///< by the text of the warning
};

/// A state is known by its values, so it counts once under any name. Throws std::invalid_argument if the folder holds
/// another model.
ImportSummary import_files(const std::vector<ImportEntry>& entries, const ImportOptions& options);

Json to_json(const ImportSummary& summary);
std::string to_text(const ImportSummary& summary, const std::filesystem::path& out);

}  // namespace mfss
