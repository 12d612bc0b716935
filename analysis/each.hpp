// Results for a source whose every W is a critical point: `--each`.
#pragma once

#include "analysis/spectrum.hpp"
#include "analysis/store_fit.hpp"

namespace mfss {

std::vector<FittedTable> fit_each(const Sources& sources, const FitRequest& request);
/// By W.
std::map<double, Spectrum> spectrum_each(const Store& store, const FitRequest& request);

// A list of what a single result gives, each with its "W".
Json to_json(const std::vector<FittedTable>& fits);
Json to_json(const std::map<double, Spectrum>& spectra);

/// A row for each.
std::string to_text(const std::vector<FittedTable>& fits);

}  // namespace mfss
