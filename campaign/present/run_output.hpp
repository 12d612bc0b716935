// What a run and a dry run have to say, as JSON and as text.
#pragma once

#include "analysis/fit_output.hpp"
#include "campaign/run/forecast.hpp"

namespace mfss {

Json to_json(const Forecast& forecast);
std::string to_text(const Forecast& forecast);

/// With the summary of each fit that could be made.
Json to_json(const RunSummary& summary);
std::string to_text(const Campaign& campaign, const RunSummary& summary, const std::filesystem::path& out);

}  // namespace mfss
