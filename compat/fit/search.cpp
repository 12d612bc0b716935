#include "compat/fit/search.hpp"

#include "fit/single/for_pools.hpp"

namespace mfss::fit {

std::vector<Orders> search_space(bool multifractal, bool irrelevant) {
  return orders_to_search(multifractal ? multifractal_form() : fixed_ratio_form(), irrelevant);
}

Fit search(const ScalingData& data, bool multifractal, const FitOptions& options) {
  Fit result = single_best_fit(data, multifractal ? multifractal_form() : fixed_ratio_form(), options, {});
  if (!result.qualifies()) {
    result.warnings.emplace_back(
        "no fit is both acceptable and stable, and this is only the best candidate; try a "
        "narrower range of W, a larger smallest size, or a smaller λ");
  }
  return result;
}

}  // namespace mfss::fit
