#pragma once

#include <gtest/gtest.h>

#include "cuda/gpu.hpp"

namespace mfss::testing {

/// Tests that need a GPU, real or emulated.
class Gpu : public ::testing::Test {
 protected:
  void SetUp() override {
    const cuda::Survey survey = cuda::survey();
    if (survey.gpus.empty()) GTEST_SKIP() << survey.why_none;
    gpu = survey.gpus[0];
  }

  cuda::Gpu gpu;
};

/// Those that also need the filter's libraries.
class GpuWithLibraries : public Gpu {
 protected:
  void SetUp() override {
    Gpu::SetUp();
    if (IsSkipped()) return;
    if (const auto missing = cuda::why_no_filter_libraries(gpu)) GTEST_SKIP() << *missing;
  }
};

}  // namespace mfss::testing
