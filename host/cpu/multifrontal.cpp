#include "host/cpu/sparse_factor.hpp"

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
#include "host/cpu/compressed_front.hpp"
#include "host/cpu/front_layout.hpp"
#include "host/cpu/large_array.hpp"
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

/// From a root of this size, that of L = 50, compressing its tiles twice takes no time to speak of.
constexpr int kRootThatSavesMemory = 7000;

/// The matrix and the vectors of a factor in T are in double precision.
template <typename T>
using ScalarOf = std::conditional_t<kIsComplexScalar<T>, ComplexNumber, double>;

template <typename T>
class Factorisation final : public SparseFactor<ScalarOf<T>> {
  using Scalar = ScalarOf<T>;
  using Real = RealOf<T>;

 public:
  Factorisation(const Ordering& ordering, Precision precision, int threads,
                Compression compression = {.least_pivots = INT_MAX})
      : kernels_(front_kernels<T>()),
        layout_(FrontLayout<T>::of(ordering, kernels_, compression.least_pivots, compression.least_rows)),
        fronts_(layout_->dissection->fronts),
        site_at_(layout_->dissection->site_at),
        precision_(precision),
        threads_(threads),
        memory_((layout_->length + layout_->most_rows) * sizeof(T)),
        pivots_(site_at_.size()),
        inverse_pivots_(site_at_.size()),
        ordered_(site_at_.size()) {
    if constexpr (kMayCompress) {
      for (int f = 0; f < std::ssize(fronts_); ++f) {
        if (layout_->places[f].is_compressed)
          compressed_.try_emplace(f, view(f), fronts_[f].apart, kernels_, compression.tolerance, saves_memory());
      }
      while (!compressed_.empty() && std::ssize(rooms_) < threads) rooms_.emplace_back(kernels_.lanes);
    }
  }

  [[nodiscard]] Precision precision() const override { return precision_; }

  Factorised factorise(std::span<const double> potential, std::span<const Scalar> hops, double shift,
                       const std::function<bool()>& cancelled) override {
    [[maybe_unused]] const FlushToZero flush;
    cancelled_ = &cancelled;
    stopped_ = false;
    const int root = static_cast<int>(fronts_.size()) - 1;
    for (auto& [f, front] : compressed_) front.clear();
    if (compressed(root) == nullptr) assemble(root, {}, false);
    for (int f = 0; f <= root && !stopped_; ++f) {
      if (compressed(f) != nullptr) {
        factorise_compressed(f, potential, hops, shift);
      } else {
        if (f != root) assemble(f, fronts_[f].children, false);
        add_hamiltonian(f, potential, hops, shift);
        eliminate(f);
        if (f != root) update(f, fronts_[f].pivots);
      }
      if (fronts_[f].depth == 1) pass_to_root(f);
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
      substitute(f, kernels_.forward, &CompressedFront::forward);
      std::copy_n(gathered(), fronts_[f].pivots, &ordered_[fronts_[f].first]);
      for (const int position : fronts_[f].border) ordered_[position] = *border++;
    }
    for (int f = count - 1; f >= 0; --f) {
      gather(f);
      substitute(f, kernels_.backward, &CompressedFront::backward);
      std::copy_n(gathered(), fronts_[f].pivots, &ordered_[fronts_[f].first]);
    }
    for (std::size_t i = 0; i < x.size(); ++i) x[site_at_[i]] = ordered_[i];
  }

  void solve_panel(double* x) override {
    [[maybe_unused]] const FlushToZero flush;
    constexpr std::size_t kRow = BlockSolve<T>::kRow;
    if (!sides_) sides_ = std::make_unique<Sides>(site_at_.size() * kRow * sizeof(Real));
    Real* ordered = sides_->memory.template as<Real>();
    for (std::size_t i = 0; i < site_at_.size(); ++i) std::copy_n(x + site_at_[i] * kRow, kRow, ordered + i * kRow);
    const int count = static_cast<int>(fronts_.size());
    for (int f = 0; f < count; ++f) substitute_sides(f, true);
    for (int f = count - 1; f >= 0; --f) substitute_sides(f, false);
    for (std::size_t i = 0; i < site_at_.size(); ++i) std::copy_n(ordered + i * kRow, kRow, x + site_at_[i] * kRow);
  }

 private:
  static constexpr bool kMayCompress = std::is_same_v<T, float>;

  /// What only a solve for a panel needs.
  struct Sides {
    explicit Sides(std::size_t bytes) : memory(bytes) {}

    BlockSolve<T> solve;
    LargeArray memory;
    std::vector<Real*> rows;
  };

