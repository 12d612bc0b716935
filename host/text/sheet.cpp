#include "host/text/sheet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <tuple>

#include "host/base/errors.hpp"
#include "host/text/numbers.hpp"
#include "host/text/tokens.hpp"
#include "host/text/words.hpp"

namespace mfss::text {
namespace {

constexpr std::string_view kDelimiters = ";\t|, ";

std::optional<double> parse_with_either_mark(std::string cell) {
  std::ranges::replace(cell, ',', '.');
  return parse_number(cell);
}

/// Of "0.63 ± 0.01" or "0.63(1)".
std::string first_number(const std::string& cell) {
  const auto parts = value_and_error(cell);
  return parts ? parts->front() : cell;
}

std::string_view without_remark(std::string_view line) {
  bool quoted = false;
  for (std::size_t i = 1; i + 1 < line.size(); ++i) {
    quoted = quoted != (line[i - 1] == '"');
    if (!quoted && line[i] == '#' && (line[i - 1] == ' ' || line[i - 1] == '\t') && line[i + 1] == ' ')
      return line.substr(0, i);
  }
  return line;
}

/// Whether most words of the line are numbers, so that it cannot be passed over as a title.
bool looks_like_data(std::string_view line) {
  return std::ranges::any_of(kDelimiters, [&](char delimiter) {
    std::vector<std::string> cells = split_cells(line, delimiter);
    std::erase(cells, "");
    std::erase_if(cells, is_plus_minus);
    const auto numbers = std::ranges::count_if(
        cells, [](const std::string& cell) { return parse_with_either_mark(first_number(cell)).has_value(); });
    return numbers >= 2 && 2 * numbers > std::ssize(cells);
  });
}

}  // namespace

Sheet::Sheet(std::string_view text, std::string origin, SheetLayout layout)
    : origin_(std::move(origin)), layout_(std::move(layout)) {
  for (const std::string& name : layout_.given) names_.push_back(layout_.canonical(name));
  if (const auto missing = missing_column(names_); missing && !names_.empty()) {
    refuse_line(0, fmt::format("the given columns {} lack {}", quote(join(layout_.given, ",")), *missing));
  }
  for (std::size_t number = 1; !text.empty() && !missing_header_; ++number) take_line(number, text::take_line(text));
}

void Sheet::refuse_line(std::size_t line, const std::string& cause) const {
  throw std::invalid_argument(fmt::format("{}{}: {}", origin_, line == 0 ? "" : fmt::format(", line {}", line), cause));
}

std::optional<std::string> Sheet::missing_column(const std::vector<std::string>& names) const {
  for (const auto* required : {&layout_.numeric, &layout_.textual}) {
    for (const std::string& name : *required) {
      if (std::ranges::find(names, name) == names.end()) return name;
    }
  }
  return std::nullopt;
}

std::optional<std::vector<std::string>> Sheet::as_header(std::string_view line) const {
  for (const char delimiter : kDelimiters) {
    std::vector<std::string> names = split_cells(line, delimiter);
    std::ranges::transform(names, names.begin(), layout_.canonical);
    while (!names.empty() && names.back().empty()) names.pop_back();
    if (!missing_column(names) && (!layout_.is_complete || layout_.is_complete(names))) return names;
  }
  return std::nullopt;
}

/// A ± may be a column of its own, or stand between two columns, or stand within one.
std::vector<std::string> Sheet::fitted_to_columns(std::vector<std::string> cells) const {
  const auto has_mark = [](const std::string& cell) { return around_plus_minus(cell).has_value(); };
  if (!layout_.is_used || std::ranges::none_of(cells, has_mark)) return cells;
  const auto fits = [&](const std::vector<std::string>& form) {
    for (std::size_t i = 0; i < std::min(form.size(), names_.size()); ++i) {
      if (layout_.is_used(names_[i]) && is_plus_minus(form[i])) return false;
    }
    return form.size() == names_.size() || (form.size() > names_.size() && !layout_.given.empty());
  };
  std::vector<std::string> apart;
  std::vector<std::string> joined;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const auto parts = around_plus_minus(cells[i]);
    if (!parts) apart.push_back(cells[i]);
    for (const std::string& part : parts.value_or(std::array<std::string, 2>())) {
      if (!part.empty()) apart.push_back(part);
    }
    const auto before = i == 0 ? std::nullopt : around_plus_minus(cells[i - 1]);
    if (i > 0 && ((parts && parts->front().empty()) || (before && before->back().empty()))) {
      joined.back() += cells[i];
    } else {
      joined.push_back(cells[i]);
    }
  }
  const bool names_errors =
      std::ranges::any_of(names_, [](const std::string& name) { return name.starts_with("error"); });
  const bool within_cells = std::ranges::none_of(cells, is_plus_minus);
  if (names_errors && within_cells && fits(apart)) return apart;
  if (fits(cells) && (names_errors || cells.size() == names_.size())) return cells;
  return !names_errors && fits(joined) ? joined : fits(apart) ? apart : cells;
}

