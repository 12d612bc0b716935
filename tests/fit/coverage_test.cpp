#include <gtest/gtest.h>

#include "support/coverage.hpp"
#include "support/false_transitions.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

// Fewer than a hundred sets would show only a gross fault, so the tests of coverage belong to the long form.
TEST(DefaultFit, IntervalsCoverTheTruthAndAreNotMuchWiderThanAtTheTrueOrders) {
  if (amount(0, 1) == 0) GTEST_SKIP() << "only in the long form";
  for (const KnownTruth& truth : known_truths(source_file(""), {})) {
    if (truth.constraints.holds("Wc")) continue;
    const int sets = 100;
    const Coverage found = coverage_of(truth, 1, sets);
    EXPECT_GE(4 * found.answered, 3 * sets) << truth.name;
    for (const auto& [name, held] : found.held) {
      EXPECT_GE(held, 0.9) << truth.name << ", " << name.name();
      EXPECT_LT(found.width.at(name), 6 * found.width_at_orders.at(name)) << truth.name << ", " << name.name();
    }
  }
}

TEST(DefaultFit, GivesAWrongAnswerForAtMostATenthOfTheTablesThatMimicATransition) {
  const int sets = amount(10, 50);
  for (const auto& [fault, name] : kFaults) EXPECT_LE(10 * verdicts_on(fault, 1, sets).wrong, sets) << name;
}

TEST(DefaultFit, WithTheCriticalPointHeldTheyCoverTheExponentAndAreNearlyAsNarrowAsTheTrueForms) {
  if (amount(0, 1) == 0) GTEST_SKIP() << "only in the long form";
  for (const KnownTruth& truth : known_truths(source_file(""), {})) {
    if (!truth.constraints.holds("Wc")) continue;
    const int sets = 400;
    const Coverage found = coverage_of(truth, 1, sets);
    EXPECT_GE(found.answered, 0.95 * sets) << truth.name;
    EXPECT_GE(found.held.at("exponent"), 0.9) << truth.name;
    EXPECT_LE(found.width.at("exponent"), 2.5 * truth.width_of_true_form) << truth.name;
  }
}

}  // namespace
}  // namespace mfss::testing
