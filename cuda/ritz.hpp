#pragma once

#include "cuda/vendor.hpp"
#include "host/solve/filter_backend.hpp"

namespace mfss::cuda {

/// The Ritz problems of a batch, by cuSOLVER.
class RitzSolver {
 public:
  explicit RitzSolver(const Stream& stream);
  void solve(std::span<request::Ritz> batch);

 private:
  void solve_padded(std::span<request::Ritz* const> group, std::size_t order);

  const Stream& stream_;
  Owned<cusolverDnHandle_t> handle_;
  Owned<cusolverDnParams_t> parameters_;
  DeviceMemory matrices_, values_, statuses_, workspace_;
};

}  // namespace mfss::cuda
