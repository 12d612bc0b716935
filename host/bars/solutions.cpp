// Gauss–Jordan elimination, in halves, so that nearly all of it is a matrix product. Each equation gives up one
// solution, its pivot, whose place goes to the last solution.
#include "host/bars/solutions.hpp"

#include <memory>

#include "host/model/random.hpp"

namespace mfss::bars {
namespace {

/// Giving up the oldest solutions leaves the next slice's amplitudes as the new ones, which is the Green's function and
/// costs the least. Near one of its poles a newer solution offers a pivot 16 times as large, and that is taken instead.
constexpr double kWeightOfAge = 16 * 16;

/// Rounding leaves some 10⁻¹⁴ of an equation that follows from the others. A true pivot is this small once in 10¹²
/// slices.
constexpr double kLeastPivot = 1e-12;

int padded(int length) { return (length + kRowPadding - 1) / kRowPadding * kRowPadding; }

}  // namespace

// An odd number of cache lines, so that the rows do not share the cache's sets.
template <typename Scalar>
Solutions<Scalar>::Solutions(int most)
    : most_(most), stride_(padded(most) | kRowPadding), weights_(most), squares_(most) {}

template <typename Scalar>
double* Solutions<Scalar>::blank_row() {
  constexpr std::size_t kRowsAtOnce = 16;
  const std::size_t length = stride_ * kDoublesIn<Scalar> | kRowPadding;
  if (spare_.empty()) {
    std::vector<double>& more = memory_.emplace_back(kRowsAtOnce * length + kRowPadding);
    void* first = more.data();
    std::size_t room = more.size() * sizeof(double);
    std::align(kRowPadding * sizeof(double), 0, first, room);
    for (std::size_t i = kRowsAtOnce; i-- > 0;) spare_.push_back(static_cast<double*>(first) + i * length);
  }
  double* row = spare_.back();
  spare_.pop_back();
  for (std::size_t a = 0; a < kDoublesIn<Scalar>; ++a) part(row, a, padded(widest_)).setZero();
  return row;
}

template <typename Scalar>
double* Solutions<Scalar>::random_row(std::uint64_t seed) {
  double* row = blank_row();
  for (std::uint64_t j = 0; std::cmp_less(j, count_); ++j) {
    const PhiloxCounter bits = philox({seed, j}, {});
    for (std::size_t a = 0; a < kDoublesIn<Scalar>; ++a)
      row[a * stride_ + j] = static_cast<std::int64_t>(bits[a]) * 0x1p-63;
  }
  return row;
}

template <typename Scalar>
double* Solutions<Scalar>::add_amplitude(bool is_ahead) {
  widest_ = std::max(widest_, count_ + 1);
  double* row = blank_row();
  weights_[count_] = is_ahead ? 1 : kWeightOfAge;
  row[count_++] = 1;
  return row;
}

template <typename Scalar>
Scalar Solutions<Scalar>::overlap(const double* a, const double* b) const {
  const auto dot = [&](int of_a, int of_b) { return (part(a, of_a, count_) * part(b, of_b, count_)).sum(); };
  if constexpr (kIsComplexScalar<Scalar>) return {dot(0, 0) + dot(1, 1), dot(0, 1) - dot(1, 0)};
  return dot(0, 0);
}

template <typename Scalar>
void Solutions<Scalar>::scale(double* row, double factor) const {
  for (std::size_t a = 0; a < kDoublesIn<Scalar>; ++a) part(row, a, count_) *= factor;
}

template <typename Scalar>
void Solutions<Scalar>::add_products(Rows targets, Rows rows, const Scalar* factors, int length) {
  if constexpr (kIsComplexScalar<Scalar>) {
    const auto split = [&](Rows whole, std::vector<double*>& parts) {
      parts.clear();
      for (double* row : whole) parts.push_back(row), parts.push_back(row + stride_);
    };
    split(targets, real_targets_);
    split(rows, real_rows_);
    const std::size_t width = real_rows_.size();
    real_factors_.resize(std::max(real_factors_.size(), real_targets_.size() * width));
    for (std::size_t i = 0; i < targets.size(); ++i) {
      double* real = &real_factors_[2 * i * width];
      for (std::size_t k = 0; k < width; k += 2, ++factors) {
        real[k] = real[width + k + 1] = factors->real();
        real[k + 1] = -(real[width + k] = factors->imag());
      }
    }
    kernel_(real_targets_, real_rows_, real_factors_.data(), padded(length));
  } else {
    kernel_(targets, rows, factors, padded(length));
  }
}

/// The equation then gives its pivot's solution in terms of the others.
template <typename Scalar>
bool Solutions<Scalar>::choose_pivot(int equation) {
  const int last = count_ - 1 - equation;
  double* row = equations_[equation];
  auto real = part(row, 0, last + 1);
  auto squares = squares_.head(last + 1);
  if constexpr (kIsComplexScalar<Scalar>) {
    squares = (real.square() + part(row, 1, last + 1).square()) * weights_.head(last + 1);
  } else {
    squares = real.square() * weights_.head(last + 1);
  }
  const int chosen = pivots_[equation] =
      std::min<int>(std::ranges::find(squares, squares.maxCoeff()) - squares.begin(), last);
  if (!(squares[chosen] > weights_[chosen] * std::pow(kLeastPivot * sizes_[equation], 2))) return false;
  weights_[chosen] = weights_[last];
  const Scalar factor = -1.0 / take(row, chosen, last);
  if constexpr (kIsComplexScalar<Scalar>) {
    auto imaginary = part(row, 1, last + 1);
    squares = real * factor.real() - imaginary * factor.imag();
    imaginary = real * factor.imag() + imaginary * factor.real();
    real = squares;
  } else {
    real *= factor;
  }
  return true;
}

/// Rids the targets of the pivots of these equations, which must be rid of each other's.
template <typename Scalar>
void Solutions<Scalar>::substitute(Rows targets, int first, int end) {
  const std::size_t width = end - first;
  const Rows rows = equations_.subspan(first, width);
  factors_.resize(std::max(factors_.size(), targets.size() * width));
  dense_.clear();
  for (double* target : targets) {
    Scalar* own = &factors_[dense_.size() * width];
    std::size_t used = 0;
    for (int k = first; k < end; ++k) {
      own[k - first] = take(target, pivots_[k], count_ - 1 - k);
      used += own[k - first] != 0.0 ? 1 : 0;
    }
    // A tile of targets is about four times as fast as one alone.
    if (4 * used >= width) {
      dense_.push_back(target);
    } else if (used > 0) {
      few_.clear();
      for (std::size_t k = 0; k < width; ++k) {
        if (own[k] != 0.0) own[few_.size()] = own[k], few_.push_back(rows[k]);
      }
      add_products({&target, 1}, few_, own, count_ - end);
    }
  }
  add_products(dense_, rows, factors_.data(), count_ - end);
}

template <typename Scalar>
bool Solutions<Scalar>::reduce(int first, int end) {
  if (end - first == 1) return choose_pivot(first);
  const int half = (end - first) / 2;
  const int middle = first + (half > 2 ? (half + 3) / 4 * 4 : half);  // whole tiles of the kernel
  if (!reduce(first, middle)) return false;
  substitute(equations_.subspan(middle, end - middle), first, middle);
  if (!reduce(middle, end)) return false;
  substitute(equations_.subspan(first, middle - first), middle, end);
  return true;
}

template <typename Scalar>
bool Solutions<Scalar>::impose(Rows equations, std::span<const double> sizes, Rows others) {
  const auto imposed = static_cast<int>(equations.size());
  if (imposed > count_) return false;
  std::tie(equations_, sizes_) = std::pair(equations, sizes);
  pivots_.resize(imposed);
  if (imposed > 0 && !reduce(0, imposed)) return false;
  if (imposed > 0) substitute(others, 0, imposed);
  count_ -= imposed;
  weights_.head(count_) = (weights_.head(count_) * kWeightOfAge).min(kWeightOfAge * kWeightOfAge);
  return true;
}

template <typename Scalar>
void Solutions<Scalar>::rescale(Rows amplitudes, Rows others) {
  // A solution that is 1 at the next slice needs none, as the pivots have kept its other amplitudes small.
  if ((weights_.head(count_) == kWeightOfAge).all()) return;
  auto largest = squares_.head(count_).setZero();
  for (const double* row : amplitudes) {
    for (std::size_t a = 0; a < kDoublesIn<Scalar>; ++a) largest = largest.max(part(row, a, count_).abs());
  }
  largest = (largest > 0).select(largest.inverse(), 1);
  for (const Rows rows : {amplitudes, others}) {
    for (double* row : rows) {
      for (std::size_t a = 0; a < kDoublesIn<Scalar>; ++a) part(row, a, count_) *= largest;
    }
  }
}

template class Solutions<double>;
template class Solutions<ComplexNumber>;

}  // namespace mfss::bars
