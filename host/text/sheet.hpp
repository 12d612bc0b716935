// A table of text as people, spreadsheets and programs save it.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "mfss/errors.hpp"

namespace mfss::text {

struct SheetLayout {
  std::vector<std::string> numeric;  ///< columns that must be there, and hold numbers
  std::vector<std::string> textual;  ///< columns that must be there
  /// The name by which a cell of the header is known.
  std::function<std::string(const std::string&)> canonical;
  std::vector<std::string> given;  ///< the names of the columns, for a table without a header
  /// What a header must have beyond those columns.
  std::function<bool(const std::vector<std::string>& names)> is_complete;
  /// Whether a line that is no data heads a block of rows, and so counts as a comment.
  std::function<bool(std::string_view line)> is_label;
  /// Whether a column of this name is read. With it, a value and its error may be joined by ±, and the rows may have
  /// more columns than were given.
  std::function<bool(const std::string& name)> is_used;
};

/// Finds the header, the delimiter (comma, semicolon, tab, bar or spaces) and the decimal mark. It passes over
/// comments, titles above the header, empty rows, and the header where it repeats. All that it cannot be sure of is a
/// std::invalid_argument with the line and the cause.
class Sheet {
 public:
  Sheet(std::string_view text, std::string origin, SheetLayout layout);

  /// False if the data began before any line had named the columns. There are then no rows.
  [[nodiscard]] bool has_header() const { return !missing_header_; }
  /// Throws unless it has rows. Without a header the message names the `columns` that it needs.
  void require_rows(const std::string& columns, const BadInput& advice = BadInput("")) const;

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// As the user wrote it.
  [[nodiscard]] std::string title(std::size_t column) const;
  [[nodiscard]] std::vector<std::size_t> columns(const std::string& name) const;
  /// Throws unless exactly one column has the name.
  [[nodiscard]] std::size_t column(const std::string& name) const;
  /// Without their markers.
  [[nodiscard]] const std::vector<std::string>& comments() const { return comments_; }
  /// How many of the comments stand before a row.
  [[nodiscard]] std::size_t comments_before(std::size_t row) const { return rows_[row].comments; }
  [[nodiscard]] std::size_t line_of(std::size_t row) const { return rows_[row].line; }

  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  [[nodiscard]] const std::string& cell(std::size_t row, std::size_t column) const { return rows_[row].cells[column]; }
  /// Throws unless the cell holds a finite number.
  [[nodiscard]] double number(std::size_t row, std::size_t column) const;
  /// The same for a part of the cell's text.
  [[nodiscard]] double number(std::size_t row, std::size_t column, const std::string& text) const;

  [[noreturn]] void refuse(std::size_t row, const std::string& cause) const { refuse_line(rows_[row].line, cause); }
  [[noreturn]] void refuse_header(const std::string& cause) const { refuse_line(header_line_, cause); }

 private:
  struct Row {
    std::size_t line;
    std::vector<std::string> cells;
    std::size_t comments;
  };

  [[noreturn]] void refuse_line(std::size_t line, const std::string& cause) const;
  [[nodiscard]] std::optional<std::vector<std::string>> as_header(std::string_view line) const;
  [[nodiscard]] std::optional<std::string> missing_column(const std::vector<std::string>& names) const;
  [[nodiscard]] std::vector<std::string> cells_of(std::string_view line, char delimiter) const;
  [[nodiscard]] std::vector<std::string> fitted_to_columns(std::vector<std::string> cells) const;
  [[nodiscard]] bool may_have_more(std::string_view line, const std::vector<std::string>& cells) const;
  [[nodiscard]] char find_delimiter(std::string_view line) const;
  void take_line(std::size_t number, std::string_view line);
  void take_comment(std::size_t number, std::string_view comment);
  void note_bad_line(std::size_t number, std::string_view line);
  void add_row(std::size_t number, std::string_view line);

  std::string origin_;
  SheetLayout layout_;
  std::vector<std::string> names_, comments_;
  std::string header_;
  std::size_t header_line_ = 0;  ///< zero if the names were given
  bool header_is_comment_ = false;
  std::string last_title_;
  std::optional<std::pair<std::size_t, std::string>> missing_header_;  ///< where the data began, and the title above
  char delimiter_ = 0;
  std::size_t first_width_ = 0;  ///< the cells of the first row
  std::vector<Row> rows_;
  std::size_t bad_lines_ = 0;
  std::pair<std::size_t, std::string> first_bad_line_;
  mutable char decimal_mark_ = 0;  ///< as first seen
};

}  // namespace mfss::text
