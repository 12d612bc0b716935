// What `mfss fit` does with its operands: a store, or the files of a table.
#pragma once

#include "analysis/tables.hpp"

namespace mfss {

/// The rows that the request takes from the files, which may be gzipped or .xlsx.
fit::Table table_from_files(std::span<const std::filesystem::path> files, const TableRequest& request,
                            const std::vector<std::string>& columns);

/// The rows that the request takes from these points, with no values yet.
fit::Table layout(const std::map<GridPoint, std::uint64_t>& samples, const TableRequest& request);

/// The request with the largest λ that these sizes need, if it has neither orders nor a limit on λ.
FitRequest with_lambda_chosen(const std::map<GridPoint, std::uint64_t>& samples, FitRequest request);
FitRequest with_lambda_chosen(const Store& store, const FitRequest& request);

struct FittedTable {
  fit::Table table;
  fit::Fit fit;
};

/// The choice of λ, if there was one, is among the fit's choices.
FittedTable fit_store(const Store& store, const FitRequest& request);

/// What the user has named: a store's folder, the files of a table or, if there are no paths, the text of one.
struct Sources {
  Sources(std::vector<std::filesystem::path> given, const text::Settings& settings, std::string text = {});

  [[nodiscard]] bool is_store() const;
  [[nodiscard]] fit::Table table(const TableRequest& request, const std::function<bool()>& stop = {}) const;
  /// Calls `ready` once the data have been found, before the long work.
  [[nodiscard]] FittedTable fit(const FitRequest& request, const std::function<void()>& ready = [] {}) const;

  std::vector<std::filesystem::path> paths;
  std::vector<std::string> columns;
  std::string csv;
};

}  // namespace mfss
