#include <algorithm>
#include <cctype>

#include "host/formats/readers.hpp"
#include "host/formats/text_rows.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

constexpr std::string_view kMantissa = "0123456789.";

class Rewriter {
 public:
  explicit Rewriter(std::string_view text) : rest_(text) {}

  std::optional<std::string> run() {
    open_julia_array();
    while (!rest_.empty()) {
      if (!rewrite()) {
        out_ += rest_[0];
        rest_.remove_prefix(1);
      }
    }
    return changed_ ? std::optional(std::move(out_)) : std::nullopt;
  }

 private:
  static bool is_alphanumeric(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0; }
  [[nodiscard]] bool after_number() const {
    return !out_.empty() && kMantissa.find(out_.back()) != std::string_view::npos;
  }
  [[nodiscard]] char ahead(std::size_t at) const { return at < rest_.size() ? rest_[at] : '\n'; }
  [[nodiscard]] bool digit_ahead(std::size_t at) const { return ahead(at) >= '0' && ahead(at) <= '9'; }

  bool replace(std::size_t length, std::string_view by) {
    rest_.remove_prefix(std::min(length, rest_.size()));
    out_ += by;
    return changed_ = true;
  }

  /// What `print` gives: the type, and in brackets the rows between semicolons.
  void open_julia_array() {
    const std::string_view whole = text::trim(rest_);
    const std::size_t bracket = whole.find('[');
    if (bracket == std::string_view::npos || !whole.ends_with(']') || whole.find('\n') != std::string_view::npos)
      return;
    if (!std::ranges::all_of(whole.substr(0, bracket),
                             [](char c) { return is_alphanumeric(c) || c == '{' || c == '}'; }))
      return;
    rows_by_semicolon_ = whole.find(',') == std::string_view::npos;
    changed_ = bracket > 0;
    rest_ = whole.substr(bracket);
  }

  bool rewrite() {
    if (rows_by_semicolon_ && rest_[0] == ';') return replace(1, "\n");
    if (rest_.starts_with("(*") && rest_.find("*)") != std::string_view::npos) {
      const std::string_view comment = rest_.substr(0, rest_.find("*)") + 2);
      return replace(comment.size(), std::string(std::ranges::count(comment, '\n'), '\n'));
    }
    if (!after_number()) return false;
    if (rest_.starts_with("\\\n")) return replace(2, "");  // Mathematica breaks long numbers
    if (rest_.starts_with("*^")) return replace(2, "e");
    if (rest_[0] == '`') return replace(rest_.find_first_not_of("`0123456789."), "");  // its precision
    if (rest_[0] == 'f' && (digit_ahead(1) || (ahead(1) == '-' && digit_ahead(2)))) return replace(1, "e");
    for (const std::string_view unit : {"im", "*im", "*I", " I"}) {
      if (!rest_.starts_with(unit) || is_alphanumeric(ahead(unit.size()))) continue;
      join_parts();
      return replace(unit.size(), "j");
    }
    return false;
  }

  /// Takes out the blanks in "a - b", which `out_` ends with. Without one after the sign, they part two numbers.
  void join_parts() {
    constexpr std::string_view kBlanks = " \n";
    const std::size_t blank = out_.find_last_not_of("0123456789.eE+-");
    if (blank == std::string::npos || kBlanks.find(out_[blank]) == std::string_view::npos) return;
    const std::size_t sign = out_.find_last_not_of(kBlanks, blank);
    if (sign == std::string::npos || sign == 0 || (out_[sign] != '+' && out_[sign] != '-')) return;
    const std::size_t end = out_.find_last_not_of(kBlanks, sign - 1) + 1;
    out_.replace(end, blank + 1 - end, 1, out_[sign]);
  }

  std::string_view rest_;
  std::string out_;
  bool changed_ = false, rows_by_semicolon_ = false;
};

/// After any "psi = ".
std::string_view from_first_brace(std::string_view text) {
  text = text::trim(text);
  const std::size_t sign = text.substr(0, text.find_first_of("{\n")).find('=');
  return sign == std::string_view::npos || text.starts_with('#') ? text : text::trim(text.substr(sign + 1));
}

/// A number, or an exact fraction.
std::string decimal_of(std::string_view cell) {
  const std::vector<std::string_view> parts = text::split(cell, '/');
  const auto above = text::parse_number(parts.front());
  const auto below = text::parse_number(parts.back());
  if (parts.size() == 2 && above && below) return fmt::format("{}", *above / *below);
  if (cell.empty() || cell.find_first_not_of("0123456789.eE+-j") != std::string_view::npos ||
      cell.find_first_of(kMantissa) > 1)
    refuse("{} is not a number; N[…] turns an expression into one", text::quote(cell));
  return std::string(cell);
}

}  // namespace

std::optional<std::string> in_common_notation(std::string_view text) {
  if (text.find_first_of("mIf^`;[(\\") == std::string_view::npos) return std::nullopt;
  return Rewriter(text).run();
}

bool is_nested_list(std::string_view text) { return from_first_brace(text).starts_with('{'); }

Grid read_nested_list(std::string_view text) {
  constexpr std::size_t kDeepest = 4;  // three dimensions, and one for several states
  text = from_first_brace(text);
  Shape shape;
  std::vector<std::size_t> open;  // the entries so far of each list that is not closed
  std::string cells;
  std::size_t count = 0;
  do {
    for (; text.starts_with('{'); text = text::trim(text.substr(1))) {
      open.push_back(0);
      if (open.size() > kDeepest) refuse("its lists are nested more than {} deep", kDeepest);
    }
    if (shape.empty()) shape.resize(open.size());
    const std::size_t end = text.find_first_of("{},");
    if (end == std::string_view::npos) refuse("it is cut short: a list is not closed");
    if (open.size() != shape.size() || text[end] == '{') refuse("its lists are not all nested alike");
    if (++count > kMostSites) refuse("there are too many values; the limit is {} sites", kMostSites);
    cells += decimal_of(text::trim(text.substr(0, end))) + '\n';
    ++open.back();
    for (text.remove_prefix(end); text.starts_with('}') && !open.empty(); text = text::trim(text.substr(1))) {
      std::size_t& side = shape[open.size() - 1];
      if (side != 0 && side != open.back())
        refuse("its lists differ in length: one has {} entries, and another {}", side, open.back());
      side = open.back();
      open.pop_back();
      if (!open.empty()) ++open.back();
    }
    if (!open.empty() && !text.starts_with(','))
      refuse("it is cut short, or a comma is missing before {}", text::quote(text));
    if (!open.empty()) text = text::trim(text.substr(1));
  } while (!open.empty());
  if (!text.empty() && text != ";") refuse("{} follows its list", text::quote(text));

  const TextRows rows = read_rows(cells);
  if (rows.real.size() != count) refuse("some entry of its lists is not one number");
  Grid grid{.shape = shape, .complex = !rows.imaginary.empty()};
  for (std::size_t i = 0; i < count; ++i) {
    grid.values.push_back(rows.real[i]);
    if (grid.complex) grid.values.push_back(rows.imaginary[i]);
  }
  return grid;
}

}  // namespace mfss::formats
