// The peer on a GPU: shift-invert Lanczos on NVIDIA's cuDSS, for a batch of samples.
#pragma once

#include <string>

#include "cuda/gpu.hpp"

namespace mfss::bench {

struct PeerResult {
  double states_per_second = 0;  ///< 0 if no setting worked
  double worst_residual = 0;
  std::string settings;
};

/// The best over cuDSS's own ordering and ours, and over batches of up to `most_slots`. The analysis is not timed.
/// Each ordering goes from one sample to larger batches while they are expected to end within `most_seconds`.
PeerResult time_cudss(const cuda::Gpu& gpu, int size, double disorder, int most_slots, double most_seconds);

}  // namespace mfss::bench
