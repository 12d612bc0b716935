// What `mfss table` and `mfss fit` do with their operands: a store, the files of a table, or a table in memory.
#pragma once

#include "fit/analysis/store_fit.hpp"

namespace mfss {

class Source {
 public:
  /// A store's folder, or files. `columns` names the columns in order, or gives their roles, as "W=T".
  explicit Source(std::vector<std::filesystem::path> paths, std::vector<std::string> columns = {})
      : paths_(std::move(paths)), columns_(std::move(columns)) {}
  explicit Source(fit::Table table) : table_(std::move(table)) {}

  [[nodiscard]] fit::Table table(const TableRequest& request, const std::function<bool()>& stop = {}) const;
  /// Calls `ready` once the data have been found, before the long work.
  [[nodiscard]] FittedTable fit(const FitRequest& request, const std::function<void()>& ready = [] {}) const;
  /// For a source whose every W is a critical point.
  [[nodiscard]] std::vector<FittedTable> fit_each(const FitRequest& request) const;

 private:
  [[nodiscard]] bool is_store() const;
  [[nodiscard]] Store store(const std::function<bool()>& stop) const;
  [[nodiscard]] fit::Table read_files(const fit::Selection& wanted) const;

  std::vector<std::filesystem::path> paths_;
  std::vector<std::string> columns_;
  std::optional<fit::Table> table_;
};

/// From the setting `columns`: a list, a table of roles and names, or a text with commas.
std::vector<std::string> parse_columns(const text::Settings& settings);

}  // namespace mfss
