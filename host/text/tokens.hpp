// The one tokeniser, for tables and for wavefunctions. Brackets and braces separate as commas do, so a row may be a
// tuple of Python or a list of Mathematica.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace mfss::text {

/// Takes the first line off the text.
std::string_view take_line(std::string_view& text);

/// The text after a comment marker, if the line starts with one. A spreadsheet may have quoted and padded it.
std::optional<std::string_view> comment_of(std::string_view line);

/// Whether the line holds nothing: it is empty, a ruler, Grace's & or a fence of Markdown.
bool is_filler(std::string_view line);

struct Token {
  enum class Kind : std::uint8_t { word, quoted, delimiter, bracket };

  Kind kind;
  std::string_view text;  ///< without white space round it, and without its quotes
};

struct Syntax {
  std::string_view delimiters;
  bool blanks_separate = true;
  bool words_have_brackets = false;  ///< a pair within a word belongs to it, as in 0.632(12) and chi(L)
};

/// Takes the first token off the line; nothing at its end.
std::optional<Token> take_token(std::string_view& line, const Syntax& syntax);

/// The cells of one line of a table, empty ones too. The delimiter ' ' means runs of white space.
std::vector<std::string> split_cells(std::string_view line, char delimiter);

}  // namespace mfss::text
