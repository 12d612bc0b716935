#include "host/solve/panel_algebra.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "host/solve/start_vector.hpp"

namespace mfss {
namespace {

using Eigen::Index;

/// Part a of image m of a vector is its own part a ^ m, with this sign. The images are v, iv, Tv and iTv.
constexpr std::array<std::array<double, 4>, 4> kSigns{{{1, 1, 1, 1}, {-1, 1, -1, 1}, {-1, 1, 1, -1}, {-1, -1, 1, 1}}};

/// Where part a of basis vector j stands among the columns of panels that lie side by side.
Index place_of(Index j, int a, int parts) { return (j / kBlock * parts + a) * kBlock + j % kBlock; }

/// The coefficients of image n of the vector with these.
Eigen::VectorXd image_of(const Eigen::Ref<const Eigen::VectorXd>& coefficients, int n, int parts) {
  Eigen::VectorXd image(coefficients.size());
  for (Index j = 0; j < image.size(); j += parts) {
    for (int m = 0; m < parts; ++m)
      image[j + (n ^ m)] = kSigns[n][0] * kSigns[m][n] * kSigns[n ^ m][0] * coefficients[j + m];
  }
  return image;
}

/// Three steps of inverse iteration on a tridiagonal matrix whose largest entry is 1, by elimination with row swaps.
void iterate_inversely(const Eigen::VectorXd& diagonal, const Eigen::VectorXd& coupling, double shift,
                       Eigen::Ref<Eigen::VectorXd> x) {
  constexpr double kSmallestPivot = 1e-30;
  struct Row {
    double inverse, second, third, factor;
    bool is_swapped;
  };
  const Index n = diagonal.size();
  std::vector<Row> rows(n);
  double pivot = diagonal[0] - shift;
  double beside = n > 1 ? coupling[0] : 0;
  for (Index i = 0; i < n; ++i) {
    std::array upper{pivot, beside, 0.0};
    std::array lower{i + 1 < n ? coupling[i] : 0, i + 1 < n ? diagonal[i + 1] - shift : 0,
                     i + 2 < n ? coupling[i + 1] : 0};
    const bool is_swapped = std::abs(lower[0]) > std::abs(upper[0]);
    if (is_swapped) std::swap(upper, lower);
    const double inverse = 1 / (std::abs(upper[0]) < kSmallestPivot ? kSmallestPivot : upper[0]);
    rows[i] = {inverse, upper[1], upper[2], lower[0] * inverse, is_swapped};
    pivot = lower[1] - rows[i].factor * upper[1];
    beside = lower[2] - rows[i].factor * upper[2];
  }
  for (int step = 0; step < 3; ++step) {
    for (Index i = 0; i + 1 < n; ++i) {
      if (rows[i].is_swapped) std::swap(x[i], x[i + 1]);
      x[i + 1] -= rows[i].factor * x[i];
    }
    double next = 0;
    double after_next = 0;
    for (Index i = n - 1; i >= 0; --i) {
      x[i] = (x[i] - rows[i].third * after_next - rows[i].second * next) * rows[i].inverse;
      after_next = std::exchange(next, x[i]);
    }
    x.normalize();
  }
}

}  // namespace

SmallMatrix overlaps_of_images(const std::vector<double>& numbers, int parts) {
  const Index width = kBlock * parts;
  SmallMatrix result = SmallMatrix::Zero(std::ssize(numbers) / width, width);
  for (Index column = 0; column < width; ++column) {
    const auto n = static_cast<int>(column % parts);
    for (Index j = 0; j < result.rows() / parts; ++j) {
      for (int m = 0; m < parts; ++m) {
        for (int a = 0; a < parts; ++a)
          result(j * parts + m, column) +=
              kSigns[m][a] * kSigns[n][a] *
              numbers[place_of(j, a ^ m, parts) * width + place_of(column / parts, a ^ n, parts)];
      }
    }
  }
  return result;
}

std::vector<double> combining_numbers(const Eigen::Ref<const SmallMatrix>& coefficients, int parts) {
  const Index width = kBlock * parts;
  const Index vectors = coefficients.rows() / parts;
  std::vector<double> numbers(panels_for(static_cast<int>(vectors)) * width * width);
  for (Index column = 0; column < coefficients.cols(); ++column) {
    for (Index j = 0; j < vectors; ++j) {
      for (int m = 0; m < parts; ++m) {
        for (int a = 0; a < parts; ++a)
          numbers[place_of(j, a ^ m, parts) * width + place_of(column, a, parts)] =
              kSigns[m][a] * coefficients(j * parts + m, column);
      }
    }
  }
  return numbers;
}

SmallMatrix with_images(const SmallMatrix& coefficients, int parts) {
  SmallMatrix images(coefficients.rows(), coefficients.cols() * parts);
  for (int j = 0; j < images.cols(); ++j) images.col(j) = image_of(coefficients.col(j / parts), j % parts, parts);
  return images;
}

SmallMatrix without_images(const SmallMatrix& matrix, int parts) {
  return matrix(Eigen::indexing::all, Eigen::seqN(0, matrix.cols() / parts, parts));
}

SmallMatrix orthonormalising(const SmallMatrix& overlaps, const SmallMatrix& along) {
  constexpr double kRounding = 1e-15;  // of the overlaps of unit vectors
  const Eigen::VectorXd scales = overlaps.diagonal().cwiseMax(1e-200).cwiseSqrt().cwiseInverse();
  SmallMatrix rest = scales.asDiagonal() *
                     (along.size() == 0 ? overlaps : SmallMatrix(overlaps - along.transpose() * along)) *
                     scales.asDiagonal();
  Eigen::LLT<SmallMatrix> factor(rest);
  for (int digits = 1; digits < 16 && (factor.info() != Eigen::Success ||
                                       factor.matrixLLT().diagonal().cwiseAbs2().minCoeff() < kRounding);
       ++digits) {
    rest.diagonal().array() += kRounding * std::pow(10, digits);
    factor.compute(rest);
  }
  return scales.asDiagonal() * factor.matrixU().solve(SmallMatrix::Identity(rest.rows(), rest.cols()));
}

NearestPairs::NearestPairs(const Eigen::Ref<const SmallMatrix>& matrix, int parts, int count, const SmallMatrix& sketch)
    : parts_(parts), reduced_(matrix), of_reduced_(matrix.rows(), count) {
  if (!reduced_.diagonal.allFinite() || !reduced_.coupling.allFinite()) return;
  values_ = reduced_.values(parts, count > 0 && sketch.size() == 0 ? count : matrix.rows());
  std::ranges::stable_sort(values_, {}, [](double value) { return std::abs(value); });

  // Values that differ by rounding alone look alike from this far, so random starts give independent vectors for them.
  constexpr double kOffset = 1e-14;
  // In hops. A spurious pair's residual is that of the band, and even a rough true one's is a tenth of this.
  constexpr double kLargestResidual = 0.3;
  constexpr double kOfDistance = 0.75;  // which a true pair far from the target may have on top
  const SmallMatrix rotated =
      sketch.size() == 0 ? SmallMatrix(matrix.rows(), 0) : reduced_.rotation().adjoint() * sketch.transpose();
  for (int j = 0, untried = static_cast<int>(values_.size()); j < count; --untried) {
    for (Index i = 0; i < matrix.rows(); ++i) of_reduced_(i, j) = start_amplitude(j, i);
    iterate_inversely(reduced_.diagonal, reduced_.coupling, values_[j] / reduced_.scale + kOffset, of_reduced_.col(j));
    const Eigen::VectorXd sketched = rotated.transpose() * of_reduced_.col(j);
    const double residual =
        (sketched.head(sketched.size() / 2) - values_[j] * sketched.tail(sketched.size() / 2)).norm();
    if (untried > 0 && residual > kLargestResidual + kOfDistance * std::abs(values_[j])) {
      std::rotate(values_.begin() + j, values_.begin() + j + 1, values_.end());
    } else {
      ++j;
    }
  }
}

NearestPairs NearestPairs::by_squares(const Eigen::Ref<const SmallMatrix>& matrix,
                                      const Eigen::Ref<const SmallMatrix>& squares, int parts, int count) {
  NearestPairs lowest(squares, parts, count);
  if (lowest.values_.empty()) return lowest;
  SmallMatrix space = with_images(lowest.vectors(0, count), parts);
  NearestPairs pairs(space.transpose() * (matrix.selfadjointView<Eigen::Lower>() * space), parts, count);
  if (pairs.values_.empty()) return pairs;

  // ‖Ax‖² = E² + ‖r‖², so by that a spurious pair comes last. Within its rounding, E decides.
  const Eigen::VectorXd lengths =
      pairs.vectors(0, count).cwiseAbs2().transpose() *
      Eigen::VectorXd::Map(lowest.values_.data(), count).transpose().replicate(parts, 1).reshaped();
  const Eigen::VectorXd values = Eigen::VectorXd::Map(pairs.values_.data(), count);
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, {}, [&](int j) { return std::max(values[j] * values[j], lengths[j] - 1e-13 * lowest.reduced_.scale); });
  Eigen::VectorXd::Map(pairs.values_.data(), count) = values(order);
  pairs.of_reduced_ = SmallMatrix(pairs.of_reduced_(Eigen::indexing::all, order));
  pairs.space_ = std::move(space);
  return pairs;
}

SmallMatrix NearestPairs::vectors(int first, int count) const {
  // Vectors whose values are further apart than this are orthogonal to 10⁻¹³ by themselves.
  constexpr double kClose = 1e-3;
  SmallMatrix result = reduced_.rotation() * of_reduced_.middleCols(first, count);
  SmallMatrix images(result.rows(), count * parts_);
  for (int j = 0; j < count; ++j) {
    for (int pass = 0; pass < 2; ++pass) {
      for (int i = 0; i < j * parts_; ++i) {
        if (std::abs(values_[first + j] - values_[first + i / parts_]) < kClose * reduced_.scale)
          result.col(j) -= images.col(i).dot(result.col(j)) * images.col(i);
      }
      result.col(j).normalize();
    }
    images.middleCols(j * parts_, parts_) = with_images(result.col(j), parts_);
  }
  return space_.size() == 0 ? result : SmallMatrix(space_ * result);
}

}  // namespace mfss