/// Columns beyond the given ones are passed over, if all rows have as many. With commas between whole numbers they
/// could be the halves of decimal commas, so then it takes a title with as many cells.
bool Sheet::may_have_more(std::string_view line, const std::vector<std::string>& cells) const {
  if (layout_.given.empty() || !layout_.is_used || (!rows_.empty() && cells.size() != first_width_)) return false;
  return delimiter_ != ',' || !rows_.empty() || line.find('.') != std::string_view::npos ||
         split_cells(last_title_, ',').size() == cells.size();
}

/// Padded to the number of columns; longer only if the line has too many.
std::vector<std::string> Sheet::cells_of(std::string_view line, char delimiter) const {
  std::vector<std::string> cells = split_cells(line, delimiter);
  while (cells.size() > names_.size() && cells.back().empty()) cells.pop_back();
  cells = fitted_to_columns(std::move(cells));
  cells.resize(std::max(cells.size(), names_.size()));
  return cells;
}

/// The one that puts the most numbers where they belong.
char Sheet::find_delimiter(std::string_view line) const {
  return std::ranges::max(kDelimiters, {}, [&](char delimiter) {
    const std::vector<std::string> cells = cells_of(line, delimiter);
    int score = cells.size() == names_.size() ? 2 : 0;
    for (const std::string& name : layout_.numeric) {
      for (const std::size_t i : columns(name))
        score += parse_with_either_mark(first_number(cells[i])) ? 4 : cells[i].empty() ? 0 : 1;
    }
    for (std::size_t i = 0; layout_.is_used && i < names_.size(); ++i)
      score += layout_.is_used(names_[i]) && parse_with_either_mark(first_number(cells[i])) ? 4 : 0;
    return score;
  });
}

void Sheet::take_comment(std::size_t number, std::string_view comment) {
  constexpr std::size_t kMostComments = 200'000;  // one for each of the rows of a long table, and read within a second
  if (comments_.size() == kMostComments) refuse_line(number, fmt::format("the limit is {} comments", kMostComments));
  comments_.emplace_back(comment);
  if (!rows_.empty() || !layout_.given.empty() || (!names_.empty() && !header_is_comment_)) return;
  if (auto header = as_header(comment.substr(comment.find(':') + 1))) {  // as NumPy's savetxt writes it
    names_ = std::move(*header);
    header_line_ = number;
    header_is_comment_ = true;
    header_ = comment.substr(comment.find(':') + 1);
  }
}

void Sheet::take_line(std::size_t number, std::string_view line) {
  if (const auto comment = comment_of(trim(line))) return take_comment(number, *comment);
  if (layout_.is_label && layout_.is_label(line)) return take_comment(number, trim(line));
  line = without_remark(line);
  if (is_filler(line)) return;

  if (line.find_first_not_of("0123456789+-.,;|\" \t") != std::string_view::npos) {  // only a word can be a name
    if (auto header = as_header(line)) {
      const bool settled = !rows_.empty() || !layout_.given.empty();
      if (!layout_.given.empty() && layout_.is_used && header->size() > names_.size()) header->resize(names_.size());
      const auto agree = [&](const std::string& named, const std::string& own) {
        return named == own || (!layout_.given.empty() && layout_.is_used && !layout_.is_used(own));
      };
      if (settled && !std::ranges::equal(*header, names_, agree)) {
        refuse_line(number, fmt::format("this header disagrees with the columns {}", quote(join(names_, ","))));
      }
      if (!settled)
        std::tie(names_, header_line_, header_is_comment_, header_) = std::tuple(*header, number, false, line);
      return;
    }
  }
  if (rows_.empty() && (names_.empty() || header_line_ == 0 || header_is_comment_) && !looks_like_data(line)) {
    last_title_ = line;
    if (names_.empty() || layout_.textual.empty()) return note_bad_line(number, line);
  }
  if (!names_.empty()) return add_row(number, line);
  missing_header_ = {number, last_title_};
}

