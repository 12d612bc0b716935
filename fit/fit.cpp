#include "mfss/fit/fit.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include "mfss/fit/assess.hpp"
#include "mfss/fit/search.hpp"

namespace mfss::fit {
namespace {

/// The given orders, or else the lowest that a search would try.
Orders checked_orders(const Table& table, const ScalingData& data, const FitOptions& options) {
  const std::vector<double> ratios = table.ratios();
  const bool multifractal = ratios.size() > 1;
  const Orders orders = options.orders.value_or(search_space(multifractal, options.irrelevant).front());
  if (multifractal && !orders.multifractal()) {
    throw std::invalid_argument(
        fmt::format("orders {} are for a fixed λ, but the data have {} values of λ from {} to {}; "
                    "choose one with lambda, or give eight orders for MFSS",
                    orders.name(), ratios.size(), ratio_name(ratios.front()), ratio_name(ratios.back())));
  }
  if (!multifractal && orders.multifractal()) {
    throw std::invalid_argument(
        fmt::format("orders {} are for MFSS, which needs several values of λ = l/L, but the data "
                    "have {}; give four orders, or more box sizes",
                    orders.name(), ratios.size()));
  }
  if (multifractal && options.prefactor) throw std::invalid_argument("a prefactor L^κ needs a fixed λ");
  if (options.refits < 0) throw std::invalid_argument(fmt::format("refits: {} is negative", options.refits));
  if (const auto reason = lack_of_support(ScalingModel(data, orders, options.prefactor))) {
    throw std::invalid_argument(fmt::format("the grid cannot support {}orders {}: {}",
                                            options.orders ? "" : "even the ", orders.name(), *reason));
  }
  return orders;
}

Fit fit_at(const ScalingData& data, const Orders& orders, const FitOptions& options) {
  const ScalingModel model(data, orders, options.prefactor);
  const Minimum minimum = minimise(model);
  Fit result = with_intervals(model, minimum, options);
  std::vector<Candidate> neighbours;
  for (const Orders& raised : neighbours_of(orders)) {
    const ScalingModel larger(data, raised, options.prefactor);
    if (larger.parameters() >= result.points) continue;
    neighbours.push_back(describe(larger, polish(larger, data.whitened, larger.pack(model.unpack(minimum.theta)))));
  }
  judge_stability(result, std::move(neighbours));
  complete(result, model, minimum);
  return result;
}

}  // namespace

void check_supported(const Table& table, const FitOptions& options) {
  checked_orders(table, ScalingData(table), options);
}

Fit fit(const Table& table, const FitOptions& options) {
  const ScalingData data(table);
  const Orders orders = checked_orders(table, data, options);
  Fit result = options.orders ? fit_at(data, orders, options) : search(data, orders.multifractal(), options);
  result.seed = options.seed;
  result.warnings.insert(result.warnings.begin(), table.warnings.begin(), table.warnings.end());
  return result;
}

}  // namespace mfss::fit
