// A table of text as people, spreadsheets and programs save it.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mfss::text {

struct SheetLayout {
  std::vector<std::string> numeric;  ///< columns that must be there, and hold numbers
  std::vector<std::string> textual;  ///< columns that must be there
  /// The name by which a cell of the header is known.
  std::function<std::string(const std::string&)> canonical;
  std::vector<std::string> given;  ///< the names of the columns, for a table without a header
};

/// Finds the header, the delimiter (comma, semicolon, tab, bar or spaces) and the decimal mark. It passes over
/// comments, titles above the header, empty rows, and the header where it repeats. All that it cannot be sure of is a
/// std::invalid_argument with the line and the cause.
class Sheet {
 public:
  Sheet(std::string_view text, std::string origin, SheetLayout layout);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] std::vector<std::size_t> columns(const std::string& name) const;
  /// Throws unless exactly one column has the name.
  [[nodiscard]] std::size_t column(const std::string& name) const;
  /// Without their markers.
  [[nodiscard]] const std::vector<std::string>& comments() const { return comments_; }

  /// At least one.
  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  [[nodiscard]] const std::string& cell(std::size_t row, std::size_t column) const { return rows_[row].cells[column]; }
  /// Throws unless the cell holds a finite number.
  [[nodiscard]] double number(std::size_t row, std::size_t column) const;

  [[noreturn]] void refuse(std::size_t row, const std::string& cause) const { refuse_line(rows_[row].line, cause); }
  [[noreturn]] void refuse_header(const std::string& cause) const { refuse_line(header_line_, cause); }

 private:
  struct Row {
    std::size_t line;
    std::vector<std::string> cells;
  };

  [[noreturn]] void refuse_line(std::size_t line, const std::string& cause) const;
  [[nodiscard]] std::optional<std::vector<std::string>> as_header(std::string_view line) const;
  [[nodiscard]] std::optional<std::string> missing_column(const std::vector<std::string>& names) const;
  [[nodiscard]] std::vector<std::string> cells_of(std::string_view line, char delimiter) const;
  [[nodiscard]] char find_delimiter(std::string_view line) const;
  void take_line(std::size_t number, std::string_view line);
  void take_comment(std::size_t number, std::string_view comment);
  void add_row(std::size_t number, std::string_view line);

  std::string origin_;
  SheetLayout layout_;
  std::vector<std::string> names_, comments_;
  std::size_t header_line_ = 0;  ///< zero if the names were given
  bool header_is_comment_ = false;
  std::string last_title_;
  char delimiter_ = 0;
  std::vector<Row> rows_;
  mutable char decimal_mark_ = 0;  ///< as first seen
};

}  // namespace mfss::text