std::string Sheet::title(std::size_t column) const {
  if (column < layout_.given.size()) return layout_.given[column];
  for (const char delimiter : kDelimiters) {
    const std::vector<std::string> cells = split_cells(header_, delimiter);
    if (column < cells.size() && layout_.canonical(cells[column]) == names_[column])
      return std::string(trim(cells[column]));
  }
  return names_[column];
}

void Sheet::require_rows(const std::string& columns, const BadInput& advice) const {
  if (!rows_.empty()) return;
  if (!missing_header_) refuse_line(0, names_.empty() ? "there is no header and no data" : "there are no rows of data");
  const auto& [number, title] = *missing_header_;
  throw bad_input("{}, line {}: the data starts, but no header has named the columns {}{}{}", origin_, number, columns,
                  title.empty() ? "" : " (the line before is " + quote(title) + ")", advice);
}

/// Titles, and rows that the reader may yet leave out, are let through. But so many are no table, and keeping them all
/// would take gigabytes.
void Sheet::note_bad_line(std::size_t number, std::string_view line) {
  constexpr std::size_t kMostBadLines = 10'000;
  if (bad_lines_++ == 0) first_bad_line_ = {number, std::string(line)};
  if (bad_lines_ <= kMostBadLines) return;
  if (names_.empty()) {
    missing_header_ = {first_bad_line_.first, ""};
    return;
  }
  refuse_line(first_bad_line_.first,
              fmt::format("{} is no row of the columns {}, and nor are {} more lines", quote(first_bad_line_.second),
                          quote(join(names_, ",")), kMostBadLines));
}

void Sheet::add_row(std::size_t number, std::string_view line) {
  if (delimiter_ == 0) delimiter_ = find_delimiter(line);
  std::vector<std::string> cells = cells_of(line, delimiter_);
  if (cells.size() > names_.size() && !may_have_more(line, cells)) {
    refuse_line(number,
                fmt::format("{} has {} cells, but there are {} columns{}", quote(line), cells.size(), names_.size(),
                            delimiter_ == ',' ? "; decimal commas need another delimiter, such as ;" : ""));
  }
  if (delimiter_ == ' ' && cells.back().empty()) {
    refuse_line(number, fmt::format("{} has fewer cells than the {} columns, and spaces do not show which is missing",
                                    quote(line), names_.size()));
  }
  const auto is_blank = [&](const std::string& name) {
    const std::string& cell = cells[std::ranges::find(names_, name) - names_.begin()];
    // Only the first must be a number: the others may be NaN or the like.
    return cell.empty() || (name == layout_.numeric[0] && cell.find_first_of("0123456789") == std::string::npos);
  };
  if ((cells.size() > 1 && std::ranges::count(cells, "") + 1 >= std::ssize(cells)) ||
      std::ranges::any_of(layout_.numeric, is_blank))
    note_bad_line(number, line);
  if (rows_.empty()) first_width_ = cells.size();
  rows_.push_back({number, std::move(cells), comments_.size()});
}

std::vector<std::size_t> Sheet::columns(const std::string& name) const {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < names_.size(); ++i) {
    if (names_[i] == name) found.push_back(i);
  }
  return found;
}

std::size_t Sheet::column(const std::string& name) const {
  const std::vector<std::size_t> found = columns(name);
  if (found.size() != 1) refuse_header(fmt::format("{} columns are called {}; there must be one", found.size(), name));
  return found[0];
}

double Sheet::number(std::size_t row, std::size_t column) const { return number(row, column, cell(row, column)); }

double Sheet::number(std::size_t row, std::size_t column, const std::string& text) const {
  if (text.empty()) refuse(row, fmt::format("the cell for {} is empty", names_[column]));
  const std::optional<double> value = parse_with_either_mark(text);
  if (!value || !std::isfinite(*value)) {
    refuse(row, fmt::format("{} is {}, which is not a finite number", names_[column], quote(text)));
  }
  if (const std::size_t mark = text.find_first_of(".,"); mark != std::string::npos) {
    if (decimal_mark_ == 0) decimal_mark_ = text[mark];
    if (decimal_mark_ != text[mark]) {
      refuse(row, fmt::format("{} is {}, but other numbers have '{}' as their decimal mark; use one mark, and no "
                              "thousands separators",
                              names_[column], quote(text), decimal_mark_));
    }
  }
  return *value;
}

}  // namespace mfss::text
