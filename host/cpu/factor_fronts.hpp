// The numbers of a factor, front by front: what the factorisation writes and the solves read.
#pragma once

#include <deque>
#include <map>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "host/cpu/compressed_front.hpp"
#include "host/cpu/front_layout.hpp"
#include "host/cpu/memory.hpp"
#include "host/cpu/sparse_factor.hpp"
#include "host/model/hamiltonian.hpp"

namespace mfss::cpu {

/// Couplings across a strongly disordered lattice underflow, and x86 is a hundred times slower on such numbers.
class FlushToZero {
#ifdef __SSE__
 public:
  FlushToZero() { _mm_setcsr(saved_ | 0x8040U); }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;
  ~FlushToZero() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

/// The matrix and the vectors of a factor in T are in double precision.
template <typename T>
using ScalarOf = std::conditional_t<kIsComplexScalar<T>, ComplexNumber, double>;

template <typename T>
inline constexpr bool kMayCompress = std::is_same_v<RealOf<T>, float>;

/// That of the tiles, which a factor in double precision never has.
template <typename T>
using SingleOf = std::conditional_t<kIsComplexScalar<T>, std::complex<float>, float>;

inline bool root_saves_memory(const Ordering& ordering, const Compression& compression) {
  return ordering.tree->fronts.back().pivots >= compression.root_that_saves_memory;
}

template <typename T>
struct FactorFronts {
  FactorFronts(const Ordering& ordering, int threads, const Compression& compression)
      : kernels(front_kernels<T>(root_saves_memory(ordering, compression))),
        layout(FrontLayout<T>::of(ordering, kernels, compression.least_pivots, compression.least_rows)),
        fronts(layout->dissection->fronts),
        site_at(layout->dissection->site_at),
        saves_memory(root_saves_memory(ordering, compression)),
        memory((layout->length + layout->most_rows) * sizeof(T)),
        pivots(site_at.size()),
        inverse_pivots(site_at.size()) {
    if constexpr (kMayCompress<T>) {
      for (int f = 0; f < std::ssize(fronts); ++f) {
        if (layout->places[f].is_compressed)
          tiled.try_emplace(f, view(f), fronts[f].apart, kernels, compression.tolerance, saves_memory);
      }
      while (!tiled.empty() && std::ssize(rooms) < threads) rooms.emplace_back(kernels.lanes);
    }
  }

  T* values() { return memory.as<T>(); }

  FrontView<T> view(int f) {
    const auto& place = layout->places[f];
    return {&place.shape, values() + place.factor, &inverse_pivots[fronts[f].first], &pivots[fronts[f].first],
            values() + place.update};
  }

  /// Null for a dense front.
  CompressedFront<SingleOf<T>>* compressed(int f) { return layout->places[f].is_compressed ? &tiled.at(f) : nullptr; }

  /// A tile's rank is a multiple of the lanes. So a large lattice takes less memory with eight of them, and less time
  /// too.
  FrontKernels<T> kernels;
  std::shared_ptr<const FrontLayout<T>> layout;
  const std::vector<Front>& fronts;
  const std::vector<int>& site_at;
  bool saves_memory;
  LargeArray memory;  ///< the layout's array, and then room for the rows of one front
  std::vector<RealOf<T>> pivots, inverse_pivots;
  std::map<int, CompressedFront<SingleOf<T>>> tiled;  ///< by the front's number
  std::deque<TileRoom<SingleOf<T>>> rooms;            ///< one for each thread
};

}  // namespace mfss::cpu
