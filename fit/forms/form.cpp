#include "fit/forms/form.hpp"

#include <algorithm>
#include <map>
#include <mutex>
#include <stdexcept>

namespace mfss::fit {
namespace {

void add_combinations(const ScalingForm& form, const std::vector<ScalingForm::OrderRange>& ranges,
                      std::vector<int> values, std::multimap<int, Orders>& by_parameters) {
  if (values.size() == ranges.size()) {
    const Orders orders(form, values);
    by_parameters.emplace(orders.parameters(), orders);
    return;
  }
  const auto [least, most, not_above] = ranges[values.size()];
  const int last = not_above ? std::min(most, values[*not_above]) : most;
  for (values.push_back(least); values.back() <= last; ++values.back())
    add_combinations(form, ranges, values, by_parameters);
}

}  // namespace

const ScalingForm& form_named(const std::string& name) {
  for (const ScalingForm* form :
       {&fixed_ratio_form(), &multifractal_form(), &two_exponents_form(), &free_boxes_form(), &critical_point_form()}) {
    if (form->name == name) return *form;
  }
  throw std::invalid_argument("the fit is of a scaling form that this mfss does not know; upgrade it");
}

const std::vector<Orders>& orders_to_search(const ScalingForm& form, bool irrelevant) {
  static std::mutex mutex;
  static std::map<const ScalingForm::Expansion*, std::vector<Orders>> known;
  const std::scoped_lock lock(mutex);
  std::vector<Orders>& space = known[&form.expansion(irrelevant)];
  std::multimap<int, Orders> by_parameters;
  if (space.empty()) add_combinations(form, form.expansion(irrelevant).orders, {}, by_parameters);
  for (const auto& [parameters, orders] : by_parameters) space.push_back(orders);
  return space;
}

}  // namespace mfss::fit
