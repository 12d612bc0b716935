#include "host/model/hopping.hpp"

#include "host/model/hamiltonian.hpp"

namespace mfss {

HoppingPattern cubic_hopping(int size) {
  HoppingPattern pattern;
  for (int site = 0; site < static_cast<int>(site_count(size)); ++site) {
    for (const int other : neighbours(size, site)) pattern.columns.push_back(other);
    pattern.starts.push_back(static_cast<int>(pattern.columns.size()));
  }
  return pattern;
}

}  // namespace mfss
