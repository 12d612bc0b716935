#include "mfss/cpu/front_kernels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "mfss/cpu/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mfss/cpu/front_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <typename T>
struct Kernels {
  using Tag = hn::CappedTag<T, 64 / sizeof(T)>;
  using Vector = hn::Vec<Tag>;
  static constexpr int kLanes = hn::MaxLanes(Tag());
  /// A tile of three blocks by these columns takes three quarters of the registers.
  static constexpr int kColumns = std::min(kLanes, kLanes * sizeof(T) == 64 ? 8 : 4);

  /// How far ahead a solve fetches the factor.
  static constexpr int kAhead = 2048 / sizeof(T);

  template <int Blocks>
  using Tile = std::array<std::array<Vector, kColumns>, Blocks>;

  static HWY_INLINE Vector load(const T* from) { return hn::Load(Tag(), from); }
  static HWY_INLINE void store(Vector value, T* to) { hn::Store(value, Tag(), to); }
  static HWY_INLINE Vector all(T value) { return hn::Set(Tag(), value); }

  /// The children that have entries in a tile's columns, and where those columns are.
  struct Source {
    const ChildUpdate<T>* child;
    std::array<const T*, kColumns> columns;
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
      for (int j = 0; j < kColumns; ++j) {
        if (source.columns[j] == nullptr) continue;
        tile[i][j] +=
            hn::IfThenZeroElse(absent, hn::TableLookupLanes(hn::LoadU(Tag(), source.columns[j] + first), spread));
      }
    }
  }

  // −A·Bᵀ. With AVX-512 a step loads 3 vectors and 8 numbers for 24 multiply-adds. With AVX2 it needs every register,
  // and the compiler finds them all only in a function that does nothing else.
  template <int Blocks>
  static HWY_NOINLINE void negative_product(const std::array<const T*, Blocks>& left, const T* scaled,
                                            std::ptrdiff_t steps, Tile<Blocks>& result) {
    Tile<Blocks> tile;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) tile[i][j] = hn::Zero(Tag());
    }
    for (std::ptrdiff_t k = 0; k < steps; ++k) {
      std::array<Vector, Blocks> a;
#pragma GCC unroll 3
      for (int i = 0; i < Blocks; ++i) {
        a[i] = load(left[i] + k * kLanes);
        if constexpr (sizeof(Vector) == 64) __builtin_prefetch(left[i] + (k + 8) * kLanes);
      }
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) {
        const Vector b = all(scaled[k * kColumns + j]);
#pragma GCC unroll 3
        for (int i = 0; i < Blocks; ++i) tile[i][j] = hn::NegMulAdd(a[i], b, tile[i][j]);
      }
    }
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) result[i][j] = tile[i][j];
    }
  }

  /// One tile of a Product.
  template <int Blocks>
  static HWY_INLINE void multiply_tile(const FrontView<T>& front, const Product<T>& product, int block, int column,
                                       const T* scaled, std::span<const Source> sources) {
    const FrontShape& shape = *front.shape;
    const int in_update = column - shape.pivot_blocks * kLanes;
    const std::size_t stride = in_update < 0 ? kLanes : (shape.blocks - column / kLanes) * kLanes;
    std::array<const T*, Blocks> left;
    std::array<T*, Blocks> target;
    Tile<Blocks> tile;
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
      T* rows = front.factor + shape.block_offset(block + i);
      left[i] = rows + product.inner.begin * kLanes;
      target[i] = in_update < 0
                      ? rows + column * kLanes
                      : front.update + shape.column_offset(in_update) + (block + i - shape.pivot_blocks) * kLanes;
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) __builtin_prefetch(target[i] + j * stride, 1);
    }
    negative_product<Blocks>(left, scaled, product.inner.end - product.inner.begin, tile);
    for (const Source& source : sources) add_child<Blocks>(source, block, tile);
