// From single rows, in any order, to the blocks of a table.
#pragma once

#include <span>

#include "fit/tables/table.hpp"

namespace mfss::fit {

struct Row;

/// Where rows come from: the cells of a file, or arrays.
class RowSource {
 public:
  virtual ~RowSource() = default;
  /// "line 61 of data.csv"
  [[nodiscard]] virtual std::string place_of(const Row& row) const = 0;
  [[nodiscard]] virtual BadInput refusal(const Row& row, const std::string& cause) const = 0;
  [[nodiscard]] virtual bool has_correlations() const = 0;
  /// With the row of the same W and L that has this box size.
  [[nodiscard]] virtual double correlation(const Row& row, double box) const = 0;
  /// The names of the columns that have no role.
  [[nodiscard]] virtual std::vector<std::string> other_columns() const { return {}; }
  /// What one of those holds, with each number in one spelling; empty if there is no such column.
  [[nodiscard]] virtual std::string label(const Row& /*row*/, const std::string& /*column*/) const { return ""; }
};

struct Row {
  [[noreturn]] void refuse(const std::string& cause) const { throw file->refusal(*this, cause); }
  [[nodiscard]] bool is_at(const Row& other) const { return size == other.size && disorder == other.disorder; }

  const RowSource* file = nullptr;
  std::size_t number = 0;  ///< in its sheet
  double disorder = 0, size = 0, box = 0, value = 0;
  std::optional<double> error;
};

/// Rows that were left out, and why.
class Omissions {
 public:
  void add(const std::string& why, const std::string& where) {
    ++counts_.try_emplace(why, where, 0).first->second.second;
  }

  void add_to(Table& table) const {
    for (const auto& [why, first] : counts_)
      add_warning(table, "rows_left_out",
                  fmt::format("{} row(s) are left out, since {}; the first is {}", first.second, why, first.first));
  }

 private:
  std::map<std::string, std::pair<std::string, int>> counts_;
};

/// Rows without errors are single samples if they repeat, and otherwise get errors from their scatter.
void add_rows(std::vector<Row> rows, Omissions& omissions, Table& table);

/// The columns of a table, as a program holds them. NaN stands for no box size, and for no correlation.
struct TableArrays {
  std::span<const double> disorder, size, box, value, error;
  std::map<double, std::span<const double>> correlations = {};  ///< by box size
};

/// Adds them to `table`, with the checks that the rows of a file get.
Table with_arrays(Table table, const TableArrays& arrays);

}  // namespace mfss::fit
