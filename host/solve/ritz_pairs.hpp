// The small eigenproblem of Davidson's method.
#pragma once

#include <span>
#include <vector>

namespace mfss {

/// Eigenvalues in rising order, each with the coefficients of its vector.
template <typename Scalar>
struct RitzPairs {
  [[nodiscard]] std::span<const Scalar> vector(std::size_t i) const {
    const std::size_t length = vectors.size() / values.size();
    return std::span(vectors).subspan(i * length, length);
  }

  std::vector<double> values;
  std::vector<Scalar> vectors;
};

/// Of the Hermitian matrix with these columns in its upper triangle. With Kramers pairs only every second column is
/// given, as in host/solve/batch_backend.hpp, and one state of each pair comes back.
template <typename Scalar>
RitzPairs<Scalar> ritz_pairs(const std::vector<std::vector<Scalar>>& columns, bool kramers_pairs);

}  // namespace mfss
