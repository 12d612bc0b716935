// The data of a scaling fit: values with errors on a grid of W, L and perhaps box sizes l.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace mfss::fit {

/// The rows of one W and L. They are correlated with each other, and independent of every other block.
struct Block {
  [[nodiscard]] std::size_t rows() const { return values.size(); }
  /// "W = 16.5, L = 20"
  [[nodiscard]] std::string place() const;
  [[nodiscard]] std::string place(const std::string& control) const;  ///< with that name for W

  double disorder = 0;
  double size = 0;
  std::vector<double> boxes;  ///< rising; empty in a table without box sizes
  std::vector<double> values, errors;
  std::vector<double> correlation;  ///< rows() × rows()
  std::string source = {};          ///< such as "line 61 of data.csv", if it was read as one row
};

/// Where the values come from: the paper's model at one energy, another built-in one, or a user's function.
enum class ModelKind : unsigned char { unknown, papers, built_in, users };

/// What is known of "Wc", "nu", "y" and "kappa" before a fit.
struct Constraints {
  struct Held {
    double value = 0;
    double error = 0;  ///< one standard error; each refit draws its own value
  };

  [[nodiscard]] bool holds(const std::string& name) const { return held.contains(name); }
  [[nodiscard]] bool has(const std::string& name) const { return held.contains(name) || bounds.contains(name); }

  std::map<std::string, Held> held;
  std::map<std::string, std::pair<double, double>> bounds;
};

struct Table {
  [[nodiscard]] std::size_t rows() const;
  /// The distinct λ = l/L, rising. More than one calls for MFSS.
  [[nodiscard]] std::vector<double> ratios() const;
  [[nodiscard]] std::optional<std::string> origin_of(const std::string& key) const;
  /// The name of the control parameter. Whatever it is, its values stand in `disorder`, and keys of results say W.
  [[nodiscard]] std::string control() const;
  /// Whether the errors are only relative, with a common factor that must come from the scatter.
  [[nodiscard]] bool has_unknown_errors() const { return origin_of("errors") == "unknown"; }
  [[nodiscard]] bool is_of_bars() const { return origin_of("quantity") == "lyapunov"; }
  /// Whether it holds z₁ and z₂, whose numbers then stand in the place of box sizes.
  [[nodiscard]] bool is_of_two_exponents() const { return is_of_bars() && !blocks.empty() && !blocks[0].boxes.empty(); }
  [[nodiscard]] bool has_one_disorder() const;
  /// The distinct sizes, rising.
  [[nodiscard]] std::vector<double> sizes() const;

  std::vector<Block> blocks;
  std::vector<std::pair<std::string, std::string>> origin;  ///< such as exponent, q, average and model
  std::vector<std::string> warnings;                        ///< about the data; every fit repeats them
  std::map<std::string, std::string> warning_codes = {};    ///< by the text of the warning
  ModelKind model_kind = ModelKind::unknown;
  Constraints constraints = {};  ///< a fit sets them from its options, so that they go with every choice of rows
};

/// Of a table of two exponents.
Table first_exponent_of(Table table);

/// "1/15" where that is exact, and otherwise a decimal.
std::string ratio_name(double ratio);

/// The CSV of docs/formats.md. Reading it gives the same table, to the last bit.
std::string to_csv(const Table& table);

/// Reads that CSV, or a table as a user saved it. `columns` names the columns of a table without a header. Throws
/// std::invalid_argument with `origin`, the line and the cause.
Table parse_table(const std::string& text, const std::string& origin, const std::vector<std::string>& columns = {});

}  // namespace mfss::fit
