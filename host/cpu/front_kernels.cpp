#include "host/cpu/front_kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "host/base/simd_targets.hpp"
#include "host/model/sparse_hamiltonian.hpp"
#include "host/solve/pivots.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/front_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "host/cpu/scalar_lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <typename T>
struct Kernels {
  using Real = RealOf<T>;
  using V = ScalarLanes<T>;
  using Vector = V::Vector;
  using Tag = V::Tag;
  static constexpr int kParts = V::kParts;

  // A complex product runs in the real register tile, at its full speed. The tile's first columns are the real parts
  // and its last the imaginary ones, and each column of the factor makes two steps, one for each of its parts.
  using Registers = RegisterTile<Real, kParts>;
  static constexpr int kLanes = Registers::kLanes, kRealColumns = Registers::kColumns, kColumns = kRealColumns / kParts;
  template <int Blocks>
  using Tile = Registers::template Tile<Blocks>;

  static HWY_INLINE const Real* reals(const T* values) { return reinterpret_cast<const Real*>(values); }
  static HWY_INLINE Real* reals(T* values) { return reinterpret_cast<Real*>(values); }

  /// How far ahead a solve fetches the factor.
  static constexpr int kAhead = 2048 / sizeof(T);

  static constexpr int kBlocksTogether = 4;

  /// The children that have entries in a tile's columns, and where those columns are.
  struct Source {
    const ChildUpdate<T>* child;
    std::array<const Real*, kRealColumns> columns;
  };

