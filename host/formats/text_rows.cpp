#include "host/formats/text_rows.hpp"

#include <algorithm>
#include <array>
#include <cctype>

#include "host/formats/grid.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

using text::Token;

constexpr std::size_t kNone = std::string_view::npos;
constexpr std::string_view kSeparators = " \t,;|\"'()[]{}";

bool is_digit(char c) { return c >= '0' && c <= '9'; }

std::vector<std::string> words_of(std::string_view line) {
  std::vector<std::string> words;
  while (const std::optional<Token> token = text::take_token(line, {",;|\"'"})) {
    if (token->kind == Token::Kind::word) words.push_back(text::lower(token->text));
  }
  return words;
}

bool is_label(std::string_view word) {
  const auto first = static_cast<unsigned char>(word[0]);
  return (std::isalpha(first) != 0 || first >= 0x80) && !word.starts_with("−") && !text::parse_number(word);
}

bool has_labels(std::string_view line) { return std::ranges::any_of(words_of(line), is_label); }

bool is_mostly_numbers(std::string_view line) {
  const std::vector<std::string> words = words_of(line);
  return 2 * std::ranges::count_if(words, is_label) < std::ssize(words);
}

/// As a row of data does, and a title such as "20 samples" does not.
bool starts_with_fraction(std::string_view line) {
  const std::size_t start = std::min(line.find_first_not_of(kSeparators), line.size());
  const std::size_t mark = line.find_first_not_of("+-0123456789", start);
  return mark != kNone && mark + 1 < line.size() && (line[mark] == '.' || (line[mark] == ',' && mark > start)) &&
         is_digit(line[mark + 1]);
}

std::ptrdiff_t numbers_in(std::string_view line) {
  const std::vector<std::string> words = words_of(line);
  return std::ssize(words) - std::ranges::count_if(words, is_label);
}

/// Whether the line is a row with a word that programs and people write for a missing value, and no title.
bool has_missing_value(std::string_view line) {
  const std::vector<std::string> words = words_of(line);
  const auto missing = std::ranges::count_if(words, [](const std::string& word) {
    return std::ranges::count(
               std::array{"n/a", "na", "n.a.", "null", "none", "nil", "missing", "undefined", "indeterminate"}, word) >
           0;
  });
  return missing > 0 &&
         missing + numbers_in(line) ==
             std::ssize(words) - (words.size() > 1 && !is_mostly_numbers(line) && is_label(words.back()) ? 1 : 0);
}

/// Calls `visit` with the number and the text of each line of data, until that returns false. Unless the data is
/// `labelled`, it begins with the first line that has no words.
template <typename Visit>
void for_each_data_line(std::string_view text, bool labelled, Visit visit, TextRows* heading = nullptr) {
  bool begun = false;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view line = text::trim(take_line(text));
    // One or two dashes are a missing value.
    if (text::is_filler(line) && line != "-" && line != "--") continue;
    const bool comment = text::comment_of(line).has_value();
    if (!comment) line = line.substr(0, std::min(line.find(" #"), line.find("\t#")));
    if (!comment &&
        (begun || !has_labels(line) || (labelled && (is_mostly_numbers(line) || starts_with_fraction(line))))) {
      begun = true;
      if (!visit(number, line)) return;
    } else if (!begun && heading != nullptr) {
      if (!comment && has_missing_value(line))
        refuse("a row is lost if line {} is taken as a title: {} is not a number; mend it, or start it with #", number,
               text::quote(line));
      if (!comment) heading->titles.push_back(number);
      heading->names = words_of(line.substr(std::min(line.find_first_not_of("#%!/"), line.size())));
      if (!comment && heading->notes.size() < 3 && is_mostly_numbers(line))
        heading->notes.push_back(fmt::format("line {} is taken as a title: {}", number, text::quote(line)));
    }
  }
}

/// True if no number has a point, and every comma outside quotes could be a decimal mark.
bool has_decimal_commas(std::string_view text, bool labelled) {
  bool point = false, comma = false, semicolon = false, separating = false, counts_up = true;
  std::optional<double> last_whole;
  for_each_data_line(text, labelled, [&](std::size_t /*number*/, std::string_view line) {
    point = line.find('.') != kNone;
    semicolon = semicolon || line.find(';') != kNone;
    const std::optional<double> whole = text::parse_number(line.substr(0, line.find(',')));
    counts_up = counts_up && whole && (!last_whole || *whole == *last_whole + 1);
    last_whole = whole;
    bool quoted = false, word_has_one = false;
    for (std::size_t i = 0; i < line.size(); ++i) {
      quoted = quoted != (line[i] == '"');
      if (line[i] != ',' || quoted) {
        word_has_one = word_has_one && kSeparators.find(line[i]) == kNone;
        separating = separating || line[i] == '(';
        continue;
      }
      separating = separating || word_has_one || i == 0 || i + 1 == line.size() || !is_digit(line[i - 1]) ||
                   !is_digit(line[i + 1]);
      comma = word_has_one = true;
    }
    return !point;
  });
  return !point && comma && (semicolon || (!separating && !counts_up));
}

class RowReader {
 public:
  RowReader(TextRows& rows, bool decimal_commas, bool labelled)
      : rows_(rows), labelled_(labelled), syntax_{decimal_commas ? ";|" : ",;|"} {}

