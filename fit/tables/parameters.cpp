#include <algorithm>
#include <array>

#include "host/base/errors.hpp"
#include "host/text/words.hpp"
#include "mfss/parameters.hpp"

namespace mfss::fit {
namespace {

// In the order of the enumeration.
constexpr std::array<std::string_view, 6> kNames{"Lambda_c", "Wc", "exponent", "kappa", "nu", "y"};
constexpr std::array<std::string_view, 6> kSymbols{"Λ_c", "_c", "exponent", "κ", "ν", "y"};

}  // namespace

Parameter::Parameter(const std::string& name)
    : which_(static_cast<Which>(std::ranges::find(kNames, name) - kNames.begin())) {
  if (which_ == kNames.size()) throw bad_input("{} is not a parameter of a fit", text::quote(name));
}

std::string Parameter::name() const { return std::string(kNames[which_]); }

std::string Parameter::symbol(const std::string& control) const {
  return (which_ == critical ? control : "") + std::string(kSymbols[which_]);
}

}  // namespace mfss::fit
