// The operations of host/solve/panels.hpp on the CPU. Scalar is double or std::complex<double>.
#pragma once

#include "host/cpu/sparse_factor.hpp"
#include "host/model/sparse_hamiltonian.hpp"
#include "host/solve/panels.hpp"

namespace mfss::cpu {

template <typename Scalar>
struct PanelWork {
  /// The doubles from one panel to the next.
  static std::size_t stride_for(int rows);

  void run(std::span<PanelOperation> operations) const;

  double* panels;  ///< whose padding is zero
  int parts;
  const SparseHamiltonian& matrix;
  double target;
  SparseFactor<Scalar>& factor;
  std::function<Scalar*(int)> finished_state;

 private:
  [[nodiscard]] double* panel(int number) const { return panels + number * stride_for(matrix.rows()); }
  void run_by_lines(std::span<PanelOperation> operations) const;
  void run_whole(const PanelOperation& operation) const;
};

}  // namespace mfss::cpu