  void substitute_sides(int f, bool is_forward) {
    const Front& front = fronts_[f];
    const auto row_at = [&](std::size_t position) {
      return sides_->memory.template as<Real>() + position * BlockSolve<T>::kRow;
    };
    std::vector<Real*>& rows = sides_->rows;
    rows.resize(layout_->most_rows);
    for (int k = 0; k < front.pivots; ++k) rows[k] = row_at(front.first + k);
    std::ranges::transform(front.border, rows.begin() + front.pivots, row_at);
    const auto pivots = std::span(rows).first(front.pivots);
    const auto border = std::span(rows).subspan(front.pivots, front.border.size());
    BlockSolve<T>& solve = sides_->solve;
    if (!is_forward) solve.divide(&inverse_pivots_[front.first], pivots);
    if constexpr (kMayCompress) {
      if (const CompressedFront* tiles = compressed(f))
        return is_forward ? tiles->forward(solve, pivots, border) : tiles->backward(solve, pivots, border);
    }
    return is_forward ? solve.forward(view(f), pivots, border) : solve.backward(view(f), pivots, border);
  }

  [[nodiscard]] bool saves_memory() const { return fronts_.back().pivots >= kRootThatSavesMemory; }

  CompressedFront* compressed(int f) { return layout_->places[f].is_compressed ? &compressed_.at(f) : nullptr; }

  void substitute(int f, void (*dense)(const FrontView<T>&, T*),
                  void (CompressedFront::*by_tiles)(float*, TileAlgebra&) const) {
    if constexpr (kMayCompress) {
      if (const CompressedFront* front = compressed(f)) return (front->*by_tiles)(gathered(), rooms_.front().algebra);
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

  ForEachInRoom for_each_in_room() {
    return [this](int count, const auto& body) {
      in_parallel(count, [&](int i, int thread) { body(i, rooms_[thread]); });
    };
  }

  void pass_to_root(int child) {
    const int root = static_cast<int>(fronts_.size()) - 1;
    if constexpr (kMayCompress) {
      if (compressed(root) != nullptr) {
        list_updates({&child, 1});
        return compressed(root)->take_in(updates_.front(), for_each_in_room());
      }
    }
    assemble(root, {&child, 1}, true);
  }

  void factorise_compressed(int f, std::span<const double> potential, std::span<const Scalar> hops, double shift) {
    if constexpr (kMayCompress) {
      const bool is_root = fronts_[f].depth == 0;
      // No update is needed any more, and the root's tiles can have their memory.
      if (is_root && saves_memory())
        LargeArray::release(values() + layout_->first_update, (layout_->length - layout_->first_update) * sizeof(T));
      std::vector<CompressedFront::Entry> entries;
      for (std::size_t hop = layout_->places[f].first_hop; hop < layout_->places[f].end_hop; ++hop) {
        const std::size_t place = layout_->hops[hop];
        entries.push_back({static_cast<int>(place >> 32U), static_cast<int>(place & UINT32_MAX),
                           hops.empty() ? 1 : static_cast<float>(hops[layout_->entries[hop]])});
      }
      for (int k = 0; k < fronts_[f].pivots; ++k)
        entries.push_back({k, k, static_cast<float>(potential[site_at_[fronts_[f].first + k]] - shift)});
      list_updates(is_root ? std::span<const int>() : fronts_[f].children);
      for (TileRoom& room : rooms_) room.diagonal_in_front = nullptr;  // it would be that of the last sample
      compressed(f)->eliminate(updates_, entries, smallest(f), for_each_in_room());
      if (is_root) return;
      update(f, 0);
      compressed(f)->update(for_each_in_room());
    }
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
  int piece_bytes_ = static_cast<int>(second_level_cache() * 4 / 10);
  LargeArray memory_;
  std::vector<Real> pivots_, inverse_pivots_;
  std::vector<T> ordered_;
  std::vector<ChildUpdate<T>> updates_;
  std::map<int, CompressedFront> compressed_;
  std::unique_ptr<Sides> sides_;
  std::deque<TileRoom> rooms_;  ///< one for each thread
  const std::function<bool()>* cancelled_ = nullptr;
  std::atomic<bool> stopped_ = false;
};

template <typename T>
std::size_t bytes_of(const FrontLayout<T>& layout) {
  return (layout.length + 3 * layout.dissection->site_at.size()) * sizeof(T) + layout.table_bytes();
}

template <typename T>
std::size_t bytes_of(const Ordering& ordering) {
  return bytes_of(*FrontLayout<T>::of(ordering, front_kernels<T>()));
}

}  // namespace

std::unique_ptr<SparseFactor<double>> make_compressed_factor(const Ordering& ordering, int threads,
                                                             Compression compression) {
  return std::make_unique<Factorisation<float>>(ordering, Precision::single, threads, compression);
}

std::size_t compressed_factor_bytes(const Ordering& ordering, Compression compression) {
  const auto layout =
      FrontLayout<float>::of(ordering, front_kernels<float>(), compression.least_pivots, compression.least_rows);
  double dense = 0;
  for (const auto& place : layout->places)
    dense += place.is_compressed ? static_cast<double>(place.shape.factor_length() * sizeof(float)) : 0;
  // Otherwise a tile keeps the most memory that any sample has needed.
  constexpr double kCompressedShare = 0.25;
  const bool saves_memory = ordering.tree->fronts.back().pivots >= kRootThatSavesMemory;
  return bytes_of(*layout) + static_cast<std::size_t>(dense * (saves_memory ? kCompressedShare : 1));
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
