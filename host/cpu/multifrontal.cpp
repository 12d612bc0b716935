#include "host/cpu/multifrontal.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <deque>
#include <map>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "host/base/parallel.hpp"
#include "host/cpu/cache.hpp"
#include "host/cpu/front_layout.hpp"
#include "host/cpu/large_array.hpp"
#include "host/cpu/sparse_factor.hpp"
#include "host/cpu/tiled_front.hpp"
#include "host/model/hamiltonian.hpp"
#include "host/solve/pivots.hpp"

namespace mfss::cpu {
namespace {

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
class Factorisation final : public SparseFactor<ScalarOf<T>> {
  using Scalar = ScalarOf<T>;
  using Real = RealOf<T>;

 public:
  /// `matrices` are those of an Ordering, or those of the paper's model with this L.
  Factorisation(const auto& matrices, Precision precision, int threads, std::optional<Compression> compression = {})
      : kernels_(front_kernels<T>()),
        layout_(FrontLayout<T>::of(matrices, kernels_)),
        fronts_(layout_->dissection->fronts),
        site_at_(layout_->dissection->site_at),
        precision_(precision),
        threads_(threads),
        memory_((layout_->length + layout_->most_rows) * sizeof(T)),
        pivots_(site_at_.size()),
        inverse_pivots_(site_at_.size()),
        ordered_(site_at_.size()) {
    if constexpr (kMayCompress) {
      if (!compression) return;
      tolerance_ = compression->tolerance;
      for (int f = 0; f < std::ssize(fronts_); ++f) {
        if (fronts_[f].pivots >= compression->least_pivots && fronts_[f].rows() >= compression->least_rows)
          tiled_.try_emplace(f, view(f), fronts_[f].apart, kernels_);
      }
      while (std::ssize(algebras_) < threads) algebras_.emplace_back(kernels_.lanes);
    }
  }

  Factorised factorise(std::span<const double> potential, std::span<const Scalar> hops, double shift,
                       const std::function<bool()>& cancelled) override {
    [[maybe_unused]] const FlushToZero flush;
    cancelled_ = &cancelled;
    stopped_ = false;
    const int root = static_cast<int>(fronts_.size()) - 1;
    assemble(root, {}, false);
    for (int f = 0; f <= root && !stopped_; ++f) {
      if (f != root) assemble(f, fronts_[f].children, false);
      add_hamiltonian(f, potential, hops, shift);
      if (TiledFront* front = tiled(f)) {
        factorise_tiled(f, *front);
      } else {
        eliminate(f);
        if (f != root) update(f, fronts_[f].pivots);
      }
      if (fronts_[f].depth == 1) assemble(root, std::span(&f, 1), true);
      stopped_ = stopped_ || (f % 256 == 0 && cancelled());
    }
    return {!stopped_, std::ranges::count_if(pivots_, [](Real pivot) { return pivot < 0; })};
  }

  void solve(std::span<Scalar> x) override {
    [[maybe_unused]] const FlushToZero flush;
    for (std::size_t i = 0; i < x.size(); ++i) ordered_[i] = static_cast<T>(x[site_at_[i]]);
    const int count = static_cast<int>(fronts_.size());
    for (int f = 0; f < count; ++f) {
      const T* border = gather(f);
      substitute(f, kernels_.forward, &TiledFront::forward);
      std::copy_n(gathered(), fronts_[f].pivots, &ordered_[fronts_[f].first]);
      for (const int position : fronts_[f].border) ordered_[position] = *border++;
    }
    for (int f = count - 1; f >= 0; --f) {
      gather(f);
      substitute(f, kernels_.backward, &TiledFront::backward);
      std::copy_n(gathered(), fronts_[f].pivots, &ordered_[fronts_[f].first]);
    }
    for (std::size_t i = 0; i < x.size(); ++i) x[site_at_[i]] = ordered_[i];
  }

 private:
  static constexpr bool kMayCompress = std::is_same_v<T, float>;

  TiledFront* tiled(int f) {
    const auto found = tiled_.find(f);
    return found == tiled_.end() ? nullptr : &found->second;
  }

  void substitute(int f, void (*dense)(const FrontView<T>&, T*),
                  void (TiledFront::*by_tiles)(float*, TileAlgebra&) const) {
    if constexpr (kMayCompress) {
      if (const TiledFront* front = tiled(f)) return (front->*by_tiles)(gathered(), algebras_.front());
    }
    dense(view(f), gathered());
  }

  [[nodiscard]] Real smallest(int f) const {
    return static_cast<Real>(smallest_pivot_in_front(precision_, fronts_[f].rows()));
  }

  T* values() { return memory_.as<T>(); }
  T* gathered() { return values() + layout_->length; }

  FrontView<T> view(int f) {
    const auto& place = layout_->places[f];
    return {&place.shape, values() + place.factor, &inverse_pivots_[fronts_[f].first], &pivots_[fronts_[f].first],
            values() + place.update};
  }

