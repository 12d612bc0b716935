// The scaling functions of Phys. Rev. B 84, 134209 (2011), Sections VI A (fixed λ) and VII B (MFSS):
//
//   fixed λ   value = Σ_{k,i} a_{ki} (ηL^y)^k (ϱL^{1/ν})^i
//   MFSS      value = exponent + Σ_{k,i,j} a_{kij} (ηl^y)^k (ϱL^{1/ν})^i (ϱl^{1/ν})^j / ln(l/L)
//
// MFSS may add the corrections (d_lambda (l/L)² + d_size L^y) / ln(l/L). No irrelevant order that a search tries
// exceeds its relevant one.
#include <fmt/format.h>

#include <cmath>

#include "fit/forms/form.hpp"

namespace mfss::fit {
namespace {

using Term = ScalingModel::Term;

std::vector<Term> fixed_ratio_terms(const Orders& orders, Corrections /*corrections*/) {
  std::vector<Term> terms;
  for (int k = 0; k <= (orders.irrelevant() ? 1 : 0); ++k) {
    for (int i = 0; i <= orders.values()[k]; ++i)
      terms.push_back({.k = k, .i = i, .name = fmt::format("a_{}_{}", k, i), .size_y = k});
  }
  return terms;
}

double over_log(double log_ratio) { return 1 / log_ratio; }
double square_over_log(double log_ratio) { return over_log(log_ratio) * std::exp(2 * log_ratio); }

std::vector<Term> multifractal_terms(const Orders& orders, Corrections corrections) {
  std::vector<Term> terms{{.is_exponent = true, .name = "exponent"}};
  for (int k = 0; k <= (orders.irrelevant() ? 2 : 0); ++k) {
    for (int i = 0; i <= orders.values()[2 * k]; ++i) {
      for (int j = 0; j <= orders.values()[2 * k + 1]; ++j)
        terms.push_back(
            {.k = k, .i = i, .j = j, .name = fmt::format("a_{}_{}_{}", k, i, j), .box_y = k, .of_ratio = over_log});
    }
  }
  if (corrections.ratio)
    terms.push_back({.correction = {.ratio = true}, .name = "d_lambda", .of_ratio = square_over_log});
  if (corrections.size)
    terms.push_back({.correction = {.size = true}, .name = "d_size", .size_y = 1, .of_ratio = over_log});
  return terms;
}

}  // namespace

const ScalingForm& fixed_ratio_form() {
  static const ScalingForm kForm{
      .name = "fixed-lambda",
      .terms = fixed_ratio_terms,
      .plain = {.orders = {{1, 9}, {1, 3}},  // n₀, m_ϱ
                .generous = {4, 2},
                .pool_starts = {{3, 2}, {6, 2}},
                .window_trials = {{2, 1}, {3, 2}, {5, 2}, {7, 2}}},
      .with_irrelevant = {.orders = {{1, 6}, {0, 6, 0}, {1, 3}, {0, 3, 2}},  // n₀, n₁, m_ϱ, m_η
                          .generous = {3, 1, 2, 0},
                          .pool_starts = {{3, 0, 2, 0}, {5, 1, 2, 0}},
                          .window_trials = {{2, 0, 1, 0}, {3, 1, 2, 0}, {5, 2, 2, 0}, {6, 3, 3, 0}}}};
  return kForm;
}

const ScalingForm& multifractal_form() {
  static const ScalingForm kForm{
      .name = "mfss",
      .terms = multifractal_terms,
      .plain = {.orders = {{1, 5}, {0, 2}, {1, 3}},  // n_L, n_l, m_ϱ
                .generous = {3, 1, 2},
                .pool_starts = {{3, 1, 2}},
                .window_trials = {{2, 1, 1}, {4, 2, 2}}},
      // n_L and n_l for each k, then m_ϱ and m_η
      .with_irrelevant = {.orders = {{1, 5}, {0, 2}, {0, 4, 0}, {0, 2, 1}, {0, 2, 2}, {0, 1, 3}, {1, 3}, {0, 1, 6}},
                          .generous = {3, 1, 1, 1, 0, 0, 2, 0},
                          .pool_starts = {{3, 1, 1, 1, 0, 0, 2, 0}},
                          .window_trials = {{2, 1, 1, 0, 0, 0, 2, 0}, {4, 2, 2, 1, 1, 1, 2, 0}}},
      .uses_boxes = true,
      .other_minima = {0.5, 2},       // the second order in l^(y/2) is the first in l^y
      .scanned_starts = 2,            // its fits are slow, and those other minima are tried too
      .usual_irrelevant_share = 0.3,  // boxes of one or two sites have large corrections
      // It has many terms that the data cannot resolve one by one. The heavy members of a pool all lack some of them,
      // and share the bias that this gives: with the data's own noise, the intervals of synthetic sets hold ν only 80
      // to 86 times in 100.
      .refit_noise = 1.5,
      .optional_corrections = {true, true}};
  return kForm;
}

// z₁ and z₂ of bars together. Each has its own curve of the fixed-λ form, and they share W_c, ν, y, ϱ and η.
namespace {

std::vector<ScalingModel::Term> two_exponents_terms(const Orders& orders, Corrections /*corrections*/) {
  std::vector<ScalingModel::Term> terms;
  for (const int number : {1, 2}) {
    for (ScalingModel::Term term : fixed_ratio_form().terms(orders, {})) {
      term.only_box = number;
      if (number == 2) term.name = fmt::format("a2_{}_{}", term.k, term.i);
      terms.push_back(std::move(term));
    }
  }
  // z₂ drifts four times as much as z₁. A second, slow correction that it may have must not pass for a shift of W_c, so
  // it always gets one in λ = 2/L.
  terms.push_back({.correction = {.size = true},
                   .name = "d_size",
                   .of_ratio = [](double log_ratio) { return std::exp(log_ratio); },
                   .only_box = 2});
  return terms;
}

}  // namespace

const ScalingForm& two_exponents_form() {
  static const ScalingForm kForm{.name = "two-exponents",
                                 .terms = two_exponents_terms,
                                 .plain = fixed_ratio_form().plain,
                                 .with_irrelevant = fixed_ratio_form().with_irrelevant,
                                 // The two need not quite share their y. With the data's own noise, the intervals of
                                 // synthetic sets in which they do not hold W_c 88 times in 100.
                                 .refit_noise = 1.3};
  return kForm;
}

}  // namespace mfss::fit
