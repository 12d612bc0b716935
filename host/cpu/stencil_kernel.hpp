#pragma once

#include <span>

#include "host/cpu/stencil_plan.hpp"

namespace mfss::cpu {

/// Doubles in a SIMD vector, and the name of the instruction set, as chosen at run time.
int simd_lanes();
const char* simd_name();

/// Runs x₊ = scales[t]·Hx − x₋ over `segments`, where `diagonal` is that of H. Even steps read x from `even` and
/// overwrite x₋ in `odd`; odd steps do the opposite. All three arrays are folded by `layout` and aligned to 64 bytes.
void run_segments(const FoldedLayout& layout, std::span<const Segment> segments, const double* scales,
                  const double* diagonal, double* even, double* odd);

}  // namespace mfss::cpu