  void read(std::string_view line) {
    const std::size_t before = rows_.real.size();
    bool after_delimiter = false;
    while (const std::optional<Token> token = text::take_token(line, syntax_)) {
      const bool is_delimiter = token->kind == Token::Kind::delimiter && token->text != "|";  // a bar also frames a row
      const bool is_last = line.find_first_not_of(" \t,;\"") == kNone;
      if (is_delimiter) add_delimiter(token->text[0], after_delimiter && rows_.real.size() > before && !is_last);
      if (token->kind == Token::Kind::bracket && token->text == "(") take_pair(line);
      if (token->kind == Token::Kind::word) add_word(token->text);
      if (token->kind == Token::Kind::quoted && !(token->text.empty() && is_last)) add_quoted(token->text);
      after_delimiter = is_delimiter;
    }
    if (rows_.real.size() > 5 * kMostSites) refuse("there are too many values; the limit is {} sites", kMostSites);
    if (!rows_.imaginary.empty()) rows_.imaginary.resize(rows_.real.size());
    if (labelled_ && !rows_.widths.empty() && rows_.real.size() - before != rows_.widths[0])
      refuse("it has {} numbers beside its words, and the first line {}", rows_.real.size() - before, rows_.widths[0]);
    if (rows_.real.size() > before) rows_.widths.push_back(rows_.real.size() - before);
  }

 private:
  void add_delimiter(char delimiter, bool ends_empty_cell) {
    if (ends_empty_cell) refuse("a cell is empty");
    if (seen_delimiter_ != 0 && seen_delimiter_ != delimiter)
      refuse("commas, semicolons and decimal points are mixed, so a comma could be either a mark or a delimiter");
    seen_delimiter_ = delimiter;
  }

  /// After a round bracket: Fortran's and C++'s `(re,im)`. Any other tuple is left to be read as numbers.
  bool take_pair(std::string_view& line) {
    const std::string_view inside = line.substr(0, line.find(')'));
    if (inside.size() == line.size()) refuse("{} is not closed", text::quote("(" + std::string(line)));
    const std::vector<std::string_view> parts = text::split(inside, inside.find(';') == kNone ? ',' : ';');
    if (parts.size() != 2 || inside.find_first_of("([") != kNone) return false;
    add_complex(parts[0], parts[1]);
    line.remove_prefix(inside.size());
    return true;
  }

  void add_quoted(std::string_view cell) {
    if (!cell.starts_with('(') || !cell.ends_with(')')) return add_word(cell);
    cell.remove_prefix(1);
    if (!take_pair(cell)) add_word(cell.substr(0, cell.size() - 1));
  }

  void add_word(std::string_view word) {
    if (word.empty()) refuse("a cell is empty");
    if (labelled_ && is_label(word)) return;
    if (!word.ends_with('j') && !word.ends_with('i')) return append_numbers(with_point(word), rows_.real);
    word.remove_suffix(1);
    std::size_t sign = word.find_last_of("+-");
    if (sign != kNone && sign > 1 && (word[sign - 1] == 'e' || word[sign - 1] == 'E'))
      sign = word.find_last_of("+-", sign - 2);
    if (sign == kNone || sign == 0) return add_complex("0", word);
    add_complex(word.substr(0, word[sign - 1] == '+' ? sign - 1 : sign), word.substr(sign));  // old NumPy writes +-
  }

  void add_complex(std::string_view real, std::string_view imaginary) {
    const auto part = [&](std::string_view word) {
      const std::optional<double> value = text::parse_number(with_point(text::trim(word)));
      if (!value) refuse("{} is not a number", text::quote(word));
      return *value;
    };
    rows_.imaginary.resize(rows_.real.size());
    rows_.real.push_back(part(real));
    rows_.imaginary.push_back(part(imaginary));
  }

  std::string_view with_point(std::string_view word) {
    if (word.find(',') == kNone) return word;
    scratch_ = word;
    std::ranges::replace(scratch_, ',', '.');
    return scratch_;
  }

  TextRows& rows_;
  bool labelled_;
  text::Syntax syntax_;
  char seen_delimiter_ = 0;
  std::string scratch_;
};

}  // namespace

TextRows read_rows(std::string_view text) {
  TextRows rows;
  // Words are part of the rows if no line has numbers alone, or if a row with words has as many numbers as such a line.
  std::optional<std::ptrdiff_t> plain;
  for_each_data_line(text, false,
                     [&](std::size_t /*number*/, std::string_view line) { return !(plain = numbers_in(line)); });
  bool labelled = !plain;
  for_each_data_line(text, true, [&](std::size_t /*number*/, std::string_view line) {
    const bool has_remark =
        line.find_first_of("aouAOUnstNST") != kNone && starts_with_fraction(line) && has_labels(line);
    labelled = labelled || (has_remark && numbers_in(line) == plain);
    return !labelled && !has_remark;
  });
  if (labelled)
    rows.notes.push_back(
        fmt::format("the words in its rows are left out, and {} does not count them", setting("column")));
  const bool decimal_commas = has_decimal_commas(text, labelled);
  if (decimal_commas) rows.notes.emplace_back("its commas are taken as decimal marks");
  RowReader reader(rows, decimal_commas, labelled);
  const auto read = [&](std::size_t number, std::string_view line) {
    try {
      reader.read(line);
    } catch (const std::invalid_argument& cause) {
      throw bad_input("line {}: {}", number, cause);
    }
    return true;
  };
  for_each_data_line(text, labelled, read, &rows);
  if (rows.real.empty()) refuse("it holds no numbers");
  if (rows.titles.size() < 2) return rows;
  const std::size_t with_it = rows.widths.size() + 1;
  if (!equal_sides(rows.widths.size(), 3) && !equal_sides(rows.widths.size(), 2) && rows.widths[0] == 1 &&
      equal_sides(with_it, 3))
    refuse("line {} is not a number, though with it the list would be a cube of {} values", rows.titles.back(),
           with_it);
  rows.notes.push_back(fmt::format("the {} lines of words up to line {} are taken as its title and header",
                                   rows.titles.size(), rows.titles.back()));
  return rows;
}

}  // namespace mfss::formats
