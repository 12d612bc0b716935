#include "cuda/ritz.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

namespace mfss::cuda {
namespace {

/// Dividing by it brings all eigenvalues into [−3, 3].
double scale_of(const Tridiagonal& matrix) {
  double scale = 1e-300;
  for (std::size_t i = 0; i < matrix.diagonal.size(); ++i) {
    scale = std::max({scale, std::abs(matrix.diagonal[i]), i == 0 ? 0 : matrix.coupling[i - 1]});
  }
  return scale;
}

}  // namespace

RitzSolver::RitzSolver(const Stream& stream) : stream_(stream), handle_(make_solver_handle(stream)) {
  cusolverDnParams_t parameters = nullptr;
  MFSS_VENDOR(cusolverDnCreateParams, &parameters);
  parameters_.reset(parameters, MFSS_VENDOR_FUNCTION(cusolverDnDestroyParams));
}

// One call takes matrices of one order. Each is padded by its own order alone, so its result does not depend on the
// rest.
void RitzSolver::solve(std::span<request::Ritz> batch) {
  constexpr std::size_t kPadding = 32;
  constexpr std::size_t kMostPerCall = 256;  // keeps order² × count far below cuSOLVER's limit of 2³¹
  std::map<std::size_t, std::vector<request::Ritz*>> groups;
  for (request::Ritz& ritz : batch)
    groups[(ritz.matrix->diagonal.size() + kPadding - 1) / kPadding * kPadding].push_back(&ritz);
  for (const auto& [order, group] : groups) {
    for (std::size_t first = 0; first < group.size(); first += kMostPerCall) {
      solve_padded(std::span(group).subspan(first, std::min(kMostPerCall, group.size() - first)), order);
    }
  }
}

void RitzSolver::solve_padded(std::span<request::Ritz* const> group, std::size_t order) {
  std::vector<double> dense(group.size() * order * order);
  for (std::size_t k = 0; k < group.size(); ++k) {
    const Tridiagonal& matrix = *group[k]->matrix;
    const double scale = scale_of(matrix);
    for (std::size_t i = 0; i < order; ++i) {
      double* on_diagonal = &dense[(k * order + i) * order + i];
      on_diagonal[0] = i < matrix.diagonal.size() ? matrix.diagonal[i] / scale : 4;  // the padding sorts last
      if (i + 1 < matrix.diagonal.size()) on_diagonal[1] = matrix.coupling[i] / scale;
    }
  }
  auto* matrices = matrices_.room_for<double>(dense.size());
  auto* values = values_.room_for<double>(group.size() * order);
  auto* statuses = statuses_.room_for<int>(group.size());
  stream_.upload<double>(dense, matrices);

  const auto n = static_cast<std::int64_t>(order);
  std::size_t device_bytes = 0;
  std::size_t host_bytes = 0;
  MFSS_VENDOR(cusolverDnXsyevBatched_bufferSize, handle_.get(), parameters_.get(), CUSOLVER_EIG_MODE_VECTOR,
              CUBLAS_FILL_MODE_LOWER, n, CUDA_R_64F, matrices, n, CUDA_R_64F, values, CUDA_R_64F, &device_bytes,
              &host_bytes, std::ssize(group));
  std::vector<char> host_workspace(host_bytes);  // the call is asynchronous, and this outlives the wait below
  MFSS_VENDOR(cusolverDnXsyevBatched, handle_.get(), parameters_.get(), CUSOLVER_EIG_MODE_VECTOR,
              CUBLAS_FILL_MODE_LOWER, n, CUDA_R_64F, matrices, n, CUDA_R_64F, values, CUDA_R_64F,
              workspace_.room_for<char>(device_bytes), device_bytes, host_workspace.data(), host_bytes, statuses,
              std::ssize(group));
  for (const int status : stream_.download(statuses, group.size())) {
    if (status != 0)
      throw std::runtime_error(fmt::format("the GPU failed in cusolverDnXsyevBatched with info {}", status));
  }

  dense = stream_.download(matrices, dense.size());
  const std::vector<double> eigenvalues = stream_.download(values, group.size() * order);
  for (std::size_t k = 0; k < group.size(); ++k) {
    const std::size_t own_order = group[k]->matrix->diagonal.size();
    const double scale = scale_of(*group[k]->matrix);
    Eigensystem& result = group[k]->result;
    for (std::size_t i = 0; i < own_order; ++i) {
      const double* vector = &dense[(k * order + i) * order];
      result.values.push_back(scale * eigenvalues[k * order + i]);
      result.vectors.insert(result.vectors.end(), vector, vector + own_order);
    }
  }
}

}  // namespace mfss::cuda
