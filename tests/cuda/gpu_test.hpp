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

}  // namespace mfss::testing
