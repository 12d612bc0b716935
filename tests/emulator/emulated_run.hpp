#pragma once

#include <gtest/gtest.h>

#include "host/store/study.hpp"
#include "mfss/store.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {

/// Tests of the command with an emulated GPU.
class EmulatedRun : public ::testing::Test {
 protected:
  void write_campaign(const std::string& sizes, int samples) {
    space.write("c.toml", "[[grid]]\nsizes = " + sizes + "\ndisorders = [16.5]\nsamples = " + std::to_string(samples));
  }

  Outcome run(const std::string& environment, const std::string& arguments) {
    return space.wait(space.start(environment + " mfss_emulated run c.toml " + arguments));
  }

  std::vector<double> moments(const std::string& folder) {
    const Store store(space / folder);
    std::vector<double> values;
    for (const int size : store.sizes()) {
      store.read_records({size}, [&](const SampleRecord& record) {
        for (const auto* part : {&record.moments[0].r, &record.moments[0].s})
          values.insert(values.end(), part->begin(), part->end());
      });
    }
    return values;
  }

  void expect_the_cpus_moments(const std::string& environment, const std::string& arguments) {
    const Outcome outcome = run(environment, "--out gpu " + arguments);
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    ASSERT_EQ(space.mfss("run c.toml --device cpu --solver filter --out cpu").status, 0);
    EXPECT_LT(deviation(moments("gpu"), moments("cpu"), true), 1e-6);
  }

  Workspace space;
};

}  // namespace mfss::testing
