// The data of a scaling fit: values with errors on a grid of W, L and perhaps box sizes l.
#pragma once

#include <vector>

#include "mfss/errors.hpp"
#include "mfss/parameters.hpp"

namespace mfss::fit {

/// The rows of one W and L. They are correlated with each other, and independent of every other block.
struct Block {
  bool operator==(const Block&) const = default;
  [[nodiscard]] std::size_t rows() const { return values.size(); }
  /// "W = 16.5, L = 20"
  [[nodiscard]] std::string place(const std::string& control = "W") const;

  double disorder = 0;
  double size = 0;
  std::vector<double> boxes;  ///< rising; empty in a table without box sizes
  std::vector<double> values, errors;
  std::vector<double> correlation;  ///< rows() × rows()
  std::string source = {};          ///< such as "line 61 of data.csv", if it was read as one row
};

/// Where the values come from: the paper's model at one energy, another built-in one, or a user's function.
enum class ModelKind : unsigned char { unknown, papers, built_in, users };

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
  std::vector<Warning> warnings;                            ///< about the data; every fit repeats them
  ModelKind model_kind = ModelKind::unknown;
  Constraints constraints = {};  ///< a fit sets them from its options, so that they go with every choice of rows
};

/// The CSV of docs/formats.md. Reading it gives the same table, to the last bit.
std::string to_csv(const Table& table);

/// Which rows of a table to use. All limits include their ends.
struct Selection {
  [[nodiscard]] bool limits_boxes() const { return lambda || lambda_max || box_min; }
  [[nodiscard]] bool keeps_block(double disorder, double size) const;
  [[nodiscard]] bool keeps_box(double size, double box) const;

  std::optional<double> lambda, lambda_max, box_min, size_min;
  std::optional<std::pair<double, double>> range;  ///< of W
  /// With `range` and `size_min`: the range is that of the smallest size, and shrinks about its middle as L^−narrowing.
  double narrowing = 0;
  std::optional<std::pair<double, double>> bad_point = std::nullopt;  ///< the W and L of an outlier
  std::vector<double> sizes = {};                                     ///< all, if it is empty
  std::vector<std::pair<std::string, std::string>> where = {};  ///< of a file: other columns, and what they must hold
};

/// The paper's α̃_q, Δ̃_q, τ̃_q and f̃_q.
enum class Exponent : std::uint8_t { alpha, delta, tau, f };
enum class Average : std::uint8_t { ensemble, typical };

}  // namespace mfss::fit

namespace mfss {

/// What the values of a table are.
class Quantity {
 public:
  struct Definition;

  /// The box moments of states, the Lyapunov exponents of bars, and the mean ratio of neighbouring spacings of levels.
  static const Quantity moments, lyapunov, spacing_ratio;

  /// By its place among the known ones.
  constexpr explicit Quantity(std::size_t place) : place_(place) {}
  const Definition* operator->() const;
  bool operator==(const Quantity&) const = default;

 private:
  std::size_t place_;
};

inline constexpr Quantity Quantity::moments{0}, Quantity::lyapunov{1}, Quantity::spacing_ratio{2};

struct TableRequest {
  std::optional<fit::Exponent> exponent;  ///< with `q`; if neither is given, a store gives α̃₀
  std::optional<double> q;
  std::optional<fit::Average> average;
  fit::Selection selection;
  std::optional<Quantity> quantity = std::nullopt;  ///< by default the moments, unless there are only bars
  /// Which Lyapunov exponents, from 1: any one, or 1 and 2. By default z₁, and a pool may add z₂.
  std::vector<int> z = {};
};

}  // namespace mfss
