#include "fit/forms/scaling_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

#include "fit/forms/form.hpp"
#include "host/text/numbers.hpp"
#include "host/text/words.hpp"

namespace mfss::fit {
namespace {

using NamedNumber = std::pair<std::string, double>;

double power_series(const std::vector<double>& coefficients, double w) {
  double sum = 0;
  for (std::size_t m = coefficients.size(); m-- > 0;) sum = sum * w + coefficients[m];
  return sum;
}

}  // namespace

ScalingFunction::ScalingFunction(std::span<const NamedNumber> coefficients, const ScalingForm& form) {
  rho_.resize(Orders::kLargest + 1);
  eta_.resize(Orders::kLargest + 1);
  std::map<std::string, double*> places;
  for (const auto& [result, place] : Results<double*>{
           {Parameter::critical, &critical_}, {Parameter::nu, &nu_}, {Parameter::y, &y_}, {Parameter::kappa, &kappa_}})
    places[result.name()] = place;
  for (int m = 1; m <= Orders::kLargest; ++m)
    places.insert({{fmt::format("b_{}", m), &rho_[m]}, {fmt::format("c_{}", m), &eta_[m]}});
  const Orders highest(form, std::vector(form.expansion(form.has_irrelevant()).orders.size(), Orders::kLargest));
  const std::vector<ScalingModel::Term> terms = form.terms(highest, {true, true});
  for (const auto& [name, value] : coefficients) {
    if (places.contains(name)) {
      *places.at(name) = value;
      continue;
    }
    const auto term = std::ranges::find_if(terms, [&name = name](const ScalingModel::Term& each) {
      return each.each_box ? name.starts_with(each.name + "_l") : name == each.name;
    });
    if (term == terms.end()) throw std::invalid_argument(text::quote(name) + " is not a parameter of a fit");
    ScalingModel::Term& own = terms_.emplace_back(*term, value).first;
    if (own.each_box) own.only_box = text::parse_number(name.substr(own.name.size() + 2)).value_or(NAN);
  }
}

double ScalingFunction::scaling_variable(double disorder, double size) const {
  return power_series(rho_, disorder - critical_) * std::pow(size, 1 / nu_);
}

double ScalingFunction::prefactor(double size) const { return std::pow(size, kappa_); }

double ScalingFunction::value(double disorder, double size, double box) const {
  const double w = disorder - critical_;
  return prefactor(size) * sum(power_series(rho_, w), power_series(eta_, w), size, box, false);
}

double ScalingFunction::sum(double rho, double eta, double size, double box, bool only_universal) const {
  const double of_size = rho * std::pow(size, 1 / nu_);
  const double of_box = rho * std::pow(box, 1 / nu_);
  double total = 0;
  for (const auto& [term, coefficient] : terms_) {
    if ((only_universal && !term.is_universal()) || !term.applies_to(box)) continue;
    total += coefficient * std::pow(eta, term.k) * std::pow(of_size, term.i) * std::pow(of_box, term.j) *
             std::pow(size, term.size_y * y_) * std::pow(box, term.box_y * y_) *
             (term.of_ratio ? term.of_ratio(std::log(box / size)) : 1);
  }
  return total;
}

}  // namespace mfss::fit
