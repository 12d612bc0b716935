#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

namespace mfss::fit {

/// A fitted model at any W, L and l, in the table's own units. scaling_model.hpp gives the formulas.
class ScalingFunction {
 public:
  /// From `Fit::coefficients`. Throws std::invalid_argument for a name that no fit has.
  explicit ScalingFunction(std::span<const std::pair<std::string, double>> coefficients);

  /// `box` counts only for MFSS.
  [[nodiscard]] double value(double disorder, double size, double box) const;
  /// ϱL^{1/ν}, which is ±(L/ξ)^{1/ν}.
  [[nodiscard]] double scaling_variable(double disorder, double size) const;
  /// L^κ, or 1.
  [[nodiscard]] double prefactor(double size) const;
  /// The value without its irrelevant part, its corrections and its prefactor, at this scaling variable and λ.
  [[nodiscard]] double universal(double variable, double ratio) const { return sum(variable, ratio, 0); }

 private:
  struct Term {
    int k = 0, i = 0, j = 0;
    double coefficient = 0;
  };

  [[nodiscard]] double sum(double variable, double ratio, double irrelevant) const;

  double critical_ = 0, nu_ = 1, y_ = 0, kappa_ = 0, exponent_ = 0, of_ratio_ = 0, of_size_ = 0;
  bool multifractal_ = false;
  std::vector<Term> terms_, rho_{{.k = 1, .coefficient = 1}}, eta_{{.k = 0, .coefficient = 1}};
};

}  // namespace mfss::fit
