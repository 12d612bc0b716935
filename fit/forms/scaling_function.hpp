#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "fit/forms/scaling_model.hpp"

namespace mfss::fit {

/// A fitted model at any W, L and l, in the table's own units. scaling_model.hpp gives the formulas.
class ScalingFunction {
 public:
  /// From `Fit::coefficients`. Throws std::invalid_argument for a name that the form lacks.
  ScalingFunction(std::span<const std::pair<std::string, double>> coefficients, const ScalingForm& form);

  /// `box` counts only for MFSS.
  [[nodiscard]] double value(double disorder, double size, double box) const;
  /// ϱL^{1/ν}, which is ±(L/ξ)^{1/ν}.
  [[nodiscard]] double scaling_variable(double disorder, double size) const;
  /// L^κ, or 1.
  [[nodiscard]] double prefactor(double size) const;
  /// The value without its irrelevant part, its corrections and its prefactor, at this scaling variable and λ.
  [[nodiscard]] double universal(double variable, double ratio) const { return sum(variable, 0, 1, ratio, true); }

 private:
  [[nodiscard]] double sum(double rho, double eta, double size, double box, bool only_universal) const;

  double critical_ = 0, nu_ = 1, y_ = 0, kappa_ = 0;
  std::vector<double> rho_{0, 1}, eta_{1};  ///< by powers of W − W_c
  std::vector<std::pair<ScalingModel::Term, double>> terms_;
};

}  // namespace mfss::fit
