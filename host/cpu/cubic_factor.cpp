// The factorisations of the paper's model, whose hops are all 1.
#include <Eigen/Core>
#include <cmath>

#include "host/cpu/memory.hpp"
#include "host/cpu/sparse_factor.hpp"
#include "host/model/built_in.hpp"
#include "host/solve/panels.hpp"
#include "host/solve/thinned_lattice.hpp"

namespace mfss::cpu {
namespace {

/// In single precision. The lone sites are eliminated here, in double precision, and the rest by the fronts.
class ThinnedFactor final : public SparseFactor<double> {
 public:
  ThinnedFactor(int size, int threads, std::optional<Compression> compression)
      : lattice_(thinned_lattice(size)),
        fronts_(compression ? make_compressed_factor(*lattice_->ordering, threads, *compression)
                            : make_sparse_factor<double>(*lattice_->ordering, Precision::single, threads)),
        inverses_(lattice_->lone_sites.size()),
        rows_(lattice_->kept_sites.size()),
        hops_(lattice_->ordering->pattern->columns.size()) {}

  [[nodiscard]] Precision precision() const override { return Precision::single; }

  Factorised factorise(std::span<const double> potential, std::span<const double> /*hops*/, double shift,
                       const std::function<bool()>& cancelled) override {
    for (std::size_t row = 0; row < rows_.size(); ++row) rows_[row] = potential[lattice_->kept_sites[row]] - shift;
    std::ranges::fill(hops_, 0.0);
    for (const int entry : lattice_->bond_entries) hops_[entry] = 1;
    std::int64_t below = 0;
    for (std::size_t s = 0; s < inverses_.size(); ++s) {
      const double pivot = potential[lattice_->lone_sites[s].site] - shift;
      const double inverse = inverses_[s] =
          1 / std::copysign(std::max(std::abs(pivot), smallest_pivot(Precision::single)), pivot);
      below += inverse < 0 ? 1 : 0;
      for (const int row : lattice_->lone_sites[s].neighbours) rows_[row] -= inverse;
      for (const int entry : lattice_->pair_entries[s]) hops_[entry] -= inverse;
    }
    const Factorised rest = fronts_->factorise(rows_, hops_, 0, cancelled);
    return {rest.done, *rest.below + below};
  }

  void solve(std::span<double> x) override {
    solve_around<1>(x.data(), rows_.data(), [&] { fronts_->solve(rows_); });
  }

  void solve_panel(double* x) override {
    if (!panel_) panel_.emplace(rows_.size() * kBlock * sizeof(double));
    solve_around<kBlock>(x, panel_->as<double>(), [&] { fronts_->solve_panel(panel_->as<double>()); });
  }

 private:
  /// Each site has `Width` values, which follow each other.
  template <int Width>
  void solve_around(double* all, double* kept, const auto& solve_kept) const {
    using Values = Eigen::Array<double, Width, 1>;
    const auto x = [&](std::size_t site) { return Values::Map(all + site * Width); };
    const auto y = [&](std::size_t row) { return Values::Map(kept + row * Width); };
    for (std::size_t row = 0; row < rows_.size(); ++row) y(row) = x(lattice_->kept_sites[row]);
    for (std::size_t s = 0; s < inverses_.size(); ++s) {
      const auto& [site, rows] = lattice_->lone_sites[s];
      const Values part = x(site) * inverses_[s];
      for (const int row : rows) y(row) -= part;
    }
    solve_kept();
    for (std::size_t s = 0; s < inverses_.size(); ++s) {
      const auto& [site, rows] = lattice_->lone_sites[s];
      x(site) =
          (x(site) - ((y(rows[0]) + y(rows[1]) + y(rows[2])) + (y(rows[3]) + y(rows[4]) + y(rows[5])))) * inverses_[s];
    }
    for (std::size_t row = 0; row < rows_.size(); ++row) x(lattice_->kept_sites[row]) = y(row);
  }

  std::shared_ptr<const ThinnedLattice> lattice_;
  std::unique_ptr<SparseFactor<double>> fronts_;
  std::vector<double> inverses_;  ///< of the lone sites' pivots
  std::vector<double> rows_;      ///< the thinned matrix's diagonal, or a vector
  std::vector<double> hops_;
  std::optional<LargeArray> panel_;  ///< of the kept sites
};

/// Laying out a larger lattice only to refuse it would take long.
constexpr int kLargestLaidOut = 160;
/// The tables of a thinned lattice, and the arrays of its factor.
constexpr std::size_t kThinningBytesPerSite = 130;

}  // namespace

std::optional<Compression> usual_compression(int size) {
  constexpr int kSmallestSize = 34;
  if (size < kSmallestSize) return std::nullopt;
  // The tiles' errors move a level by about tolerance/L, and the levels' spacing falls as 1/L³. The further half power
  // keeps down the solves of the largest lattices.
  const float tolerance = 0.04F * std::min(1.0F, std::pow(40.0F / static_cast<float>(size), 2.5F));
  return Compression{.least_pivots = 256, .least_rows = 2000, .tolerance = tolerance};
}

std::optional<Compression> compression_for(Symmetry symmetry, int dimension, int size) {
  // The tiles are real. In two dimensions the fronts are too small to gain, and in four they gain from L = 15 on.
  constexpr int kSmallestSize = 15;
  if (class_of(symmetry).is_complex || dimension != 4 || size < kSmallestSize) return std::nullopt;
  return usual_compression(static_cast<int>(std::lround(std::pow(size, 4.0 / 3))));  // of the cube with as many levels
}

std::unique_ptr<SparseFactor<double>> make_cubic_factor(int size, Precision precision, int threads,
                                                        std::optional<Compression> compression) {
  if (precision == Precision::single) return std::make_unique<ThinnedFactor>(size, threads, compression);
  // For samples that the other fails on. Every pivot is here the largest of its block.
  return make_sparse_factor<double>(*ordering_of(structure_of(Symmetry::orthogonal, 3, size)), precision, threads);
}

std::size_t multifrontal_bytes(int size, Precision precision) {
  const std::size_t factor = precision == Precision::single ? 1 : 2;
  if (size > kLargestLaidOut)
    return factor * 64 * site_count(size) * size;  // the bytes grow as L⁴; this is an upper bound
  // The thinning's tables are about as large as what it saves.
  return factor * (sparse_factor_bytes(*thinned_lattice(size)->ordering, false, Precision::single) +
                   kThinningBytesPerSite * site_count(size));
}

std::size_t compressed_multifrontal_bytes(int size) {
  const std::optional<Compression> compression = usual_compression(size);
  if (!compression || size > kLargestLaidOut) return multifrontal_bytes(size, Precision::single);
  return compressed_factor_bytes(*thinned_lattice(size)->ordering, *compression) +
         kThinningBytesPerSite * site_count(size);
}

}  // namespace mfss::cpu
