// The equations (H − E)ψ = 0 of a bar, in the rows of one period, and the sectors into which they fall.
#pragma once

#include <span>

#include "host/model/sparse_bar.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss::bars {

struct Equations {
  struct Entry {
    /// Its value, from those of its own period.
    template <typename Scalar>
    [[nodiscard]] Scalar in(const double* values) const {
      const Scalar value = reinterpret_cast<const Scalar*>(values)[source];
      return is_conjugate ? conjugated(value) : value;
    }

    int column, source;  ///< both count from the period's first, and are negative in earlier ones
    bool is_conjugate;
  };

  /// A period is one cell, or two if that shows more sectors, as sublattices do. The bar must outlive this.
  static Equations of(const SparseBar& bar);

  [[nodiscard]] std::span<const Entry> row(int number) const {
    return std::span(entries).first(starts[number + 1]).subspan(starts[number]);
  }
  /// Of a column, counted from this one.
  [[nodiscard]] int period_of(int column) const { return column >= 0 ? column / rows : -((rows - 1 - column) / rows); }
  [[nodiscard]] double length() const { return slice_x.back(); }
  [[nodiscard]] std::int64_t periods() const { return bar->cells / cells; }

  const SparseBar* bar = nullptr;
  int cells = 1, rows = 0, values = 0;  ///< of a period
  int reach = 0;                        ///< of the longest hop, in periods
  int band = 0;                         ///< the same in rows, from the start of its slice
  std::vector<int> starts;
  std::vector<Entry> entries;
  std::vector<int> slice_ends;
  std::vector<double> slice_x;
  /// The equations of one sector share no amplitude with those of another. It is −1 where nothing leads along the bar.
  std::vector<int> sector_of_equation, sector_of_amplitude;
  int sectors = 0;
};

/// The values of the last few periods, so that each is drawn once.
class RecentValues {
 public:
  explicit RecentValues(const Equations& equations) : equations_(equations) {}

  /// Those of `first`, with `before` periods before them, and so many in all from there on.
  const double* at(std::int64_t first, int before, int count);
  /// The doubles of a period.
  [[nodiscard]] std::ptrdiff_t stride() const {
    return static_cast<std::ptrdiff_t>(equations_.values) * equations_.bar->parts;
  }

 private:
  const Equations& equations_;
  std::vector<double> values_;
  std::int64_t first_ = 0, end_ = 0;
};

/// Sets that are joined one pair at a time.
class JoinedSets {
 public:
  explicit JoinedSets(std::size_t count);
  int root_of(int member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }
  void join(int a, int b) { parents_[root_of(b)] = root_of(a); }

 private:
  std::vector<int> parents_;
};

}  // namespace mfss::bars
