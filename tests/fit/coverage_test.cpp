#include <gtest/gtest.h>

#include "support/coverage.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

// In the short form a single truth has so few sets that it shows only a gross fault. All together they are enough to
// notice 80%: of 100 sets such a fit holds 89 or more one time in eighty.
TEST(DefaultFit, IntervalsCoverTheTruthAndAreNotMuchWiderThanAtTheTrueOrders) {
  fit::Results<double> held_in_all, answered;
  for (const KnownTruth& truth : known_truths(source_file(""), {})) {
    if (truth.constraints.holds("Wc")) continue;
    const bool is_slow = truth.name.starts_with("delta");
    const int sets = amount(is_slow ? 4 : 14, 100);
    const Coverage found = coverage_of(truth, 1, sets);
    EXPECT_GE(4 * found.answered, 3 * sets) << truth.name;
    for (const auto& [name, held] : found.held) {
      EXPECT_GE(held, sets < 100 ? 0.7 : 0.9) << truth.name << ", " << name.name();
      EXPECT_LT(found.width.at(name), 6 * found.width_at_orders.at(name)) << truth.name << ", " << name.name();
      held_in_all[name] += held * found.answered;
      answered[name] += found.answered;
    }
  }
  for (const auto& [name, held] : held_in_all) EXPECT_GE(held / answered[name], 0.89) << name.name();
}

TEST(DefaultFit, WithTheCriticalPointHeldTheyCoverTheExponentAndAreNearlyAsNarrowAsTheTrueForms) {
  for (const KnownTruth& truth : known_truths(source_file(""), {})) {
    if (!truth.constraints.holds("Wc")) continue;
    const int sets = amount(100, 400);
    const Coverage found = coverage_of(truth, 1, sets);
    EXPECT_GE(found.answered, 0.95 * sets) << truth.name;
    EXPECT_GE(found.held.at("exponent"), 0.9) << truth.name;
    EXPECT_LE(found.width.at("exponent"), 2.5 * truth.width_of_true_form) << truth.name;
  }
}

}  // namespace
}  // namespace mfss::testing