#pragma GCC unroll 3
    for (int i = 0; i < Blocks; ++i) {
#pragma GCC unroll 8
      for (int j = 0; j < kColumns; ++j) {
        T* place = target[i] + j * stride;
        store(product.keeps ? tile[i][j] + load(place) : tile[i][j], place);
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

    const hn::CappedTag<T, kColumns> narrow;
    HWY_ALIGN std::array<T, kLongestInner * kColumns> scaled;  // rows of L·D
    std::array<Source, kMostChildren> sources;
    for (int column = product.columns.begin; column < std::min(product.columns.end, product.blocks.end * kLanes);
         column += kColumns) {
      const T* rows = front.factor + shape.block_offset(column / kLanes) + column % kLanes;
      for (int k = product.inner.begin; k < product.inner.end; ++k) {
        hn::Store(hn::LoadU(narrow, rows + k * kLanes) * hn::Set(narrow, front.pivots[k]), narrow,
                  &scaled[(k - product.inner.begin) * kColumns]);
      }
      std::size_t count = 0;
      for (const ChildUpdate<T>& child : product.children) {
        FrontShape of_child = *child.shape;
        of_child.lanes = kLanes;
        bool any = false;
        for (int j = 0; j < kColumns; ++j) {
          const auto own = static_cast<int>(child.rows[column + j]);
          sources[count].columns[j] = own < 0 ? nullptr : child.values + of_child.column_offset(own);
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

  /// Leaves only what lies below the diagonal of L in the block, so that solves can use whole vectors.
  static HWY_INLINE void factorise_diagonal(T* block, int width, T smallest, T* pivots, T* inverse_pivots) {
    for (int k = 0; k < width; ++k) {
      T* column = block + k * kLanes;
      pivots[k] = std::abs(column[k]) < smallest ? std::copysign(smallest, column[k]) : column[k];
      inverse_pivots[k] = 1 / pivots[k];
      const Vector below = hn::IfThenZeroElse(hn::FirstN(Tag(), k + 1), load(column) * all(inverse_pivots[k]));
      for (int j = k + 1; j < width; ++j)
        store(hn::NegMulAdd(below, all(column[j]), load(block + j * kLanes)), block + j * kLanes);
      store(below, column);
    }
  }

  /// rows = rows · L⁻ᵀD⁻¹, for the first `Width` columns of a diagonal block.
  template <int Width>
  static HWY_INLINE void divide(T* rows, const T* diagonal, const T* inverse_pivots, int width) {
    std::array<Vector, Width> columns;
#pragma GCC unroll 16
    for (int k = 0; k < Width; ++k) columns[k] = load(rows + k * kLanes);
#pragma GCC unroll 16
    for (int k = 0; k < Width; ++k) {
      if (k >= width) break;
#pragma GCC unroll 16
      for (int j = k + 1; j < Width; ++j)
        columns[j] = hn::NegMulAdd(columns[k], all(diagonal[k * kLanes + j]), columns[j]);
      store(columns[k] * all(inverse_pivots[k]), rows + k * kLanes);
    }
  }

  static void eliminate(const FrontView<T>& front, Range columns, Range blocks, T smallest) {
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
    }
  }

  // Reads each entry of the factor once, in the order of memory.
  static void forward(const FrontView<T>& front, T* x) {
    const FrontShape shape = *front.shape;
    for (int block = 0; block < shape.blocks; ++block) {
      const T* rows = front.factor + shape.block_offset(block);
      const int known = std::min(shape.pivots, block * kLanes);
      std::array sums{load(x + block * kLanes), all(0), all(0), all(0)};
      int k = 0;
      for (; k + 4 <= known; k += 4) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
          __builtin_prefetch(rows + (k + i) * kLanes + kAhead, 0, 2);
          sums[i] = hn::NegMulAdd(load(rows + (k + i) * kLanes), all(x[k + i]), sums[i]);
        }
      }
      for (; k < known; ++k) sums[0] = hn::NegMulAdd(load(rows + k * kLanes), all(x[k]), sums[0]);
      Vector result = (sums[0] + sums[1]) + (sums[2] + sums[3]);
      store(result, x + block * kLanes);
      for (; k < std::min(shape.pivots, (block + 1) * kLanes); ++k) {
        result = hn::NegMulAdd(load(rows + k * kLanes), all(x[k]), result);
        store(result, x + block * kLanes);
      }
    }
  }

  // Reads each entry of the factor once, a strip of columns at a time, whose sums stay in the first-level cache.
  static void backward(const FrontView<T>& front, T* x) {
    constexpr int kStrip = 16384 / sizeof(Vector);
    const FrontShape shape = *front.shape;
    HWY_ALIGN std::array<T, kStrip * kLanes> sums;
    for (int first = (shape.pivots - 1) / kStrip * kStrip; first >= 0; first -= kStrip) {
      const int end = std::min(first + kStrip, shape.pivots);
      const auto sum = [&](int k) { return &sums[(k - first) * kLanes]; };
      for (int k = first; k < end; ++k) store(all(0), sum(k));
      for (int block = shape.blocks - 1; block >= first / kLanes; --block) {
        const T* rows = front.factor + shape.block_offset(block);
        T* own = x + block * kLanes;
        for (int k = std::min(end, (block + 1) * kLanes) - 1; k >= block * kLanes; --k) {
          const Vector total = hn::MulAdd(load(rows + k * kLanes), load(own), load(sum(k)));
          const Vector value = all(x[k] * front.inverse_pivots[k]) - hn::SumOfLanes(Tag(), total);
          const hn::RebindToSigned<Tag> integers;
          store(hn::IfThenElse(hn::RebindMask(Tag(), hn::Iota(integers, 0) == hn::Set(integers, k % kLanes)), value,
                               load(own)),
                own);
        }
        const Vector solved = load(own);
        const std::ptrdiff_t ahead =
            end - first < 64 ? -2 * kAhead : front.factor + shape.block_offset(std::max(block - 1, 0)) - rows;
        for (int k = std::min(end, block * kLanes) - 1; k >= first; --k) {
          __builtin_prefetch(rows + k * kLanes + ahead, 0, 2);
          store(hn::MulAdd(load(rows + k * kLanes), solved, load(sum(k))), sum(k));
        }
      }
    }
  }

  static FrontKernels<T> table() { return {kLanes, kColumns, multiply, eliminate, forward, backward}; }
};

FrontKernels<float> float_kernels() { return Kernels<float>::table(); }
FrontKernels<double> double_kernels() { return Kernels<double>::table(); }

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(float_kernels);
HWY_EXPORT(double_kernels);

template <>
FrontKernels<float> front_kernels() {
  return HWY_DYNAMIC_DISPATCH(float_kernels)();
}

template <>
FrontKernels<double> front_kernels() {
  return HWY_DYNAMIC_DISPATCH(double_kernels)();
}

}  // namespace mfss::cpu
#endif
