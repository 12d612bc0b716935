#include "host/cpu/panel_work.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <utility>

#include "host/cpu/block_kernels.hpp"
#include "host/solve/start_vector.hpp"

namespace mfss::cpu {
namespace {

using Kind = PanelOperation::Kind;
using Sixteen = Eigen::Array<double, kBlock, 1>;

/// to = (H − shifts)·from for the paper's model.
void multiply_by_stencil(const SparseHamiltonian& matrix, const Sixteen& shifts, const double* from,
                         double* __restrict to) {
  const std::ptrdiff_t side = matrix.stencil_side;
  const auto wrapped = [&](std::ptrdiff_t x) { return x < 0 ? side - 1 : x == side ? 0 : x; };
  const auto at = [&](std::ptrdiff_t x, std::ptrdiff_t y, std::ptrdiff_t z) {
    return Sixteen::MapAligned(from + ((wrapped(z) * side + wrapped(y)) * side + wrapped(x)) * kBlock);
  };
  const double* diagonal = matrix.diagonal.data();
  for (std::ptrdiff_t line = 0; line < side * side; ++line) {
    const std::ptrdiff_t y = line % side;
    const std::ptrdiff_t z = line / side;
    for (std::ptrdiff_t x = 0; x < side; ++x, ++diagonal, to += kBlock) {
      Sixteen::MapAligned(to) = (*diagonal - shifts) * at(x, y, z) + (at(x - 1, y, z) + at(x + 1, y, z)) +
                                ((at(x, y - 1, z) + at(x, y + 1, z)) + (at(x, y, z - 1) + at(x, y, z + 1)));
    }
  }
}

/// Its columns are the real and the imaginary parts.
template <typename Scalar>
using PanelRow = Eigen::Array<double, kBlock, kDoublesIn<Scalar>>;

/// One row of matrix · from.
template <typename Scalar>
PanelRow<Scalar> row_of_product(const SparseHamiltonian& matrix, std::size_t row, const double* from) {
  const auto at = [&](std::size_t number) {
    return PanelRow<Scalar>::MapAligned(from + number * kBlock * kDoublesIn<Scalar>);
  };
  PanelRow<Scalar> sum = matrix.diagonal[row] * at(row);
  for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry) {
    const Scalar hop = matrix.hops<Scalar>()[entry];
    const auto x = at(matrix.pattern->columns[entry]);
    sum += std::real(hop) * x;
    if constexpr (kIsComplexScalar<Scalar>) {
      sum.col(0) -= hop.imag() * x.col(1);
      sum.col(1) += hop.imag() * x.col(0);
    }
  }
  return sum;
}

/// to = (H − shifts·S)·from.
template <typename Scalar>
void multiply_panel(const SparseHamiltonian& matrix, const Sixteen& shifts, const double* from, double* to) {
  if (matrix.stencil_side > 0) return multiply_by_stencil(matrix, shifts, from, to);
  for (std::size_t row = 0; row < matrix.diagonal.size(); ++row, to += kBlock * kDoublesIn<Scalar>) {
    const PanelRow<Scalar> weighed = matrix.overlap
                                         ? row_of_product<Scalar>(*matrix.overlap, row, from)
                                         : PanelRow<Scalar>::MapAligned(from + row * kBlock * kDoublesIn<Scalar>);
    PanelRow<Scalar>::MapAligned(to) = row_of_product<Scalar>(matrix, row, from) - weighed.colwise() * shifts;
  }
}

}  // namespace

// Panels start a third of a page apart, so that the same lines of several do not compete for a place in the cache.
template <typename Scalar>
std::size_t PanelWork<Scalar>::stride_for(int rows) {
  return ((rows + 2 * kLinesTogether) * kDoublesIn<Scalar> * kBlock + 511) / 512 * 512 + 168;
}

template <typename Scalar>
void PanelWork<Scalar>::run(std::span<PanelOperation> operations) const {
  const auto takes_whole_panels = [](const PanelOperation& each) {
    return each.kind != Kind::overlaps && each.kind != Kind::combine;
  };
  while (!operations.empty()) {
    const std::size_t count = std::ranges::find_if(operations, takes_whole_panels) - operations.begin();
    count == 0 ? run_whole(operations.front()) : run_by_lines(operations.first(count));
    operations = operations.subspan(std::max<std::size_t>(count, 1));
  }
}

/// All operations on a few lines, and then on the next, so that the basis comes from memory only once.
template <typename Scalar>
void PanelWork<Scalar>::run_by_lines(std::span<PanelOperation> operations) const {
  const int width = kBlock * parts;
  const int at_once = 128 / parts;  // 16 kB of a panel
  const int lines = (matrix.rows() / (parts == 4 ? 2 : 1) + kLinesTogether - 1) / kLinesTogether * kLinesTogether;
  for (PanelOperation& each : operations) {
    if (each.kind == Kind::overlaps) each.numbers.assign(each.count * width * width, 0);
  }
  for (int line = 0; line < lines; line += at_once) {
    const std::size_t start = static_cast<std::size_t>(line) * width;
    for (PanelOperation& each : operations) {
      const PanelLines v{panel(each.first) + start, stride_for(matrix.rows()), each.count, width,
                         std::min(at_once, lines - line)};
      if (each.kind == Kind::overlaps) {
        add_panel_overlaps(v, panel(each.source) + start, each.numbers.data());
      } else {
        combine_panels(v, each.numbers.data(), panel(each.target) + start);
      }
    }
  }
}

template <typename Scalar>
void PanelWork<Scalar>::run_whole(const PanelOperation& operation) const {
  constexpr std::size_t kRow = kBlock * kDoublesIn<Scalar>;
  const std::size_t rows = matrix.rows();
  const double* from = panel(operation.source);
  if (operation.kind == Kind::keep) {
    std::array<Scalar*, kBlock> states{};
    for (int j = 0; j < operation.count; ++j) states[j] = finished_state(operation.target + j);
    for (std::size_t i = 0; i < rows * kDoublesIn<Scalar>; ++i) {
      for (int j = 0; j < operation.count; ++j) reinterpret_cast<double*>(states[j])[i] = from[i * kBlock + j];
    }
    return;
  }
  double* to = panel(operation.target);
  if (operation.kind == Kind::solve) {
    if (to != from) std::copy_n(from, rows * kRow, to);
    factor.solve_panel(to);
  } else if (operation.kind == Kind::multiply) {
    multiply_panel<Scalar>(matrix, Sixteen::Map(operation.numbers.data()) + target, from, to);
  } else if (operation.kind == Kind::weigh) {
    multiply_panel<Scalar>(*matrix.overlap, Sixteen::Zero(), from, to);
  } else {
    std::fill_n(to, stride_for(matrix.rows()), 0.0);
    for (std::size_t row = 0; row < rows; ++row) {
      for (int j = 0; j < kBlock; ++j)
        to[row * kRow + j] = operation.kind == Kind::random ? start_amplitude(operation.first + j, row)
                             : std::cmp_equal(row, (operation.first + j) * (parts == 4 ? 2 : 1)) ? 1
                                                                                                 : 0;
    }
  }
}

template struct PanelWork<double>;
template struct PanelWork<ComplexNumber>;

}  // namespace mfss::cpu