  /// Returns where the border's part begins.
  T* gather(int f) {
    const FrontShape& shape = layout_->places[f].shape;
    T* border = gathered() + shape.pivot_blocks * shape.lanes;
    std::fill(std::copy_n(&ordered_[fronts_[f].first], shape.pivots, gathered()), border, T{0});
    std::fill(std::ranges::transform(fronts_[f].border, border, [&](int position) { return ordered_[position]; }).out,
              gathered() + shape.blocks * shape.lanes, T{0});
    return border;
  }

  /// Calls `body` with each number below `count` and that of its thread, unless the factorisation is cancelled.
  template <typename Body>
  void in_parallel(int count, Body body) {
    parallel_for_by_thread(count, {.threads = threads_}, [&](std::size_t i, int thread) {
      if (stopped_) return;
      [[maybe_unused]] const FlushToZero flush;
      body(static_cast<int>(i), thread);
      if (thread == 0 && (*cancelled_)()) stopped_ = true;
    });
  }

  /// Calls `body` on pieces of `blocks` whose part of the factor fits in the second-level cache, on all threads if the
  /// front is large. The longest rows go first.
  template <typename Body>
  void for_pieces(Range blocks, int inner, Body body) {
    const int piece = 3 * std::max(1, piece_bytes_ / static_cast<int>(sizeof(T)) / kernels_.lanes / 3 /
                                          std::clamp(inner, 64, kLongestInner));
    if (blocks.end - blocks.begin <= piece) return body(blocks);
    in_parallel((blocks.end - blocks.begin + piece - 1) / piece, [&](int i, int /*thread*/) {
      const int end = blocks.end - i * piece;
      body(Range{std::max(end - piece, blocks.begin), end});
    });
  }

  /// The product over any number of the factor's columns, a few at a time.
  void multiply(const FrontView<T>& front, Product<T> product) {
    const int first = product.inner.begin;
    const int inner = product.inner.end - first;
    const int passes = std::max(1, (inner + kLongestInner - 1) / kLongestInner);
    for (int pass = 0; pass < passes; ++pass) {
      product.inner = {first + inner * pass / passes, first + inner * (pass + 1) / passes};
      kernels_.multiply(front, product);
      product.keeps = true;
      product.children = {};
    }
  }

  void list_updates(std::span<const int> children) {
    updates_.clear();
    for (const int child : children) {
      const auto& place = layout_->places[child];
      updates_.push_back(
          {&place.shape, values() + place.update, &layout_->rows[place.rows], &layout_->first_rows[place.first_rows]});
    }
  }

  void assemble(int f, std::span<const int> children, bool keeps) {
    const FrontView<T> front = view(f);
    list_updates(children);
    for_pieces({0, front.shape->blocks}, 0,
               [&](Range blocks) { multiply(front, {{0, front.shape->pivots}, blocks, {}, keeps, updates_}); });
  }

  /// Adds to the entry of the factor that would be at `place` if real and imaginary parts were not kept apart.
  void add_entry(std::size_t place, T value) {
    if constexpr (kIsComplexScalar<T>) {
      Real* real_part = reinterpret_cast<Real*>(values()) + 2 * place - (place & (kernels_.lanes - 1U));
      real_part[0] += value.real();
      real_part[kernels_.lanes] += value.imag();
    } else {
      values()[place] += value;
    }
  }

  void add_hamiltonian(int f, std::span<const double> potential, std::span<const Scalar> hops, double shift) {
    const auto& place = layout_->places[f];
    const int lanes = kernels_.lanes;
    for (std::size_t hop = place.first_hop; hop < place.end_hop; ++hop)
      add_entry(layout_->hops[hop], hops.empty() ? T{1} : static_cast<T>(conjugated(hops[layout_->entries[hop]])));
    for (int k = 0; k < fronts_[f].pivots; ++k) {
      add_entry(place.factor + place.shape.block_offset(k / lanes) + k * lanes + k % lanes,
                static_cast<Real>(potential[site_at_[fronts_[f].first + k]] - shift));
    }
  }

  /// Left-looking, in strips of columns: first a strip's diagonal blocks, then all below them. The block that
  /// stays zero is neither computed nor used.
  void eliminate(int f) {
    const FrontView<T> front = view(f);
    const FrontShape& shape = *front.shape;
    const int apart = fronts_[f].apart;
    for (Range columns; columns.end < shape.pivots && !stopped_;) {
      const int first = columns.end;
      const int group_end = first < 2 * apart ? (first / apart + 1) * apart : shape.pivots;
      columns = {first, std::min(first + kLongestInner, group_end)};
      const Range inner{group_end == 2 * apart ? apart : 0, first};
      const auto finish = [&](Range blocks) {
        if (inner.end > inner.begin) multiply(front, {columns, blocks, inner});
        kernels_.eliminate(front, columns, blocks, smallest(f));
      };
      const int end = first < apart ? apart / shape.lanes : shape.blocks;
      const int below =
          end * shape.lanes <= first + 2 * kLongestInner ? end : (columns.end + shape.lanes - 1) / shape.lanes;
      finish({first / shape.lanes, below});
      if (below < end) for_pieces({below, end}, shape.pivots, finish);
      if (first < apart) for_pieces({2 * end, shape.blocks}, shape.pivots, finish);
    }
  }

