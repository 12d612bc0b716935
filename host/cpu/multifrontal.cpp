#include <algorithm>
#include <atomic>
#include <cmath>

#include "host/base/parallel.hpp"
#include "host/cpu/front_solves.hpp"
#include "host/cpu/memory.hpp"
#include "host/cpu/sparse_factor.hpp"
#include "host/solve/pivots.hpp"

namespace mfss::cpu {
namespace {

template <typename T>
class Factorisation final : public SparseFactor<ScalarOf<T>> {
  using Scalar = ScalarOf<T>;
  using Real = RealOf<T>;

 public:
  Factorisation(const Ordering& ordering, Precision precision, int threads,
                Compression compression = {.least_pivots = INT_MAX})
      : factor_(ordering, threads, compression), solves_(factor_), precision_(precision), threads_(threads) {}

  [[nodiscard]] Precision precision() const override { return precision_; }

  Factorised factorise(std::span<const double> potential, std::span<const Scalar> hops, double shift,
                       const std::function<bool()>& cancelled) override {
    [[maybe_unused]] const FlushToZero flush;
    cancelled_ = &cancelled;
    stopped_ = false;
    const int root = static_cast<int>(factor_.fronts.size()) - 1;
    for (auto& [f, front] : factor_.tiled) front.clear();
    if (factor_.compressed(root) == nullptr) assemble(root, {}, false);
    for (int f = 0; f <= root && !stopped_; ++f) {
      if (factor_.compressed(f) != nullptr) {
        factorise_compressed(f, potential, hops, shift);
      } else {
        if (f != root) assemble(f, factor_.fronts[f].children, false);
        add_hamiltonian(f, potential, hops, shift);
        eliminate(f);
        if (f != root) update(f, factor_.fronts[f].pivots);
      }
      if (factor_.fronts[f].depth == 1) pass_to_root(f);
      stopped_ = stopped_ || (f % 256 == 0 && cancelled());
    }
    return {!stopped_, std::ranges::count_if(factor_.pivots, [](Real pivot) { return pivot < 0; })};
  }

  void solve(std::span<Scalar> x) override { solves_.solve(x); }
  void solve_panel(double* x) override { solves_.solve_panel(x); }

 private:
  [[nodiscard]] Real smallest(int f) const {
    return static_cast<Real>(smallest_pivot_in_front(precision_, factor_.fronts[f].rows()));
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
    const int piece = 3 * std::max(1, piece_bytes_ / static_cast<int>(sizeof(T)) / factor_.kernels.lanes / 3 /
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
      factor_.kernels.multiply(front, product);
      product.keeps = true;
      product.children = {};
    }
  }

  void list_updates(std::span<const int> children) {
    updates_.clear();
    for (const int child : children) {
      const auto& place = factor_.layout->places[child];
      updates_.push_back({&place.shape, factor_.values() + place.update, &factor_.layout->rows[place.rows],
                          &factor_.layout->first_rows[place.first_rows]});
    }
  }

  void assemble(int f, std::span<const int> children, bool keeps) {
    const FrontView<T> front = factor_.view(f);
    list_updates(children);
    for_pieces({0, front.shape->blocks}, 0,
               [&](Range blocks) { multiply(front, {{0, front.shape->pivots}, blocks, {}, keeps, updates_}); });
  }

  /// Adds to the entry of the factor that would be at `place` if real and imaginary parts were not kept apart.
  void add_entry(std::size_t place, T value) {
    if constexpr (kIsComplexScalar<T>) {
      Real* real_part = reinterpret_cast<Real*>(factor_.values()) + 2 * place - (place & (factor_.kernels.lanes - 1U));
      real_part[0] += value.real();
      real_part[factor_.kernels.lanes] += value.imag();
    } else {
      factor_.values()[place] += value;
    }
  }

  void add_hamiltonian(int f, std::span<const double> potential, std::span<const Scalar> hops, double shift) {
    const auto& place = factor_.layout->places[f];
    const int lanes = factor_.kernels.lanes;
    for (std::size_t hop = place.first_hop; hop < place.end_hop; ++hop)
      add_entry(factor_.layout->hops[hop],
                hops.empty() ? T{1} : static_cast<T>(conjugated(hops[factor_.layout->entries[hop]])));
    for (int k = 0; k < factor_.fronts[f].pivots; ++k) {
      add_entry(place.factor + place.shape.block_offset(k / lanes) + k * lanes + k % lanes,
                static_cast<Real>(potential[factor_.site_at[factor_.fronts[f].first + k]] - shift));
    }
  }

  /// Left-looking, in strips of columns: first a strip's diagonal blocks, then all below them. The block that
  /// stays zero is neither computed nor used.
  void eliminate(int f) {
    const FrontView<T> front = factor_.view(f);
    const FrontShape& shape = *front.shape;
    const int apart = factor_.fronts[f].apart;
    for (Range columns; columns.end < shape.pivots && !stopped_;) {
      const int first = columns.end;
      const int group_end = first < 2 * apart ? (first / apart + 1) * apart : shape.pivots;
      columns = {first, std::min(first + kLongestInner, group_end)};
      const Range inner{group_end == 2 * apart ? apart : 0, first};
      const auto finish = [&](Range blocks) {
        if (inner.end > inner.begin) multiply(front, {columns, blocks, inner});
        factor_.kernels.eliminate(front, columns, blocks, smallest(f));
      };
      const int end = first < apart ? apart / shape.lanes : shape.blocks;
      const int below =
          end * shape.lanes <= first + 2 * kLongestInner ? end : (columns.end + shape.lanes - 1) / shape.lanes;
      finish({first / shape.lanes, below});
      if (below < end) for_pieces({below, end}, shape.pivots, finish);
      if (first < apart) for_pieces({2 * end, shape.blocks}, shape.pivots, finish);
    }
  }

