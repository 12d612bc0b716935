// The kernels of Davidson's method on whole vectors, in double precision. W is double or Complex<double>.
//
// A block takes 1024 sites of one sample. A sum over a vector is made in two passes, by each block and then over the
// blocks, so its order is the same whatever the batch and the GPU.
#pragma once

#include "cuda/factor_kernels.hpp"

namespace mfss::cuda {

inline constexpr int kChunk = 1024;

constexpr int chunks_of(int sites) { return (sites + kChunk - 1) / kChunk; }

/// With v_j the vector number `first` + j of the slot, and n_j the number at `numbers` + j, for j < `count`:
enum class BasisKernel : unsigned char {
  start,         ///< target = start vector number `first`
  overlaps,      ///< n_j = ⟨v_j|source⟩
  combine,       ///< target = Σ n_j v_j
  subtract,      ///< target −= Σ n_j v_j
  normalise,     ///< target = source / √n₀, or zero if that cannot be done
  multiply,      ///< target = (H − shift)·source
  reverse_time,  ///< target = T·source, with T(ψ↑, ψ↓) = (−ψ↓*, ψ↑*) on each two rows
};

struct BasisJob {
  int slot, target, source, first, count, numbers;
  double shift;
};

/// All pointers are to the device.
template <typename W>
struct BasisView {
  [[nodiscard]] MFSS_HOST_DEVICE W* vector(int slot, int number) const {
    return vectors + (static_cast<std::size_t>(slot) * per_slot + number) * stride;
  }

  DeviceHamiltonians<W> matrices;
  W* vectors;
  std::size_t stride;
  int per_slot;
  W* partial_sums;  ///< for each slot, vector and block
  W* numbers;
};

/// `jobs` are the host's copy of `on_device`.
template <typename W>
void run_basis_kernel(BasisKernel kernel, const BasisView<W>& view, std::span<const BasisJob> jobs,
                      const BasisJob* on_device, std::size_t hops, const Stream& stream);

}  // namespace mfss::cuda
