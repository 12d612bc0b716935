// The direct solver's backend on a GPU. Like gpu.hpp it needs no CUDA header, and exists in builds without CUDA too.
#pragma once

#include "cuda/gpu.hpp"
#include "host/solve/batch_backend.hpp"

namespace mfss::cuda {

class GpuBatchBackend : public BatchBackend, public StateHolder {};

/// The slots that keep the device busy, and the memory that a backend takes.
int batch_slots(const Gpu& gpu, int size);
std::size_t batch_bytes(SlotShape shape, int slots);

/// For use on the calling thread only.
std::unique_ptr<GpuBatchBackend> make_batch_backend(const Gpu& gpu, SlotShape shape, int slots);

}  // namespace mfss::cuda
