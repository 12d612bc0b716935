// The small matrices of the block iteration. They are real for every symmetry.
//
// A complex vector v spans the real plane of v and iv, and a Kramers pair the space of v, iv, Tv and iTv. H maps these
// "images" of v to those of Hv. So a basis of n vectors with p `parts` counts as n·p real ones, numbered vector by
// vector, and each Ritz value comes p times.
#pragma once

#include <Eigen/Cholesky>
#include <vector>

#include "host/solve/panels.hpp"
#include "host/solve/tridiagonal_kernels.hpp"

namespace mfss {

using SmallMatrix = Eigen::MatrixXd;

/// From the numbers of an `overlaps` operation to those of all images: n·p rows and 16·p columns.
SmallMatrix overlaps_of_images(const std::vector<double>& numbers, int parts);

/// The numbers of a `combine` operation that makes up to sixteen vectors with these coefficients.
std::vector<double> combining_numbers(const Eigen::Ref<const SmallMatrix>& coefficients, int parts);

/// From the coefficients of some vectors to those of all their images.
SmallMatrix with_images(const SmallMatrix& coefficients, int parts);
/// Of a matrix with a column for each image, the columns of the vectors themselves.
SmallMatrix without_images(const SmallMatrix& matrix, int parts);

/// An upper triangular Z that makes vectors W orthonormal, given W†W, once they have lost the parts `along` an
/// orthonormal basis. Where they are dependent within rounding, W·Z is shorter.
SmallMatrix orthonormalising(const SmallMatrix& overlaps, const SmallMatrix& along = {});

/// The eigenpairs nearest zero of a symmetric matrix. Only the vectors that are asked for are made.
class NearestPairs {
 public:
  /// Only the lower triangle is read. It prepares `count` vectors. The halves of `sketch` · c are projections of A·V·c
  /// and V·c, by whose residual it tells the spurious pairs: those mix distant states from both sides, and happen to
  /// have a value near zero.
  NearestPairs(const Eigen::Ref<const SmallMatrix>& matrix, int parts, int count = 0, const SmallMatrix& sketch = {});

  /// The Ritz pairs of A within the `count` lowest eigenvectors of V†A²V. Those hold the least of distant states, which
  /// would swamp a residual. But rounding blurs E² by 10⁻¹⁴, so levels that lie very close keep a larger residual.
  static NearestPairs by_squares(const Eigen::Ref<const SmallMatrix>& matrix,
                                 const Eigen::Ref<const SmallMatrix>& squares, int parts, int count);

  /// Nearest first, and each once; the spurious ones that it met come last. With a `count` and no sketch, only so many
  /// are sure. There are none if the matrix is not finite.
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  /// They are orthonormal, with their images.
  [[nodiscard]] SmallMatrix vectors(int first, int count) const;

 private:
  int parts_;
  ReducedMatrix reduced_;
  SmallMatrix of_reduced_;  ///< its eigenvectors
  std::vector<double> values_;
  SmallMatrix space_;  ///< in which the vectors are given, unless it is empty
};

}  // namespace mfss
