// In single precision. The lone sites are eliminated here, in double precision, and the rest by the fronts.
#include <Eigen/Core>
#include <cmath>

#include "host/cpu/memory.hpp"
#include "host/cpu/sparse_factor.hpp"
#include "host/model/built_in.hpp"
#include "host/solve/panels.hpp"
#include "host/solve/thinning.hpp"

namespace mfss::cpu {
namespace {

/// a* · b. std::complex's own product would check for infinities.
double conjugate_times(double a, double b) { return a * b; }
ComplexNumber conjugate_times(ComplexNumber a, ComplexNumber b) {
  return {a.real() * b.real() + a.imag() * b.imag(), a.real() * b.imag() - a.imag() * b.real()};
}

template <typename Scalar, bool HopsAreOne>
class ThinnedFactor final : public SparseFactor<Scalar> {
 public:
  ThinnedFactor(std::shared_ptr<const Thinning> thinning, int threads, std::optional<Compression> compression)
      : thinning_(std::move(thinning)),
        fronts_(make_sparse_factor<Scalar>(*thinning_->ordering, Precision::single, threads, compression)),
        inverses_(thinning_->lone_sites.size()),
        diagonal_(thinning_->kept_sites.size()),
        kept_(diagonal_.size()),
        hops_(thinning_->ordering->pattern->columns.size()),
        from_lone_(thinning_->neighbour_sources.size()) {}

  [[nodiscard]] Precision precision() const override { return Precision::single; }

  Factorised factorise(std::span<const double> potential, std::span<const Scalar> hops, double shift,
                       const std::function<bool()>& cancelled) override {
    const Thinning& own = *thinning_;
    for (std::size_t row = 0; row < diagonal_.size(); ++row) diagonal_[row] = potential[own.kept_sites[row]] - shift;
    std::ranges::fill(hops_, Scalar());
    for (std::size_t i = 0; i < own.bond_entries.size(); ++i)
      hops_[own.bond_entries[i]] = HopsAreOne ? 1 : hops[own.bond_sources[i]];
    for (std::size_t i = 0; i < from_lone_.size(); ++i) from_lone_[i] = hops[own.neighbour_sources[i]];
    std::int64_t below = 0;
    const int* pair = own.pair_entries.data();
    for (std::size_t s = 0; s < inverses_.size(); ++s) {
      const double pivot = potential[own.lone_sites[s]] - shift;
      const double inverse = inverses_[s] =
          1 / std::copysign(std::max(std::abs(pivot), smallest_pivot(Precision::single)), pivot);
      below += inverse < 0 ? 1 : 0;
      for (int i = own.neighbours.starts[s], end = own.neighbours.starts[s + 1]; i < end; ++i) {
        const Scalar scaled = hop(i) * inverse;
        diagonal_[own.neighbours.columns[i]] -= std::real(conjugate_times(scaled, hop(i)));
        for (int j = i + 1; j < end; ++j) hops_[*pair++] -= conjugate_times(scaled, hop(j));
      }
    }
    const Factorised rest = fronts_->factorise(diagonal_, hops_, 0, cancelled);
    return {rest.done, *rest.below + below};
  }

  void solve(std::span<Scalar> x) override {
    solve_around<1>(reinterpret_cast<double*>(x.data()), reinterpret_cast<double*>(kept_.data()),
                    [&] { fronts_->solve(kept_); });
  }

  void solve_panel(double* x) override {
    if (!panel_) panel_.emplace(kept_.size() * kBlock * sizeof(Scalar));
    solve_around<kBlock>(x, panel_->as<double>(), [&] { fronts_->solve_panel(panel_->as<double>()); });
  }

 private:
  [[nodiscard]] Scalar hop(int number) const { return HopsAreOne ? 1 : from_lone_[number]; }

  /// Each site has `Width` real parts, and then as many imaginary ones if there are any.
  template <int Width>
  void solve_around(double* all, double* kept, const auto& solve_kept) const {
    using Values = Eigen::Array<double, Width, kDoublesIn<Scalar>>;
    const Thinning& own = *thinning_;
    const auto x = [&](std::size_t site) { return Values::Map(all + site * Values::SizeAtCompileTime); };
    const auto y = [&](std::size_t row) { return Values::Map(kept + row * Values::SizeAtCompileTime); };
    const auto times = [](Scalar factor, const Values& values) {
      Values product = std::real(factor) * values;
      if constexpr (kIsComplexScalar<Scalar>) {
        product.col(0) -= factor.imag() * values.col(1);
        product.col(1) += factor.imag() * values.col(0);
      }
      return product;
    };
    const int* starts = own.neighbours.starts.data();
    const int* rows = own.neighbours.columns.data();
    for (std::size_t row = 0; row < kept_.size(); ++row) y(row) = x(own.kept_sites[row]);
    for (std::size_t s = 0; s < inverses_.size(); ++s) {
      const Values part = x(own.lone_sites[s]) * inverses_[s];
      for (int i = starts[s]; i < starts[s + 1]; ++i) y(rows[i]) -= times(conjugated(hop(i)), part);
    }
    solve_kept();
    for (std::size_t s = 0; s < inverses_.size(); ++s) {
      Values rest = x(own.lone_sites[s]);
      for (int i = starts[s]; i < starts[s + 1]; ++i) rest -= times(hop(i), y(rows[i]));
      x(own.lone_sites[s]) = rest * inverses_[s];
    }
    for (std::size_t row = 0; row < kept_.size(); ++row) x(own.kept_sites[row]) = y(row);
  }

  std::shared_ptr<const Thinning> thinning_;
  std::unique_ptr<SparseFactor<Scalar>> fronts_;
  std::vector<double> inverses_;  ///< of the lone sites' pivots
  std::vector<double> diagonal_;  ///< of the thinned matrix
  std::vector<Scalar> kept_, hops_;
  std::vector<Scalar> from_lone_;    ///< the hops to each lone site's neighbours
  std::optional<LargeArray> panel_;  ///< of the kept sites
};

}  // namespace

template <typename Scalar>
std::unique_ptr<SparseFactor<Scalar>> make_thinned_factor(const Ordering& ordering, int threads,
                                                          std::optional<Compression> compression) {
  return std::make_unique<ThinnedFactor<Scalar, false>>(thinning_of(ordering), threads, compression);
}

template std::unique_ptr<SparseFactor<double>> make_thinned_factor(const Ordering&, int, std::optional<Compression>);
template std::unique_ptr<SparseFactor<ComplexNumber>> make_thinned_factor(const Ordering&, int,
                                                                          std::optional<Compression>);

std::unique_ptr<SparseFactor<double>> make_cubic_factor(int size, Precision precision, int threads,
                                                        std::optional<Compression> compression) {
  if (precision == Precision::single)
    return std::make_unique<ThinnedFactor<double, true>>(thinned_cubic_lattice(size), threads, compression);
  // For samples that the other fails on. Every pivot is here the largest of its block.
  return make_sparse_factor<double>(*ordering_of(structure_of(Symmetry::orthogonal, 3, size)), precision, threads);
}

}  // namespace mfss::cpu