  template <int Blocks>
  static HWY_INLINE void add_child(const Source& source, int block, Tile<Blocks>& tile) {
    const hn::RebindToSigned<Tag> integers;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
      const int first = source.child->first_rows[block + i];
      if (first < 0) continue;
      const auto lane = hn::LoadU(integers, source.child->rows + (block + i) * kLanes) - hn::Set(integers, first);
      const auto absent = hn::RebindMask(Tag(), lane < hn::Zero(integers));
      const auto spread = hn::IndicesFromVec(Tag(), hn::Max(lane, hn::Zero(integers)));
#pragma GCC unroll 8
      for (int j = 0; j < kRealColumns; ++j) {
        if (source.columns[j] == nullptr) continue;
        tile[i][j] +=
            hn::IfThenZeroElse(absent, hn::TableLookupLanes(hn::LoadU(Tag(), source.columns[j] + first), spread));
      }
    }
  }

  /// The children's updates have left the cache. They come in while the tile's product is made.
  template <int Blocks>
  static HWY_INLINE void fetch_child(const Source& source, int block) {
    const int* firsts = source.child->first_rows + block;
    const int last = *std::max_element(firsts, firsts + Blocks);
    if (last < 0) return;
#pragma GCC unroll 8
    for (const Real* column : source.columns) {
      if (column == nullptr) continue;
#pragma GCC unroll 3
      for (int behind = 0; behind < Blocks * kLanes; behind += 64 / sizeof(Real))
        __builtin_prefetch(column + last + kLanes - behind);
    }
  }

  /// One tile of a Product.
  template <int Blocks>
  static HWY_INLINE void multiply_tile(const FrontView<T>& front, const Product<T>& product, int block, int column,
                                       const Real* scaled, std::span<const Source> sources) {
    // A child of the root has entries in a quarter of it only.
    if (product.keeps && sources.size() == 1 && product.inner.begin == product.inner.end &&
        std::all_of(sources[0].child->first_rows + block, sources[0].child->first_rows + block + Blocks,
                    [](int first) { return first < 0; }))
      return;
    const FrontShape& shape = *front.shape;
    const int in_update = column - shape.pivot_blocks * kLanes;
    const std::size_t stride = in_update < 0 ? kParts * kLanes : (shape.blocks - column / kLanes) * kLanes;
    const std::size_t to_imaginary = in_update < 0 ? kLanes : shape.update_length();
    std::array<std::size_t, kRealColumns> offsets;
#pragma GCC unroll 8
    for (int j = 0; j < kRealColumns; ++j) offsets[j] = j % kColumns * stride + j / kColumns * to_imaginary;
    std::array<const Real*, Blocks> left;
    std::array<Real*, Blocks> target;
    Tile<Blocks> tile;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
      T* rows = front.factor + shape.block_offset(block + i);
      left[i] = reals(rows + product.inner.begin * kLanes);
      target[i] = in_update < 0 ? reals(rows + column * kLanes)
                                : reals(front.update) + shape.column_offset(in_update) +
                                      (block + i - shape.pivot_blocks) * kLanes;
#pragma GCC unroll 8
      for (int j = 0; j < kRealColumns; ++j) __builtin_prefetch(target[i] + offsets[j], 1);
    }
    for (const Source& source : sources) fetch_child<Blocks>(source, block);
    Registers::template negative_product<Blocks>(left, scaled, kParts * (product.inner.end - product.inner.begin),
                                                 tile);
    for (const Source& source : sources) add_child<Blocks>(source, block, tile);
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kRealColumns; ++j) {
        Real* place = target[i] + offsets[j];
        Registers::store(product.keeps ? tile[i][j] + Registers::load(place) : tile[i][j], place);
      }
    }
  }

  /// The right side of a tile's product: d_k L*_jk for its columns j, step by step.
  static HWY_INLINE void scale_rows(const FrontView<T>& front, int column, Range inner, Real* scaled) {
    const hn::CappedTag<Real, kColumns> narrow;
    const Real* rows = reals(front.factor + front.shape->block_offset(column / kLanes)) + column % kLanes;
    const Real* next = reals(front.factor + front.shape->block_offset(column / kLanes + 1));
#pragma GCC unroll 4
    for (int k = inner.begin; k < inner.end; ++k, scaled += kParts * kRealColumns) {
      __builtin_prefetch(next + k * kParts * kLanes, 0, 2);
      const auto pivot = hn::Set(narrow, front.pivots[k]);
      const auto re = hn::LoadU(narrow, rows + k * kParts * kLanes) * pivot;
      hn::Store(re, narrow, scaled);
      if constexpr (kParts == 2) {  // (a + ib)(re − i·im) = (a·re + b·im) + i(−a·im + b·re)
        const auto im = hn::LoadU(narrow, rows + (2 * k + 1) * kLanes) * pivot;
        hn::Store(hn::Neg(im), narrow, scaled + kColumns);
        hn::Store(im, narrow, scaled + 2 * kColumns);
        hn::Store(re, narrow, scaled + 3 * kColumns);
      }
    }
  }

  static void multiply(const FrontView<T>& shared_front, const Product<T>& shared_product) {
    constexpr std::size_t kMostChildren = 16;
    FrontShape shape = *shared_front.shape;  // copies, which no store can alias
    shape.lanes = kLanes;
    FrontView<T> front = shared_front;
    front.shape = &shape;
    Product<T> product = shared_product;
    if (product.children.size() > kMostChildren) {
      product.children = shared_product.children.first(kMostChildren);
      multiply(front, product);
      return multiply(front,
                      {product.columns, product.blocks, {}, true, shared_product.children.subspan(kMostChildren)});
    }

    HWY_ALIGN std::array<Real, kLongestInner * kParts * kRealColumns> scaled;
    std::array<Source, kMostChildren> sources;
    for (int column = product.columns.begin; column < std::min(product.columns.end, product.blocks.end * kLanes);
         column += kColumns) {
      scale_rows(front, column, product.inner, scaled.data());
      std::size_t count = 0;
      for (const ChildUpdate<T>& child : product.children) {
        FrontShape of_child = *child.shape;
        of_child.lanes = kLanes;
        bool any = false;
        for (int j = 0; j < kRealColumns; ++j) {
          const auto own = static_cast<int>(child.rows[column + j % kColumns]);
          sources[count].columns[j] =
              own < 0 ? nullptr
                      : reals(child.values) + of_child.column_offset(own) + j / kColumns * of_child.update_length();
          any = any || own >= 0;
        }
        if (any) sources[count++].child = &child;
      }
      if (count == 0 && product.keeps && product.inner.begin == product.inner.end) continue;
      const std::span<const Source> used(sources.data(), count);
      int block = std::max(product.blocks.begin, column / kLanes);
      for (; block + 3 <= product.blocks.end && block + 4 != product.blocks.end; block += 3)
        multiply_tile<3>(front, product, block, column, scaled.data(), used);
      for (; block + 2 <= product.blocks.end; block += 2)
        multiply_tile<2>(front, product, block, column, scaled.data(), used);
      if (block < product.blocks.end) multiply_tile<1>(front, product, block, column, scaled.data(), used);
    }
  }

  /// Replaces a diagonal block by M = P·L⁻†, where P takes the largest pivot first. Rounding errors grow whenever the
  /// sites eliminated so far happen to have a level at the shift; this way that can happen only at the end of a block.
  static HWY_INLINE void factorise_diagonal(T* block, int width, Real smallest, Real* pivots, Real* inverse_pivots) {
    HWY_ALIGN std::array<T, kLanes * kLanes> whole{};
    HWY_ALIGN std::array<T, kLanes * kLanes> inverse{};
    std::array<int, kLanes> order;
    for (int j = 0; j < width; ++j) {
      for (int i = j; i < width; ++i) {
        const T entry = V::get(block + j * kLanes, i);
        V::set(&whole[i * kLanes], j, conjugated(entry));
        V::set(&whole[j * kLanes], i, entry);
      }
      V::set(&inverse[j * kLanes], j, 1);
      order[j] = j;
    }
    const auto diagonal = [&](int j) { return reals(&whole[j * kLanes])[j]; };
    for (int k = 0; k < width; ++k) {
      std::iter_swap(&order[k], std::ranges::max_element(&order[k], &order[0] + width, {},
                                                         [&](int j) { return std::abs(diagonal(j)); }));
      const T* column = &whole[order[k] * kLanes];
      const Real pivot = diagonal(order[k]);
      pivots[k] = std::abs(pivot) < smallest ? std::copysign(smallest, pivot) : pivot;
      inverse_pivots[k] = 1 / pivots[k];
      const Vector own = V::load(&inverse[order[k] * kLanes]);
      V::store(own, block + k * kLanes);
      for (const int j : std::span(order).subspan(k + 1, width - k - 1)) {
        const Vector factor = V::all(conjugated(V::get(column, j)) * inverse_pivots[k]);
        V::store(V::subtract_product(V::load(column), factor, V::load(&whole[j * kLanes])), &whole[j * kLanes]);
        V::store(V::subtract_product(own, factor, V::load(&inverse[j * kLanes])), &inverse[j * kLanes]);
      }
    }
  }

  /// rows = rows · M·D⁻¹, for the first `width` ≤ `Width` columns of a diagonal block.
  template <int Width>
  static HWY_INLINE void divide(T* rows, const T* diagonal, const Real* inverse_pivots, int width) {
    std::array<Vector, Width> columns;
#pragma GCC unroll 16
    for (int j = 0; j < Width; ++j) columns[j] = j < width ? V::load(rows + j * kLanes) : V::all(0);
    for (int k = 0; k < width; ++k) {
      Vector sum = V::times(columns[0], V::all(V::get(diagonal + k * kLanes, 0)));
#pragma GCC unroll 16
      for (int j = 1; j < Width; ++j) sum = V::add_product(columns[j], V::all(V::get(diagonal + k * kLanes, j)), sum);
      V::store(V::scaled(sum, inverse_pivots[k]), rows + k * kLanes);
    }
  }

  /// Raises the last pivot of a block until no entry of its update exceeds kLargestUpdate.
  static void limit_growth(const FrontView<T>& front, int column) {
    const FrontShape& shape = *front.shape;
    const auto entries = [&](int block) { return front.factor + shape.block_offset(block) + column * kLanes; };
    auto largest = hn::Zero(Tag());
    for (int block = column / kLanes + 1; block < shape.blocks; ++block)
      largest = hn::Max(largest, V::magnitude(V::load(entries(block))));
    const Real entry = hn::GetLane(hn::MaxOfLanes(Tag(), largest));
    const Real excess = entry * entry * std::abs(front.pivots[column]) / kLargestUpdate;
    if (excess <= 1) return;
    front.pivots[column] *= excess;
    front.inverse_pivots[column] = 1 / front.pivots[column];
    for (int block = column / kLanes + 1; block < shape.blocks; ++block)
      V::store(V::scaled(V::load(entries(block)), 1 / excess), entries(block));
  }

  static void eliminate(const FrontView<T>& front, Range columns, Range blocks, Real smallest) {
    const FrontShape& shape = *front.shape;
    for (int column = columns.begin; column < columns.end; column += kLanes) {
      const int own = column / kLanes;
      const int width = std::min(kLanes, columns.end - column);
      if (column > columns.begin) multiply(front, {{column, column + width}, blocks, {columns.begin, column}});
      T* diagonal = front.factor + shape.block_offset(own) + column * kLanes;
      if (own >= blocks.begin)
        factorise_diagonal(diagonal, width, smallest, front.pivots + column, front.inverse_pivots + column);
      for (int block = std::max(blocks.begin, own + 1); block < blocks.end; ++block) {
        T* rows = front.factor + shape.block_offset(block) + column * kLanes;
        if (width <= kColumns) {
          divide<kColumns>(rows, diagonal, front.inverse_pivots + column, width);
        } else {
          divide<kLanes>(rows, diagonal, front.inverse_pivots + column, width);
        }
      }
      if (std::is_same_v<Real, float> && own >= blocks.begin && blocks.end == shape.blocks)
        limit_growth(front, column + width - 1);
    }
  }

  // Reads each entry of the factor once, in the order of memory.
  static void forward_part(const FrontView<T>& front, Range columns, int end_block, T* x) {
    const FrontShape shape = *front.shape;
    for (int block = columns.begin / kLanes; block < end_block; ++block) {
      const T* rows = front.factor + shape.block_offset(block);
      const int known = std::min(columns.end, block * kLanes);
      std::array sums{V::load_plain(x + block * kLanes), V::all(0), V::all(0), V::all(0)};
      int k = columns.begin;
      for (; k + 4 <= known; k += 4) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
          __builtin_prefetch(rows + (k + i) * kLanes + kAhead, 0, 2);
          sums[i] = V::subtract_product(V::load(rows + (k + i) * kLanes), V::all(x[k + i]), sums[i]);
        }
      }
      for (; k < known; ++k) sums[0] = V::subtract_product(V::load(rows + k * kLanes), V::all(x[k]), sums[0]);
      const Vector result = V::add(V::add(sums[0], sums[1]), V::add(sums[2], sums[3]));
      V::store_plain(result, x + block * kLanes);
      for (; k < std::min(columns.end, (block + 1) * kLanes); ++k)
        x[k] = V::first_lane(V::sum_of_lanes(V::times(V::conjugate(V::load(rows + k * kLanes)), result)));
    }
  }

  // Reads each entry of the factor once, a strip of columns at a time, whose sums stay in the first-level cache.
  static void backward_part(const FrontView<T>& front, Range columns, int end_block, T* x) {
    constexpr int kStrip = 16384 / sizeof(Vector);
    const FrontShape shape = *front.shape;
    HWY_ALIGN std::array<Real, kStrip * kParts * kLanes> sums;
    for (int first = columns.begin + (columns.end - columns.begin - 1) / kStrip * kStrip; first >= columns.begin;
         first -= kStrip) {
      const int end = std::min(first + kStrip, columns.end);
      const auto sum = [&](int k) { return reinterpret_cast<T*>(sums.data()) + (k - first) * kLanes; };
      for (int k = first; k < end; ++k) V::store(V::all(0), sum(k));
      // A few blocks at a time share the loads and stores of the sums.
      for (int top = end_block; top > first / kLanes; top -= kBlocksTogether) {
        const int low = std::max(top - kBlocksTogether, first / kLanes);
        const int common = std::min(end, low * kLanes);  // the columns that all of them have
        std::array<const T*, kBlocksTogether> rows;
        std::array<Vector, kBlocksTogether> solved;
        rows.fill(front.factor + shape.block_offset(low));
        solved.fill(V::all(0));
        for (int block = top - 1; block >= low; --block) {
          const T* own_rows = rows[block - low] = front.factor + shape.block_offset(block);
          T* own = x + block * kLanes;
          if (block * kLanes < end) {
            Vector total = V::all(0);
            for (int k = block * kLanes; k < std::min(end, (block + 1) * kLanes); ++k) {
              const Vector value =
                  V::subtract(V::all(x[k] * front.inverse_pivots[k]), V::sum_of_lanes(V::load(sum(k))));
              total = V::add_product(V::load(own_rows + k * kLanes), value, total);
            }
            V::store_plain(total, own);
          }
          const Vector value = solved[block - low] = V::load_plain(own);
          for (int k = common; k < std::min(end, block * kLanes); ++k)
            V::store(V::add_product(V::conjugate(V::load(own_rows + k * kLanes)), value, V::load(sum(k))), sum(k));
        }
        const std::ptrdiff_t ahead =
            end - first < 64 ? -4 * kAhead
                             : front.factor + shape.block_offset(std::max(low - kBlocksTogether, 0)) - rows[0];
        for (int k = common - 1; k >= first; --k) {
          Vector total = V::load(sum(k));
#pragma GCC unroll 4
          for (int i = 0; i < kBlocksTogether; ++i) {
            __builtin_prefetch(rows[i] + k * kLanes + ahead, 0, 2);
            total = V::add_product(V::conjugate(V::load(rows[i] + k * kLanes)), solved[i], total);
          }
          V::store(total, sum(k));
        }
      }
    }
  }

  static void forward(const FrontView<T>& front, T* x) {
    forward_part(front, {0, front.shape->pivots}, front.shape->blocks, x);
  }
  static void backward(const FrontView<T>& front, T* x) {
    backward_part(front, {0, front.shape->pivots}, front.shape->blocks, x);
  }

  static FrontKernels<T> table() {
    return {kLanes, kColumns, multiply, eliminate, forward, backward, forward_part, backward_part};
  }
};

using AllFrontKernels = std::tuple<FrontKernels<float>, FrontKernels<double>, FrontKernels<std::complex<float>>,
                                   FrontKernels<std::complex<double>>>;
AllFrontKernels all_front_kernels() {
  return {Kernels<float>::table(), Kernels<double>::table(), Kernels<std::complex<float>>::table(),
          Kernels<std::complex<double>>::table()};
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(all_front_kernels);

template <typename T>
FrontKernels<T> front_kernels(bool narrow) {
  const bool has_both = (hwy::SupportedTargets() & HWY_TARGETS & HWY_AVX2) != 0;
  return std::get<FrontKernels<T>>(MFSS_DISPATCH_TABLE(all_front_kernels, narrow && has_both));
}
template FrontKernels<float> front_kernels(bool);
template FrontKernels<double> front_kernels(bool);
template FrontKernels<std::complex<float>> front_kernels(bool);
template FrontKernels<std::complex<double>> front_kernels(bool);

}  // namespace mfss::cpu
#endif
