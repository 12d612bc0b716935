#include "support/coverage.hpp"

#include <gtest/gtest.h>

#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

// The short form has the four grids of one λ, with so few sets that it shows only a gross fault.
TEST(DefaultFit, IntervalsCoverTheTruthAndAreNotMuchWiderThanAtTheTrueOrders) {
  const int sets = amount(12, 100);
  for (const KnownTruth& truth : known_truths(source_file(""), {})) {
    if (sets < 100 && truth.orders.multifractal()) continue;
    const Coverage found = coverage_of(truth, 1, sets);
    EXPECT_GE(6 * found.answered, 5 * sets) << truth.name;
    for (const auto& [name, held] : found.held) {
      EXPECT_GE(held, sets < 100 ? 0.7 : 0.9) << truth.name << ", " << name;
      EXPECT_LT(found.width.at(name), 6 * found.width_at_orders.at(name)) << truth.name << ", " << name;
    }
  }
}

}  // namespace
}  // namespace mfss::testing
