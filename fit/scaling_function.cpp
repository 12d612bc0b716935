#include "fit/scaling_function.hpp"

#include <cmath>
#include <map>
#include <stdexcept>

#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {

ScalingFunction::ScalingFunction(std::span<const std::pair<std::string, double>> coefficients) {
  const std::map<std::string, double*> results{
      {"Wc", &critical_},       {"nu", &nu_},         {"y", &y_}, {"kappa", &kappa_}, {"exponent", &exponent_},
      {"d_lambda", &of_ratio_}, {"d_size", &of_size_}};
  const std::map<std::string_view, std::vector<Term>*> series{{"a", &terms_}, {"b", &rho_}, {"c", &eta_}};
  for (const auto& [name, value] : coefficients) {
    multifractal_ = multifractal_ || name == "exponent";
    const std::vector<std::string_view> parts = text::split(name, '_');
    const auto index = [&](std::size_t at) {
      return at < parts.size() ? static_cast<int>(text::parse_number(parts[at]).value_or(0)) : 0;
    };
    if (results.contains(name)) {
      *results.at(name) = value;
    } else if (parts.size() > 1 && series.contains(parts[0])) {
      series.at(parts[0])->push_back({index(1), index(2), index(3), value});
    } else {
      throw std::invalid_argument(text::quote(name) + " is not a parameter of a fit");
    }
  }
}

double ScalingFunction::scaling_variable(double disorder, double size) const {
  double rho = 0;
  for (const Term& term : rho_) rho += term.coefficient * std::pow(disorder - critical_, term.k);
  return rho * std::pow(size, 1 / nu_);
}

double ScalingFunction::prefactor(double size) const { return std::pow(size, kappa_); }

double ScalingFunction::value(double disorder, double size, double box) const {
  double eta = 0;
  for (const Term& term : eta_) eta += term.coefficient * std::pow(disorder - critical_, term.k);
  const double ratio = box / size;
  const double corrections =
      multifractal_ ? (of_ratio_ * ratio * ratio + of_size_ * std::pow(size, y_)) / std::log(ratio) : 0;
  return corrections +
         prefactor(size) * sum(scaling_variable(disorder, size), ratio, eta * std::pow(multifractal_ ? box : size, y_));
}

double ScalingFunction::sum(double variable, double ratio, double irrelevant) const {
  const double of_box = multifractal_ ? variable * std::pow(ratio, 1 / nu_) : 1;
  double total = 0;
  for (const auto& [k, i, j, coefficient] : terms_)
    total += coefficient * std::pow(irrelevant, k) * std::pow(variable, i) * std::pow(of_box, j);
  return multifractal_ ? exponent_ + total / std::log(ratio) : total;
}

}  // namespace mfss::fit