  void factorise_tiled(int f, TiledFront& front) {
    const ForEachTile for_each = [&](int count, const auto& body) {
      in_parallel(count, [&](int i, int thread) { body(i, algebras_[thread]); });
    };
    front.eliminate(tolerance_, static_cast<float>(smallest(f)), for_each);
    if (fronts_[f].border.empty()) return;
    update(f, 0);
    front.update(tolerance_, for_each);
  }

  /// From the children's updates and the first `inner` columns of the factor.
  void update(int f, int inner) {
    const FrontView<T> front = view(f);
    const FrontShape& shape = *front.shape;
    const int first = shape.pivot_blocks * shape.lanes;
    list_updates(fronts_[f].children);
    for_pieces({shape.pivot_blocks, shape.blocks}, inner, [&](Range blocks) {
      multiply(front, {{first, first + shape.border}, blocks, {0, inner}, false, updates_});
    });
  }

  FrontKernels<T> kernels_;
  std::shared_ptr<const FrontLayout<T>> layout_;
  const std::vector<Front>& fronts_;
  const std::vector<int>& site_at_;
  Precision precision_;
  int threads_;
  int piece_bytes_ = static_cast<int>(second_level_cache() * 2 / 5);
  LargeArray memory_;
  std::vector<Real> pivots_, inverse_pivots_;
  std::vector<T> ordered_;
  std::vector<ChildUpdate<T>> updates_;
  float tolerance_ = 0;
  std::map<int, TiledFront> tiled_;
  std::deque<TileAlgebra> algebras_;  ///< one for each thread
  const std::function<bool()>* cancelled_ = nullptr;
  std::atomic<bool> stopped_ = false;
};

template <typename T>
std::size_t bytes_of(const auto& matrices) {
  const auto layout = FrontLayout<T>::of(matrices, front_kernels<T>());
  return (layout->length + 3 * layout->dissection->site_at.size()) * sizeof(T) + layout->table_bytes();
}

/// For the paper's model, whose hops are all 1.
template <typename T>
class CubicFactorisation final : public Multifrontal {
 public:
  CubicFactorisation(int size, Precision precision, int threads, std::optional<Compression> compression = {})
      : factor_(size, precision, threads, compression) {}

  Factorised factorise(std::span<const double> potential, double shift,
                       const std::function<bool()>& cancelled) override {
    return factor_.factorise(potential, {}, shift, cancelled);
  }
  void solve(std::span<double> x) override { factor_.solve(x); }

 private:
  Factorisation<T> factor_;
};

}  // namespace

std::optional<Compression> usual_compression(int size) {
  constexpr int kSmallestSize = 34;
  if (size < kSmallestSize) return std::nullopt;
  // The tiles' errors move a level by about tolerance/L, and the levels' spacing falls as 1/L³.
  return Compression{
      .least_pivots = 256, .least_rows = 3000, .tolerance = std::min(0.02F, 36.0F / static_cast<float>(size * size))};
}

std::unique_ptr<Multifrontal> make_multifrontal(int size, Precision precision, int threads,
                                                std::optional<Compression> compression) {
  if (precision == Precision::single)
    return std::make_unique<CubicFactorisation<float>>(size, precision, threads, compression);
  return std::make_unique<CubicFactorisation<double>>(size, precision, threads);
}

std::size_t multifrontal_bytes(int size, Precision precision) {
  // Laying out a larger lattice only to refuse it would take long. The bytes grow as L⁴, and this is an upper bound.
  constexpr int kLargestLaidOut = 160;
  const std::size_t factor = precision == Precision::single ? 1 : 2;
  if (size > kLargestLaidOut) return factor * 64 * site_count(size) * size;
  return factor * bytes_of<float>(size);
}

template <typename Scalar>
std::unique_ptr<SparseFactor<Scalar>> make_sparse_factor(const Ordering& ordering, Precision precision, int threads) {
  using Single = std::conditional_t<kIsComplexScalar<Scalar>, std::complex<float>, float>;
  if (precision == Precision::single) return std::make_unique<Factorisation<Single>>(ordering, precision, threads);
  return std::make_unique<Factorisation<Scalar>>(ordering, precision, threads);
}

template std::unique_ptr<SparseFactor<double>> make_sparse_factor(const Ordering&, Precision, int);
template std::unique_ptr<SparseFactor<ComplexNumber>> make_sparse_factor(const Ordering&, Precision, int);

std::size_t sparse_factor_bytes(const Ordering& ordering, bool is_complex, Precision precision) {
  return (precision == Precision::single ? 1 : 2) *
         (is_complex ? bytes_of<std::complex<float>>(ordering) : bytes_of<float>(ordering));
}

}  // namespace mfss::cpu
