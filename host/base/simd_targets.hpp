// Included before Highway. The kernels keep arrays of vectors, which instruction sets of unknown width do not allow.
#pragma once

#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSE4)

/// Calls the function for this processor or, if `is_narrow`, that for AVX2.
#define MFSS_DISPATCH_TABLE(function, is_narrow)                                                    \
  ((is_narrow) ? static_cast<decltype(&HWY_STATIC_DISPATCH(function))>(HWY_CHOOSE_AVX2(function))() \
               : HWY_DYNAMIC_DISPATCH(function)())
