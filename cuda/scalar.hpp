// The scalars of the direct solver's kernels: float or Complex<float> in the factor, and twice as wide in the
// iteration.
#pragma once

#include <type_traits>

#include "cuda/work.hpp"

namespace mfss::cuda {

/// Laid out as std::complex, which kernels cannot use.
template <typename Real>
struct alignas(2 * sizeof(Real)) Complex {
  Real re, im;
};

/// Adjacent numbers, which one or two instructions load.
template <typename T>
struct alignas(16) Four {
  T values[4];
};

template <typename T>
inline constexpr bool kIsComplex = !std::is_floating_point_v<T>;

template <typename T>
using Wide = std::conditional_t<kIsComplex<T>, Complex<double>, double>;

template <typename T>
Workload work_of(const Operations& operations, double times = 1) {
  const auto [products, additions, scalars, bytes, chains, longest_chain] = operations;
  return {times * (kIsComplex<T> ? 8 * products + 2 * additions : 2 * products + additions),
          times * (scalars * sizeof(T) + bytes), times * chains, longest_chain};
}

}  // namespace mfss::cuda
