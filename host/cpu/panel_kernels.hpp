// Dense work on parts of a single-precision front that need not lie side by side.
#pragma once

#include <cstddef>
#include <span>

namespace mfss::cpu {

/// A matrix in the factor's format: for each block of rows, where its columns follow each other.
using Panel = std::span<float* const>;

/// target = (its old value, if `keeps`) − left · diag(scale) · rightᵀ, over at most kLongestInner columns.
struct PanelProduct {
  Panel left, right;
  int inner = 0;
  const float* scale = nullptr;  ///< or none
  Panel target;
  int columns = 0;                                 ///< of the target; up to a whole tile of them is written
  const std::ptrdiff_t* column_offsets = nullptr;  ///< within a block of the target, unless they follow each other
  bool keeps = true;
  bool lower = false;  ///< only from the diagonal blocks down
};

struct PanelKernels {
  void (*multiply)(const PanelProduct& product);
  /// Of each row.
  void (*square_norms)(Panel panel, int columns, float* norms);
  /// Gram–Schmidt on the rows of one block. A row that has nothing of its own becomes zero.
  void (*orthonormalise)(float* block, int columns);
  /// y −= panel · x.
  void (*subtract)(Panel panel, int columns, const float* x, float* y);
  /// Adds panelᵀ · x to `sums`, which has a vector for each column, whose lanes are still to be added up.
  void (*add_transposed)(Panel panel, int columns, const float* x, float* sums);
};

/// For this processor, with the lanes of front_kernels<float>().
PanelKernels panel_kernels();

}  // namespace mfss::cpu
