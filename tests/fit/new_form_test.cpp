// The recipe of docs/architecture.md for a scaling form: this file is all that it takes.
#include <gtest/gtest.h>

#include <cmath>

#include "fit/forms/form.hpp"
#include "fit/forms/scaling_function.hpp"
#include "fit/pooled/fit.hpp"
#include "support/synthetic.hpp"

namespace mfss::testing {
namespace {

/// value = Σ_i f_i (ϱL^{1/ν})^i + g/L², a correction whose power is known. Without box sizes, λ is 1/L.
const fit::ScalingForm& form_with_a_known_correction() {
  static const fit::ScalingForm kForm{
      .name = "known-correction",
      .terms =
          [](const fit::Orders& orders, fit::Corrections /*corrections*/) {
            std::vector<fit::ScalingModel::Term> terms;
            for (int i = 0; i <= orders.values()[0]; ++i) terms.push_back({.i = i, .name = "f_" + std::to_string(i)});
            terms.push_back({.name = "g_2", .of_ratio = [](double log_ratio) { return std::exp(2 * log_ratio); }});
            return terms;
          },
      .plain = {.orders = {{1, 6}, {1, 2}}, .generous = {3, 1}, .pool_starts = {{3, 1}}, .window_trials = {{3, 1}}}};
  return kForm;
}

double truth(double disorder, double size) {
  const double x = (disorder - 5) * std::pow(size, 1 / 1.3);
  return 0.7 - 0.05 * x + 1e-3 * x * x + 3 / (size * size);
}

fit::Table table_with_noise(unsigned seed) {
  return plain_table({4, 6, 8, 12, 16}, {4.4, 4.6, 4.8, 5, 5.2, 5.4, 5.6}, truth, 5e-4, seed);
}

TEST(NewForm, AtGivenOrdersItFindsTheParametersThatMadeTheData) {
  const fit::ScalingForm& form = form_with_a_known_correction();
  const fit::Fit made = fit::fit(table_with_noise(0), {.orders = fit::Orders(form, {2, 1}), .refits = 0});
  const std::map<std::string, double> found(made.coefficients.begin(), made.coefficients.end());
  EXPECT_NEAR(found.at("Wc"), 5, 1e-6);
  EXPECT_NEAR(found.at("nu"), 1.3, 1e-6);
  EXPECT_NEAR(found.at("g_2"), 3, 1e-5);
  EXPECT_NEAR(fit::ScalingFunction(made.coefficients, form).value(5.1, 10, 1), truth(5.1, 10), 1e-7);
}

TEST(NewForm, ThePoolTakesItToo) {
  const fit::Fit made = fit::fit(table_with_noise(1), {.irrelevant = false, .form = &form_with_a_known_correction()});
  EXPECT_TRUE(made.qualifies());
  EXPECT_GT(made.pool.size(), 1);
  for (const auto& [name, value] : {std::pair("Wc", 5.0), {"nu", 1.3}, {"exponent", 0.7}}) {
    const fit::Estimate& found = made.estimates.at(name);
    EXPECT_NEAR(found.value, value, *found.high - *found.low) << name;
    EXPECT_LT(*found.high - *found.low, value / 10) << name;
  }
}

}  // namespace
}  // namespace mfss::testing
