// Gauss–Jordan elimination, in halves, so that nearly all of it is a matrix product. Each equation gives up one
// solution, its pivot, whose place goes to the last solution.
#include "host/bars/solutions.hpp"

#include <memory>
#include <numeric>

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
Solutions<Scalar>::Amplitude Solutions<Scalar>::add_amplitude(bool is_ahead) {
  widest_ = std::max(widest_, count_ + 1);
  weights_[count_] = is_ahead ? 1 : kWeightOfAge;
  return {.solution = count_++};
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
void Solutions<Scalar>::add_products(Rows targets, Rows rows, const Scalar* factors, int length, int newer) {
  const auto add = [&](Rows to, Rows from, const double* numbers) {
    const int end = padded(length);
    const int gap_begin = std::min(padded(older_), end);
    const int gap_end = newer / kRowPadding * kRowPadding;
    const bool skips = gap_end >= gap_begin + 2 * kRowPadding;
    kernel_(to, from, numbers, 0, skips ? gap_begin : end);
    if (skips && gap_end < end) kernel_(to, from, numbers, gap_end, end);
  };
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
    add(real_targets_, real_rows_, real_factors_.data());
  } else {
    add(targets, rows, factors);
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
  std::swap(order_[chosen], order_[last]);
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
  for (std::size_t i = 0; i < targets.size(); ++i) {
    double* target = targets[i];
    // The pivots lie anywhere in the next row, which a large slice no longer has in the cache.
    for (int at = 0; width >= 32 && i + 1 < targets.size() && at < count_ - first; at += kRowPadding)
      __builtin_prefetch(targets[i + 1] + at, 1);
    Scalar* own = &factors_[dense_.size() * width];
    std::size_t used = 0;
    for (int k = first; k < end; ++k) {
      own[k - first] = take(target, pivots_[k], count_ - 1 - k);
      used += own[k - first] != 0.0 ? 1 : 0;
    }
    // A tile of targets is several times as fast as one alone.
    if (8 * used >= width) {
      dense_.push_back(target);
    } else if (used > 0) {
      few_.clear();
      for (std::size_t k = 0; k < width; ++k) {
        if (own[k] != 0.0) own[few_.size()] = own[k], few_.push_back(rows[k]);
      }
      add_products({&target, 1}, few_, own, count_ - end, first_new_[end - 1]);
    }
  }
  add_products(dense_, rows, factors_.data(), count_ - end, first_new_[end - 1]);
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
bool Solutions<Scalar>::impose(Rows equations, std::span<const double> sizes, std::span<Amplitude* const> amplitudes,
                               Rows tracers) {
  const auto imposed = static_cast<int>(equations.size());
  if (imposed > count_) return false;
  std::tie(equations_, sizes_) = std::pair(equations, sizes);
  pivots_.resize(imposed);
  order_.resize(count_);
  std::iota(order_.begin(), order_.end(), 0);
  first_new_.clear();
  int first = count_;
  for (const double* row : equations) {
    for (std::size_t a = 0; a < kDoublesIn<Scalar>; ++a, row += stride_)
      first = static_cast<int>(std::find_if(row + older_, row + first, [](double value) { return value != 0; }) - row);
    first_new_.push_back(first);
  }
  if (imposed > 0 && !reduce(0, imposed)) return false;
  others_.assign(tracers.begin(), tracers.end());
  for (const Amplitude* amplitude : amplitudes) {
    if (amplitude->row != nullptr) others_.push_back(amplitude->row);
  }
  if (imposed > 0) substitute(others_, 0, imposed);

  places_.resize(count_);
  for (int place = 0; place < count_; ++place) places_[order_[place]] = place;
  const int last = std::exchange(count_, count_ - imposed) - 1;
  older_ = count_;
  few_.assign(equations.begin(), equations.end());
  for (Amplitude* amplitude : amplitudes) {
    if (amplitude->row != nullptr) continue;
    amplitude->solution = places_[amplitude->solution];
    if (amplitude->solution < count_) continue;
    // The equation that gave up its solution says what it is in the others.
    others_.push_back(amplitude->row = std::exchange(few_[last - amplitude->solution], nullptr));
    if (amplitude->value != 1) scale(amplitude->row, amplitude->value);
  }
  std::ranges::copy_if(few_, std::back_inserter(spare_), [](const double* row) { return row != nullptr; });
  rescale(amplitudes);
  weights_.head(count_) = (weights_.head(count_) * kWeightOfAge).min(kWeightOfAge * kWeightOfAge);
  return true;
}

/// Makes the largest amplitude of each older solution 1. A new one is 1 at the next slice, and the pivots have kept its
/// other amplitudes small.
template <typename Scalar>
void Solutions<Scalar>::rescale(std::span<Amplitude* const> amplitudes) {
  std::vector<int>& older = pivots_;
  older.clear();
  for (int solution = 0; solution < count_; ++solution) {
    if (weights_[solution] > 1) older.push_back(solution);
  }
  if (older.empty()) return;
  auto factors = squares_.head(count_).setZero();
  const auto for_older = [&](double* row, const auto& visit) {
    for (std::size_t a = 0; a < kDoublesIn<Scalar>; ++a) {
      for (const int solution : older) visit(row[a * stride_ + solution], factors[solution]);
    }
  };
  const auto raise = [](double value, double& largest) { largest = std::max(largest, std::abs(value)); };
  for (const Amplitude* own : amplitudes)
    own->row != nullptr ? for_older(own->row, raise) : raise(own->value, factors[own->solution]);
  factors = (factors > 0 && weights_.head(count_) > 1).select(factors.inverse(), 1);
  for (double* row : others_) for_older(row, [](double& value, double factor) { value *= factor; });
  for (Amplitude* own : amplitudes) own->value *= own->row == nullptr ? factors[own->solution] : 1;
}

template class Solutions<double>;
template class Solutions<ComplexNumber>;

}  // namespace mfss::bars
