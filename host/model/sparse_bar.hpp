// A bar of any model, as a cell of rows that is repeated along it with new values.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace mfss {

/// The entries of H − E on and above the diagonal, in the rows of one cell. The rows go by rising x. Columns count from
/// the cell's first row, so those of later cells are beyond `rows()`.
struct BarCell {
  [[nodiscard]] int rows() const { return static_cast<int>(starts.size()) - 1; }

  std::vector<int> starts{0}, columns;  ///< each row begins with its diagonal
  std::vector<bool> is_used;            ///< false for an entry that is zero in every cell
  /// The rows come in slices, such as the layers of a crystal. For each: the row after it, and the x at which the next
  /// begins.
  std::vector<int> slice_ends;
  std::vector<double> slice_x;
};

struct SparseBar {
  static constexpr std::int64_t kEndless = std::int64_t{1} << 60U;

  BarCell cell;
  int parts = 1;                  ///< 2 if the values are complex
  std::int64_t cells = kEndless;  ///< 1 for a bar whose pattern never repeats
  bool has_vacancies = false;     ///< all entries of a vacant row are zero
  double first_x = 0;
  /// Writes the values of a cell's entries. Only one thread may call it.
  std::function<void(std::int64_t cell, double* values)> draw;
};

}  // namespace mfss
