// The direct solver's backend on a GPU. Like gpu.hpp it needs no CUDA header, and exists in builds without CUDA too.
#pragma once

#include "cuda/gpu.hpp"
#include "host/solve/batch_backend.hpp"
#include "host/solve/ordering.hpp"

namespace mfss::cuda {

template <typename Scalar>
class GpuBatchBackendOf : public BatchBackendOf<Scalar>, public StateHolder {};
using GpuBatchBackend = GpuBatchBackendOf<double>;

/// The slots that keep the device busy, and the memory that a backend takes.
int batch_slots(const Gpu& gpu, int size);
std::size_t batch_bytes(SlotShape shape, int slots);

/// For the paper's model, and for use on the calling thread only.
std::unique_ptr<GpuBatchBackend> make_batch_backend(const Gpu& gpu, SlotShape shape, int slots);

// The same for any matrices that share a pattern. Scalar is double or std::complex<double>.
std::size_t batch_bytes(const Ordering& ordering, bool is_complex, bool kramers_pairs, SlotShape shape, int slots);
template <typename Scalar>
std::unique_ptr<GpuBatchBackendOf<Scalar>> make_batch_backend(const Gpu& gpu, const Ordering& ordering,
                                                              bool kramers_pairs, SlotShape shape, int slots);

}  // namespace mfss::cuda
