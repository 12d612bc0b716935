// z₁ and z₂ of bars together. Each has its own curve of the fixed-λ form, and they share W_c, ν, y, ϱ and η.
#include <fmt/format.h>

#include <cmath>

#include "fit/forms/form.hpp"

namespace mfss::fit {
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
