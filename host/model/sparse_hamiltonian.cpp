#include "host/model/sparse_hamiltonian.hpp"

#include <algorithm>
#include <cmath>

#include "host/base/errors.hpp"

namespace mfss {
namespace {

std::string shown_entry(bool is_overlap, int row, int column, ComplexNumber value) {
  return fmt::format("{}[{}, {}] = {}{}", is_overlap ? "S" : "H", row, column, value.real(),
                     value.imag() == 0 ? "" : fmt::format("{:+}i", value.imag()));
}

/// Within √2 of |value|, and unlike that it costs nothing.
double size_of(ComplexNumber value) { return std::max(std::abs(value.real()), std::abs(value.imag())); }

/// Refuses what cannot be read as a matrix, and gives the size of the largest entry of each row.
template <typename Scalar>
std::vector<double> check_entries(const CompressedRows<Scalar>& matrix) {
  const auto rows = std::ssize(matrix.starts) - 1;
  if (rows < 1) throw bad_input("the matrix is empty");
  if (matrix.starts.front() != 0 || !std::ranges::is_sorted(matrix.starts) ||
      matrix.starts.back() != std::ssize(matrix.columns) || matrix.values.size() != matrix.columns.size())
    throw bad_input("the arrays of the sparse matrix do not fit each other");
  std::vector<double> scales(rows);
  for (int row = 0; row < rows; ++row) {
    for (int entry = matrix.starts[row], last = -1; entry < matrix.starts[row + 1]; last = matrix.columns[entry++]) {
      const int column = matrix.columns[entry];
      const ComplexNumber value = matrix.values[entry];
      if (column <= last || column >= rows)
        throw bad_input("row {} of the matrix has the column {}, which is out of order or of range", row, column);
      if (!std::isfinite(value.real()) || !std::isfinite(value.imag()))
        throw bad_input("the matrix has an entry that is not finite: {}",
                        shown_entry(matrix.is_overlap, row, column, value));
      scales[row] = std::max(scales[row], size_of(value));
    }
  }
  return scales;
}

double median_of(std::vector<double> values) {
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

}  // namespace

Interval gershgorin_bounds(const SparseHamiltonian& hamiltonian) {
  if (hamiltonian.stencil_side > 0)
    return gershgorin_bounds(Hamiltonian{hamiltonian.stencil_side, hamiltonian.diagonal});
  Interval bounds{INFINITY, -INFINITY};
  for (int row = 0; row < hamiltonian.rows(); ++row) {
    double radius = 0;
    for (int entry = hamiltonian.pattern->starts[row]; entry < hamiltonian.pattern->starts[row + 1]; ++entry)
      radius += std::sqrt(std::norm(hamiltonian.hop(entry)));
    bounds = {std::min(bounds.low, hamiltonian.diagonal[row] - radius),
              std::max(bounds.high, hamiltonian.diagonal[row] + radius)};
  }
  return bounds;
}

template <typename Scalar>
SparseHamiltonian checked_hermitian(const CompressedRows<Scalar>& matrix) {
  const std::vector<double> scales = check_entries(matrix);
  // Between a large row and a small one, rounding errors are of a size in between. But a row that should be empty holds
  // the rounding errors of ordinary ones.
  const auto scale_between = [&, typical = median_of(scales)](int row, int column) {
    const auto [least, most] = std::minmax(scales[row], scales[column]);
    return std::max(std::sqrt(least) * std::sqrt(most), std::min(most, typical));
  };
  const bool is_complex = std::ranges::any_of(matrix.values, [](Scalar value) { return std::imag(value) != 0; });
  SparseHamiltonian result{.diagonal = std::vector<double>(matrix.starts.size() - 1)};
  HoppingPattern pattern;
  for (int row = 0; row < result.rows(); ++row) {
    for (int entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
      const int column = matrix.columns[entry];
      const auto others = matrix.columns.first(matrix.starts[column + 1]).subspan(matrix.starts[column]);
      const auto found = std::ranges::lower_bound(others, row);
      const bool has_mirror = found != others.end() && *found == row;
      const ComplexNumber value = matrix.values[entry];
      const ComplexNumber mirror = has_mirror ? matrix.values[matrix.starts[column] + (found - others.begin())] : 0;
      if (size_of(value - std::conj(mirror)) > matrix.tolerance * scale_between(row, column)) {
        throw bad_input(
            "the matrix is not Hermitian: {}{}", shown_entry(matrix.is_overlap, row, column, value),
            row == column ? " is not real" : ", but " + shown_entry(matrix.is_overlap, column, row, mirror));
      }
      const ComplexNumber mean = 0.5 * value + 0.5 * std::conj(mirror);
      if (row == column) result.diagonal[row] = mean.real();
      if (row == column || !has_mirror) continue;
      pattern.columns.push_back(column);
      if (is_complex) {
        result.complex_hops.push_back(mean);
      } else {
        result.real_hops.push_back(mean.real());
      }
    }
    pattern.starts.push_back(static_cast<int>(pattern.columns.size()));
  }
  result.pattern = std::make_shared<HoppingPattern>(std::move(pattern));
  return result;
}

template SparseHamiltonian checked_hermitian(const CompressedRows<double>&);
template SparseHamiltonian checked_hermitian(const CompressedRows<ComplexNumber>&);

std::pair<SparseHamiltonian, std::vector<int>> without_rows(const SparseHamiltonian& whole,
                                                            std::span<const int> left_out) {
  std::vector<int> place(whole.rows());
  for (const int row : left_out) place[row] = -1;
  std::vector<int> rows;
  for (int row = 0; row < whole.rows(); ++row) {
    if (place[row] < 0) continue;
    place[row] = static_cast<int>(rows.size());
    rows.push_back(row);
  }
  const auto pattern = std::make_shared<HoppingPattern>();
  SparseHamiltonian matrix{.pattern = pattern};
  for (const int row : rows) {
    matrix.diagonal.push_back(whole.diagonal[row]);
    for (int entry = whole.pattern->starts[row]; entry < whole.pattern->starts[row + 1]; ++entry) {
      if (place[whole.pattern->columns[entry]] < 0) continue;
      pattern->columns.push_back(place[whole.pattern->columns[entry]]);
      whole.is_complex() ? matrix.complex_hops.push_back(whole.complex_hops[entry])
                         : matrix.real_hops.push_back(whole.real_hops[entry]);
    }
    pattern->starts.push_back(static_cast<int>(pattern->columns.size()));
  }
  return {std::move(matrix), std::move(rows)};
}

}  // namespace mfss
