#include "fit/estimates/estimator.hpp"

namespace mfss::fit {

Block Estimator::block(Exponent exponent, std::vector<std::string>& warnings) const {
  Table table;
  add_to(table, exponent);
  warnings.insert(warnings.end(), table.warnings.begin(), table.warnings.end());
  return table.blocks.front();
}

}  // namespace mfss::fit
