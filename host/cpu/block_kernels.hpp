// Matrix products on sixteen vectors at once.
#pragma once

#include <span>

#include "host/cpu/front_kernels.hpp"

namespace mfss::cpu {

/// The lines of a panel (host/solve/panels.hpp) are padded with zeros to a multiple of this.
inline constexpr int kLinesTogether = 8;

/// Some lines of `count` panels, each `width` doubles wide, that lie `stride` doubles apart.
struct PanelLines {
  const double* first;
  std::size_t stride;
  int count, width, lines;
};

/// sums += Vᵀ · x, row after row.
void add_panel_overlaps(const PanelLines& v, const double* x, double* sums);
/// x = V · numbers. It may be one of V.
void combine_panels(const PanelLines& v, const double* numbers, double* x);

/// The steps of a solve, for one block B of a factor's rows (front_kernels.hpp). A row of the right sides is sixteen
/// real parts and then, if T is complex, sixteen imaginary ones. Those of B's columns follow each other, and those of
/// its rows lie anywhere.
template <typename T>
struct SideKernels {
  using Real = RealOf<T>;
  /// rows_i −= Σ_k B_ik · columns_k.
  void (*subtract)(const T* block, int width, const Real* columns, std::span<Real* const> rows);
  /// columns_k −= Σ_i B*_ik · rows_i.
  void (*subtract_adjoint)(const T* block, int width, Real* columns, std::span<Real* const> rows);
};

/// With the lanes of the fronts' kernels.
template <typename T>
SideKernels<T> side_kernels(int lanes);

}  // namespace mfss::cpu
