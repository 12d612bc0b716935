#include "fit/forms/form.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <stdexcept>

#include "mfss/fit.hpp"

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

namespace {

bool has_so_many(const ScalingForm& form, std::size_t orders) {
  return orders == form.plain.orders.size() || orders == form.with_irrelevant.orders.size();
}

}  // namespace

Orders::Orders(const std::vector<int>& values)
    : Orders(has_so_many(multifractal_form(), values.size()) ? multifractal_form() : fixed_ratio_form(), values) {}

Orders::Orders(const ScalingForm& form, std::vector<int> values)
    : values_(std::move(values)), form_(&form), irrelevant_(values_.size() != form.plain.orders.size()) {
  if (!has_so_many(form, values_.size()))
    throw std::invalid_argument("must be four orders for a fixed λ, or eight for MFSS");
  if (std::ranges::min(values_) < 0 || std::ranges::max(values_) > kLargest) {
    throw std::invalid_argument(fmt::format("must be orders from 0 to {}", kLargest));
  }
  if (values_.front() < 1 || in_rho() < 1) {
    throw std::invalid_argument("must have a first order and an m_ϱ of at least 1, or nothing depends on ν");
  }
}

std::string Orders::name() const { return fmt::format("{}", fmt::join(values_, ",")); }

bool Orders::multifractal() const { return form_->uses_boxes; }

int Orders::parameters() const {
  return 1 + in_rho() + (irrelevant() ? 1 + in_eta() : 0) + static_cast<int>(form_->terms(*this, {}).size());
}

std::string Corrections::name() const {
  if (ratio) return size ? "lambda,size" : "lambda";
  return size ? "size" : "none";
}

}  // namespace mfss::fit
