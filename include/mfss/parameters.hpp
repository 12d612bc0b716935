// The parameters that a fit is for, and what is known of them before and after it.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>

namespace mfss::fit {

class Parameter {
 public:
  /// A refit draws the errors of held parameters in this order.
  enum Which : std::uint8_t {
    critical_lambda,  ///< "Lambda_c" = 1/z₁, of bars
    critical,         ///< "Wc", whatever the control parameter is called
    exponent,         ///< "exponent"; at a fixed λ it is the curves' value at the critical point
    kappa,            ///< "kappa", of a prefactor L^κ
    nu,               ///< "nu"
    y,                ///< "y", of the irrelevant variable
  };

  constexpr Parameter(Which which) : which_(which) {}
  /// From one of those names. Throws std::invalid_argument for any other.
  Parameter(const std::string& name);
  Parameter(const char* name) : Parameter(std::string(name)) {}

  [[nodiscard]] std::string name() const;
  /// For people, such as "ν" or "W_c".
  [[nodiscard]] std::string symbol(const std::string& control) const;
  auto operator<=>(const Parameter&) const = default;

 private:
  Which which_;
};

/// For each of the parameters that a fit has.
template <typename T>
using Results = std::map<Parameter, T>;

/// A value, and its 95% interval if there were refits.
struct Estimate {
  double value = 0;
  std::optional<double> low, high;
};

/// What is known of W_c, ν, y and κ before a fit.
struct Constraints {
  struct Held {
    double value = 0;
    double error = 0;  ///< one standard error; each refit draws its own value
  };

  [[nodiscard]] bool holds(Parameter parameter) const { return held.contains(parameter); }
  [[nodiscard]] bool has(Parameter parameter) const { return holds(parameter) || bounds.contains(parameter); }

  Results<Held> held;
  Results<std::pair<double, double>> bounds;
};

}  // namespace mfss::fit
