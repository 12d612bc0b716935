#include <gtest/gtest.h>

#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/pdf.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

// The fixture is never written again. Its energies are held against dense diagonalisation of today's samples, and its
// table against what h5py and NumPy computed from the same file.
TEST(StoreFixture, FormatVersionOneOpensWhole) {
  const Store store(source_file("tests/fixtures/store-v1"), true);
  EXPECT_EQ(difference(store.intact_study(), {.states = StateMeasures{.count = 2, .q = {0, 2}}}), std::nullopt);
  int samples = 0;
  store.read_records({6}, [&](const SampleRecord& record) {
    ++samples;
    EXPECT_NEAR(record.energies.at(1), dense_levels(sample(6, record.control, record.index), 0)[1], 1e-10);
  });
  EXPECT_EQ(samples, 5);
  const fit::Block block = table_from_store(store, {.selection = {.lambda = 0.5}})->blocks.at(0);
  EXPECT_NEAR(block.values.at(0), 3.9278615398251944, 1e-13);
  EXPECT_NEAR(block.errors.at(0), 0.15547272836312756, 1e-13);
}

// The same, with histograms; the mean of α is NumPy's from the file's counts.
TEST(StoreFixture, FormatVersionTwoOpensWhole) {
  const Store store(source_file("tests/fixtures/store-v2"), true);
  EXPECT_EQ(difference(store.intact_study(), {.states = StateMeasures{.q = {0, 2}}}), std::nullopt);
  int samples = 0;
  store.read_records({6}, [&](const SampleRecord& record) {
    ++samples;
    EXPECT_NEAR(record.energies.at(0), dense_levels(sample(6, record.control, record.index), 0)[0], 1e-10);
  });
  EXPECT_EQ(samples, 5);
  EXPECT_NEAR(table_from_store(store, {.selection = {.lambda = 0.5}})->blocks.at(0).values.at(0), 3.8704903032972884,
              1e-13);
  EXPECT_NEAR(pdf(store, {}).densities.at(0).mean, 4.13, 1e-13);
}

}  // namespace
}  // namespace mfss::testing
