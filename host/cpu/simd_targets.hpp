// Included before Highway. The kernels keep arrays of vectors, which instruction sets of unknown width do not allow.
#pragma once

#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSE4)
