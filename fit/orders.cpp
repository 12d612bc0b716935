#include "fit/orders.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <stdexcept>

namespace mfss::fit {

Orders::Orders(std::vector<int> values) : values_(std::move(values)) {
  const std::size_t count = values_.size();
  if (count != 2 && count != 3 && count != 4 && count != 8) {
    throw std::invalid_argument("must be four orders for a fixed λ, or eight for MFSS");
  }
  if (std::ranges::min(values_) < 0 || std::ranges::max(values_) > kLargest) {
    throw std::invalid_argument(fmt::format("must be orders from 0 to {}", kLargest));
  }
  if (values_.front() < 1 || in_rho() < 1) {
    throw std::invalid_argument("must have a first order and an m_ϱ of at least 1, or nothing depends on ν");
  }
}

std::string Orders::name() const { return fmt::format("{}", fmt::join(values_, ",")); }

int Orders::highest_power() const {
  if (!irrelevant()) return 0;
  return multifractal() ? 2 : 1;
}

int Orders::parameters() const {
  int count = 1 + in_rho() + (irrelevant() ? 1 + in_eta() : 0) + (multifractal() ? 1 : 0);
  for (int k = 0; k <= highest_power(); ++k) count += (in_size(k) + 1) * (in_box(k) + 1);
  return count;
}

std::string Corrections::name() const {
  if (ratio) return size ? "lambda,size" : "lambda";
  return size ? "size" : "none";
}

}  // namespace mfss::fit
