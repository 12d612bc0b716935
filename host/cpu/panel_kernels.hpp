// Dense work on parts of a single-precision front that need not lie side by side. T is float or its std::complex.
#pragma once

#include <complex>
#include <cstddef>
#include <span>

namespace mfss::cpu {

/// A matrix in the factor's format: for each block of rows, where its columns follow each other.
template <typename T>
using PanelOf = std::span<T* const>;

// The number in one lane of a block's column. A complex column has its real parts, and then its imaginary ones.
inline float entry_of(const float* column, int /*lanes*/, int lane) { return column[lane]; }
inline void set_entry(float* column, int /*lanes*/, int lane, float value) { column[lane] = value; }
inline std::complex<float> entry_of(const std::complex<float>* column, int lanes, int lane) {
  return {reinterpret_cast<const float*>(column)[lane], reinterpret_cast<const float*>(column)[lanes + lane]};
}
inline void set_entry(std::complex<float>* column, int lanes, int lane, std::complex<float> value) {
  reinterpret_cast<float*>(column)[lane] = value.real();
  reinterpret_cast<float*>(column)[lanes + lane] = value.imag();
}

/// target = (its old value, if `keeps`) − left · diag(scale) · right†, over at most kLongestInner columns.
template <typename T>
struct PanelProduct {
  using Panel = PanelOf<T>;

  Panel left, right;
  int inner = 0;
  const float* scale = nullptr;  ///< or none
  Panel target;
  int columns = 0;                                 ///< of the target; up to a whole tile of them is written
  const std::ptrdiff_t* column_offsets = nullptr;  ///< within a block of the target, unless they follow each other
  bool keeps = true;
  bool lower = false;                   ///< only from the diagonal blocks down
  std::ptrdiff_t imaginary_offset = 0;  ///< with `column_offsets`, which then count floats too
};

template <typename T>
struct PanelKernels {
  using Panel = PanelOf<T>;

  void (*multiply)(const PanelProduct<T>& product);
  /// Of each row.
  void (*square_norms)(Panel panel, int columns, float* norms);
  /// Gram–Schmidt on the rows of one block. A row that has nothing of its own becomes zero.
  void (*orthonormalise)(T* block, int columns);
  /// y −= panel · x.
  void (*subtract)(Panel panel, int columns, const T* x, T* y);
  /// Adds panel† · x to `sums`, which has a vector for each column, whose lanes are still to be added up.
  void (*add_transposed)(Panel panel, int columns, const T* x, T* sums);
};

/// With the lanes of the fronts' kernels.
template <typename T>
PanelKernels<T> panel_kernels(int lanes);

}  // namespace mfss::cpu
