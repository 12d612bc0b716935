#include "fit/forms/orders.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <stdexcept>

#include "fit/forms/form.hpp"

namespace mfss::fit {

namespace {

bool has_so_many(const ScalingForm& form, std::size_t orders) {
  return orders == form.plain.orders.size() || orders == form.with_irrelevant.orders.size();
}

}  // namespace

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is public
Orders::Orders(std::vector<int> values)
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
