// The usual transfer matrix, with a plain loop and LAPACK's QR: the reference of the tests, and the peer of the bench.
#pragma once

#include <complex>
#include <vector>

#include "host/model/bar.hpp"

namespace mfss::testing {

/// H(row, column) within a slice. A quaternion a + bj is the matrix (a b; −b* a*), so a site then has two rows.
struct SliceEntry {
  int row, column;
  std::complex<double> value;
};

/// E − H_slice.
std::vector<SliceEntry> slice_entries(const Bar& bar, std::int64_t slice);

/// Scalar is double or std::complex<double>.
template <typename Scalar>
class PlainBar {
 public:
  /// Starts from `vectors`, as CarriedVectors::values gives them.
  PlainBar(const Bar& bar, const std::vector<double>& vectors);

  /// The logarithms of the diagonal of R, the last first, summed over a QR after every `interval` slices.
  std::vector<double> walk(std::int64_t first, std::int64_t slices, int interval);
  std::vector<double> orthonormalise();

  double seconds_in_lapack = 0;  ///< of the last QR

 private:
  Bar bar_;
  int rows_;  ///< of a slice
  bool is_swapped_ = false;
  std::vector<Scalar> x_;  ///< (ψ ψ₋) with a row for each vector, by columns, so that the loop runs along the vectors
  std::vector<Scalar> turned_, tau_, work_;
};

}  // namespace mfss::testing
