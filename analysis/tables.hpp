// Exponent tables from stores and from files.
#pragma once

#include <filesystem>
#include <map>

#include "analysis/request.hpp"
#include "host/store/store.hpp"

namespace mfss {

/// The samples of a store at one q, gathered point by point.
class Estimates {
 public:
  /// `groups` is as for fit::Estimator.
  Estimates(const Store& store, const TableRequest& request, std::size_t groups = 0);

  /// The points with two samples or more, in the order of the table's blocks.
  [[nodiscard]] const std::map<GridPoint, fit::Estimator>& points() const { return points_; }
  [[nodiscard]] fit::Table table(fit::Exponent exponent) const;

 private:
  StoreModel model_;
  fit::Observable observable_;
  std::map<GridPoint, fit::Estimator> points_;
  fit::Table blank_;  ///< with the warnings
};

fit::Table table_from_store(const Store& store, const TableRequest& request);

/// The rows that the request takes from the text of a table.
fit::Table table_from_text(const std::string& text, const std::string& origin, const TableRequest& request,
                           const std::vector<std::string>& columns = {});

/// From a store's folder or a table's file. `columns` names the columns in order, or gives their roles, as "W=T".
fit::Table load_table(const std::filesystem::path& source, const TableRequest& request,
                      const std::vector<std::string>& columns = {});

/// Throws std::invalid_argument unless a campaign with these sample counts would give data that can support the fit.
/// The sizes are those of Store::all_samples.
void check_fit(const StoreModel& model, const std::map<GridPoint, std::uint64_t>& all, const FitRequest& request);

/// Deprecated, and defined in compat. Of warnings that differ only after their last colon, keeps the first and counts
/// the rest.
std::vector<std::string> condense(const std::vector<std::string>& warnings);

}  // namespace mfss
