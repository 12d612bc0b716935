// A graph with few loops, such as a chain or a cluster near the percolation threshold, has a factor with only a few
// entries in a column, if its rows are eliminated in the order of least degree. Dense fronts would be mostly zeros.
#include <Eigen/SparseCholesky>
#include <cmath>

#include "host/cpu/sparse_factor.hpp"
#include "host/solve/panels.hpp"

namespace mfss::cpu {
namespace {

/// Three neighbours a site make a whole lattice, the honeycomb or Lieb's, so it is not worth trying that order.
constexpr double kMostNeighbours = 2.9;
/// For each row. Fronts work thirty times as fast as columns, but finding them takes as long as this does three times.
constexpr double kMostFlops = 5000;

template <typename Scalar>
class ColumnFactor final : public SparseFactor<Scalar> {
  using Matrix = Eigen::SparseMatrix<Scalar, Eigen::ColMajor, std::ptrdiff_t>;
  using Vector = Eigen::VectorX<Scalar>;

  struct Ldl : Eigen::SimplicialLDLT<Matrix> {
    /// Known from the pattern alone: a column costs the square of its entries.
    [[nodiscard]] double flops() const {
      double sum = 0;
      for (Eigen::Index j = 0; j < this->cols(); ++j) sum += std::pow(this->m_matrix.col(j).nonZeros(), 2);
      return sum;
    }
  };

 public:
  ColumnFactor(std::shared_ptr<const HoppingPattern> pattern, FactorMaker<Scalar> make_spare)
      : pattern_(std::move(pattern)), make_spare_(std::move(make_spare)) {
    fill(std::vector(pattern_->sites(), 1.0), {}, 0);
    ldl_.analyzePattern(lower_);
  }

  [[nodiscard]] bool is_cheap() const { return ldl_.flops() <= kMostFlops * pattern_->sites(); }
  [[nodiscard]] Precision precision() const override { return Precision::double_precision; }

  Factorised factorise(std::span<const double> diagonal, std::span<const Scalar> hops, double shift,
                       const std::function<bool()>& cancelled) override {
    fill(diagonal, hops, shift);
    ldl_.factorize(lower_);
    uses_spare_ = !is_stable();
    if (!uses_spare_) return {true, (ldl_.vectorD().real().array() < 0).count()};
    if (!spare_) spare_ = make_spare_();
    return spare_->factorise(diagonal, hops, shift, cancelled);
  }

  void solve(std::span<Scalar> x) override {
    if (uses_spare_) return spare_->solve(x);
    auto values = Vector::Map(x.data(), lower_.rows());
    values = Vector(ldl_.solve(values));
  }

  void solve_panel(double* x) override {
    if (uses_spare_) return spare_->solve_panel(x);
    constexpr int kParts = kDoublesIn<Scalar>;
    Vector values(lower_.rows());
    auto parts = Eigen::RowVectorXd::Map(reinterpret_cast<double*>(values.data()), kParts * lower_.rows());
    auto panel = Eigen::MatrixXd::Map(x, kBlock, parts.size());
    for (int j = 0; j < kBlock; ++j) {
      parts = panel.row(j);
      solve({values.data(), static_cast<std::size_t>(values.size())});
      panel.row(j) = parts;
    }
  }

 private:
  void fill(std::span<const double> diagonal, std::span<const Scalar> hops, double shift) {
    lower_.resize(pattern_->sites(), pattern_->sites());
    lower_.reserve(pattern_->sites() + std::ssize(pattern_->columns) / 2);
    for (int site = 0; site < pattern_->sites(); ++site) {
      lower_.startVec(site);
      lower_.insertBack(site, site) = diagonal[site] - shift;
      for (int entry = pattern_->starts[site]; entry < pattern_->starts[site + 1]; ++entry) {
        if (const int other = pattern_->columns[entry]; other > site)
          lower_.insertBackByOuterInnerUnordered(site, other) = hops.empty() ? 1 : conjugated(hops[entry]);
      }
    }
    lower_.finalize();
  }

  /// The pivots come as they stand, and rounding errors grow with |L||D||L†|. That may be as large as the floor under
  /// the fronts' pivots lets it be.
  [[nodiscard]] bool is_stable() const {
    if (ldl_.info() != Eigen::Success) return false;
    const Eigen::VectorXd pivots = ldl_.vectorD().cwiseAbs();
    const Eigen::VectorXd growth = ldl_.matrixL().nestedExpression().cwiseAbs2() * pivots;
    return (growth.array() < 1 / smallest_pivot(precision())).all() &&
           (pivots.array() > smallest_pivot(precision())).all();
  }

  std::shared_ptr<const HoppingPattern> pattern_;
  FactorMaker<Scalar> make_spare_;
  Matrix lower_;
  Ldl ldl_;
  std::unique_ptr<SparseFactor<Scalar>> spare_;
  bool uses_spare_ = false;
};

}  // namespace

template <typename Scalar>
std::unique_ptr<SparseFactor<Scalar>> make_column_factor(std::shared_ptr<const HoppingPattern> pattern,
                                                         FactorMaker<Scalar> make_spare) {
  if (static_cast<double>(pattern->columns.size()) > kMostNeighbours * pattern->sites()) return nullptr;
  auto factor = std::make_unique<ColumnFactor<Scalar>>(std::move(pattern), std::move(make_spare));
  return factor->is_cheap() ? std::move(factor) : nullptr;
}

template std::unique_ptr<SparseFactor<double>> make_column_factor(std::shared_ptr<const HoppingPattern>,
                                                                  FactorMaker<double>);
template std::unique_ptr<SparseFactor<ComplexNumber>> make_column_factor(std::shared_ptr<const HoppingPattern>,
                                                                         FactorMaker<ComplexNumber>);

}  // namespace mfss::cpu