  ForEachInRoom<SingleOf<T>> for_each_in_room() {
    return [this](int count, const auto& body) {
      in_parallel(count, [&](int i, int thread) { body(i, factor_.rooms[thread]); });
    };
  }

  void pass_to_root(int child) {
    const int root = static_cast<int>(factor_.fronts.size()) - 1;
    if constexpr (kMayCompress<T>) {
      if (factor_.compressed(root) != nullptr) {
        list_updates({&child, 1});
        return factor_.compressed(root)->take_in(updates_.front(), for_each_in_room());
      }
    }
    assemble(root, {&child, 1}, true);
  }

  void factorise_compressed(int f, std::span<const double> potential, std::span<const Scalar> hops, double shift) {
    if constexpr (kMayCompress<T>) {
      const bool is_root = factor_.fronts[f].depth == 0;
      // No update is needed any more, and the root's tiles can have their memory.
      if (is_root && factor_.saves_memory)
        LargeArray::release(factor_.values() + factor_.layout->first_update,
                            (factor_.layout->length - factor_.layout->first_update) * sizeof(T));
      std::vector<typename CompressedFront<T>::Entry> entries;
      for (std::size_t hop = factor_.layout->places[f].first_hop; hop < factor_.layout->places[f].end_hop; ++hop) {
        const std::size_t place = factor_.layout->hops[hop];
        entries.push_back({static_cast<int>(place >> 32U), static_cast<int>(place & UINT32_MAX),
                           hops.empty() ? T{1} : static_cast<T>(conjugated(hops[factor_.layout->entries[hop]]))});
      }
      for (int k = 0; k < factor_.fronts[f].pivots; ++k)
        entries.push_back({k, k, static_cast<float>(potential[factor_.site_at[factor_.fronts[f].first + k]] - shift)});
      list_updates(is_root ? std::span<const int>() : factor_.fronts[f].children);
      for (TileRoom<T>& room : factor_.rooms) room.diagonal_in_front = nullptr;  // it would be that of the last sample
      factor_.compressed(f)->eliminate(updates_, entries, smallest(f), for_each_in_room());
      if (is_root) return;
      update(f, 0);
      factor_.compressed(f)->update(for_each_in_room());
    }
  }

  /// From the children's updates and the first `inner` columns of the factor.
  void update(int f, int inner) {
    const FrontView<T> front = factor_.view(f);
    const FrontShape& shape = *front.shape;
    const int first = shape.pivot_blocks * shape.lanes;
    list_updates(factor_.fronts[f].children);
    for_pieces({shape.pivot_blocks, shape.blocks}, inner, [&](Range blocks) {
      multiply(front, {{first, first + shape.border}, blocks, {0, inner}, false, updates_});
    });
  }

  FactorFronts<T> factor_;
  FrontSolves<T> solves_;
  Precision precision_;
  int threads_;
  int piece_bytes_ = static_cast<int>(second_level_cache() * 4 / 10);
  std::vector<ChildUpdate<T>> updates_;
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

std::size_t compressed_factor_bytes(const Ordering& ordering, bool is_complex, Compression compression) {
  const auto layout = FrontLayout<float>::of(ordering, front_kernels<float>(root_saves_memory(ordering, compression)),
                                             compression.least_pivots, compression.least_rows);
  double dense = 0;
  for (const auto& place : layout->places)
    dense += place.is_compressed ? static_cast<double>(place.shape.factor_length() * sizeof(float)) : 0;
  // Otherwise a tile keeps the most memory that any sample has needed.
  constexpr double kCompressedShare = 0.25;
  return (is_complex ? 2 : 1) *
         (bytes_of(*layout) +
          static_cast<std::size_t>(dense * (root_saves_memory(ordering, compression) ? kCompressedShare : 1)));
}

template <typename Scalar>
std::unique_ptr<SparseFactor<Scalar>> make_sparse_factor(const Ordering& ordering, Precision precision, int threads,
                                                         std::optional<Compression> compression) {
  if (precision != Precision::single) return std::make_unique<Factorisation<Scalar>>(ordering, precision, threads);
  return std::make_unique<Factorisation<SingleOf<Scalar>>>(ordering, precision, threads,
                                                           compression.value_or(Compression{.least_pivots = INT_MAX}));
}

template std::unique_ptr<SparseFactor<double>> make_sparse_factor(const Ordering&, Precision, int,
                                                                  std::optional<Compression>);
template std::unique_ptr<SparseFactor<ComplexNumber>> make_sparse_factor(const Ordering&, Precision, int,
                                                                         std::optional<Compression>);

std::size_t sparse_factor_bytes(const Ordering& ordering, bool is_complex, Precision precision) {
  return (precision == Precision::single ? 1 : 2) *
         (is_complex ? bytes_of<std::complex<float>>(ordering) : bytes_of<float>(ordering));
}

}  // namespace mfss::cpu
