#include "host/text/tokens.hpp"

#include <algorithm>
#include <utility>

#include "host/text/words.hpp"

namespace mfss::text {
namespace {

/// Such as #N/A, #DIV/0! and #NAME?, which would otherwise hide their row as a comment.
bool is_spreadsheet_error(std::string_view line) {
  const std::string_view cell = line.substr(0, line.find_first_of(";\t|, \""));
  return cell == "#N/A" || (cell.size() > 4 && cell.find_first_of("!?") == cell.size() - 1 &&
                            cell.find_first_not_of("#ABCDEFGHIJKLMNOPQRSTUVWXYZ/0_") == cell.size() - 1);
}

bool is_opening(char c) { return c == '(' || c == '[' || c == '{'; }
bool is_closing(char c) { return c == ')' || c == ']' || c == '}'; }

std::size_t word_length(std::string_view line, const Syntax& syntax) {
  const auto ends_word = [&](char c) {
    return is_opening(c) || is_closing(c) || syntax.delimiters.find(c) != std::string_view::npos ||
           (syntax.blanks_separate && (c == ' ' || c == '\t'));
  };
  const auto* end = std::ranges::find_if(line, ends_word);
  while (syntax.words_have_brackets && end != line.end() && is_opening(*end)) {
    const auto* close = std::find_if(end + 1, line.end(), ends_word);
    if (close == line.end() || !is_closing(*close)) break;
    const auto* next = std::find_if(close + 1, line.end(), ends_word);
    // A pair round the whole word separates. But a spreadsheet may write −1 as (1), so that cell stays as it is.
    if (end == line.begin() && trim({close + 1, next}).empty() && (syntax.blanks_separate || *end != '(')) break;
    end = next;
  }
  return end - line.begin();
}

}  // namespace

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

std::optional<std::string_view> comment_of(std::string_view line) {
  const bool quoted = line.starts_with('"');
  if (quoted) line.remove_prefix(1);
  if (is_spreadsheet_error(line)) return std::nullopt;
  if (!line.starts_with('#') && !line.starts_with('%') && !line.starts_with('!') && !line.starts_with("//")) {
    return std::nullopt;
  }
  line.remove_prefix(std::min(line.find_first_not_of("#%!/"), line.size()));
  return trim(line.substr(0, line.find_last_not_of(quoted ? ",;\t\"" : ",;\t") + 1));
}

bool is_filler(std::string_view line) {
  return line.starts_with("```") || trim(line).find_first_not_of(";\t|, \"-=:&()[]{}") == std::string_view::npos;
}

std::optional<Token> take_token(std::string_view& line, const Syntax& syntax) {
  const auto is_at_delimiter = [&] { return syntax.delimiters.find(line[0]) != std::string_view::npos; };
  while (leading_blank(line) > 0 && !is_at_delimiter()) line.remove_prefix(leading_blank(line));
  if (line.empty()) return std::nullopt;
  const auto take = [&](Token::Kind kind, std::size_t start, std::size_t end) {
    const std::string_view taken = std::exchange(line, line.substr(std::min(end + start, line.size())));
    return Token{kind, taken.substr(start, end - start)};
  };
  if (is_at_delimiter()) return take(Token::Kind::delimiter, 0, 1);
  const bool is_quoted = line[0] == '"';
  std::size_t end = is_quoted ? line.find('"', 1) : word_length(line, syntax);
  while (is_quoted && end < line.size() && line.substr(end).starts_with("\"\"")) end = line.find('"', end + 2);
  if (end == 0) return take(Token::Kind::bracket, 0, 1);
  const Token token =
      take(is_quoted ? Token::Kind::quoted : Token::Kind::word, is_quoted ? 1 : 0, std::min(end, line.size()));
  return Token{token.kind, trim(token.text)};
}

std::vector<std::string> split_cells(std::string_view line, char delimiter) {
  Syntax syntax{{&delimiter, delimiter == ' ' ? 0U : 1U}, delimiter == ' ', true};
  std::vector<std::string> cells(1);
  bool is_filled = false;
  while (const std::optional<Token> token = take_token(line, syntax)) {
    if (token->kind == Token::Kind::bracket) {
      if (delimiter == ' ') syntax.delimiters = ",";  // between the entries of a tuple
      continue;
    }
    const bool is_delimiter = token->kind == Token::Kind::delimiter;
    if (std::exchange(is_filled, !is_delimiter) || is_delimiter) cells.emplace_back();
    if (is_delimiter) continue;
    std::string& cell = cells.back() = token->text;
    for (std::size_t at = 0; token->kind == Token::Kind::quoted && (at = cell.find("\"\"", at)) != std::string::npos;)
      cell.erase(at++, 1);
  }
  if (delimiter == ' ') std::erase(cells, "");
  return cells;
}

}  // namespace mfss::text
