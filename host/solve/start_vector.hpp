#pragma once

#include <cstdint>

#ifdef __CUDACC__
#define MFSS_HOST_DEVICE __host__ __device__
#else
#define MFSS_HOST_DEVICE
#endif

namespace mfss {

/// Amplitude at `site` of the pseudo-random start vector number `seed`, in (−1, 1). A SplitMix64 hash, so that every
/// backend makes the same vector where it needs it.
MFSS_HOST_DEVICE inline double start_amplitude(std::uint32_t seed, std::uint32_t site) {
  std::uint64_t bits = ((static_cast<std::uint64_t>(seed) << 32U | site) + 1) * 0x9e3779b97f4a7c15ULL;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebULL;
  return (static_cast<double>((bits ^ (bits >> 31U)) >> 12U) + 0.5) * 0x1p-51 - 1;
}

}  // namespace mfss
