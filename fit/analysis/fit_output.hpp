// Fits as JSON and as text.
#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "fit/analysis/store_fit.hpp"
#include "fit/pooled/fit.hpp"

namespace mfss {

Json to_json(const fit::Estimate& estimate);
/// The estimates and the verdict.
Json summary_json(const fit::Fit& fit);
/// Those, and all that a figure needs.
Json to_json(const fit::Fit& fit, const fit::Table& table);
Json to_json(const fit::Table& table);
/// A list, each with its "W".
Json to_json(const std::vector<FittedTable>& fits);

/// "16.530 (16.524, 16.536)", with the digits that the interval warrants.
std::string to_text(const fit::Estimate& estimate);
/// "alpha, q = 0, ensemble, λ = 1/10"
std::string title_of(const fit::Table& table);
/// "acceptable, stable"
std::string verdict_of(const fit::Fit& fit);
/// The results and the stability table, without the warnings.
std::string to_text(const fit::Fit& fit, const fit::Table& table);
/// A row for each W.
std::string to_text(const std::vector<FittedTable>& fits);

/// The whole table of fits of a search.
std::string searched_csv(const fit::Fit& fit);

/// Writes NAME.json, NAME.txt, the data as NAME.csv, and a search's table of fits as NAME.search.csv.
void save_fit(const std::filesystem::path& folder, const std::string& name, const fit::Table& table,
              const fit::Fit& made);

}  // namespace mfss
