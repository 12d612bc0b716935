#include "fit/forms/scaling_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "fit/forms/form.hpp"
#include "fit/forms/judgement.hpp"

namespace mfss::fit {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

using Powers = std::array<double, 2 * Orders::kLargest + 1>;

/// Only those up to `highest` are set.
Powers powers_of(double x, int highest) {
  Powers powers;
  powers[0] = 1;
  for (int n = 1; n <= highest; ++n) powers[n] = powers[n - 1] * x;
  return powers;
}

/// Where each non-linear parameter stands in the vector, after W_c and 1/ν.
struct Places {
  explicit Places(const ScalingModel& model)
      : kappa(model.orders().irrelevant() ? 3 : 2),
        b(kappa + (model.prefactor() ? 1 : 0)),
        c(b + model.orders().in_rho() - 1),
        end(c + model.orders().in_eta()) {}

  static constexpr Index y = 2;
  Index kappa, b, c, end;
};

std::vector<ScalingModel::Term> for_boxes(const std::vector<ScalingModel::Term>& terms,
                                          const std::vector<double>& boxes) {
  std::vector<ScalingModel::Term> all;
  for (const ScalingModel::Term& term : terms) {
    if (!term.each_box) all.push_back(term);
    for (std::size_t b = 0; term.each_box && b < boxes.size(); ++b) {
      all.emplace_back(term).only_box = boxes[b];
      all.back().name += fmt::format("_l{}", boxes[b]);
    }
  }
  return all;
}

}  // namespace

ScalingModel::ScalingModel(const ScalingData& data, Orders orders, bool prefactor)
    : ScalingModel(data, std::move(orders), prefactor, {}) {}

ScalingModel::ScalingModel(const ScalingData& data, Orders orders, bool prefactor, Corrections corrections)
    : data_(&data),
      orders_(std::move(orders)),
      prefactor_(prefactor),
      terms_(for_boxes(orders_.form().terms(orders_, corrections), data.boxes)),
      of_ratio_(MatrixXd::NullaryExpr(std::ssize(terms_), std::ssize(data.geometries), [&](Index t, Index g) {
        if (!terms_[t].applies_to(std::exp(data.geometries[g].log_box) * data.box_unit)) return 0.0;
        return terms_[t].of_ratio ? terms_[t].of_ratio(data.geometries[g].log_ratio) : 1;
      })) {
  using namespace bounds;
  const std::vector<double> low(Orders::kLargest, -kBend);
  const std::vector<double> high(Orders::kLargest, kBend);
  lower_ = pack({-kCritical, 1 / kHighestNu, kFastestY, -kKappa, low, low});
  upper_ = pack({kCritical, 1 / kLowestNu, kSlowestY, kKappa, high, high});
  for (const auto& [name, value] : orders_.form().assumed) {
    if (!data.constraints.has(name)) hold(name, value);
  }
  for (const auto& [name, ends] : data.constraints.bounds) {
    if (const auto first = packed(name, ends.first))
      std::tie(lower_[first->first], upper_[first->first]) =
          std::minmax({first->second, packed(name, ends.second)->second});
  }
  for (const auto& [name, held] : data.constraints.held) hold(name, held.value);
}

std::optional<std::pair<Index, double>> ScalingModel::packed(Parameter name, double value) const {
  if (name == Parameter::critical) return std::pair(0, (value - data_->centre) / data_->half_range);
  if (name == Parameter::nu) return std::pair(1, 1 / value);
  if (name == Parameter::y && orders_.irrelevant()) return std::pair(Places::y, value);
  if (name == Parameter::kappa && prefactor_) return std::pair(Places(*this).kappa, value);
  return std::nullopt;
}

void ScalingModel::hold(Parameter name, double value) {
  if (const auto own = packed(name, value)) lower_[own->first] = upper_[own->first] = own->second;
}

ScalingModel ScalingModel::with_held_moved(const std::function<double()>& normal) const {
  ScalingModel moved = *this;
  for (const auto& [name, held] : data_->constraints.held) {
    const double value = held.value + held.error * normal();
    moved.hold(name, name == Parameter::nu ? std::max(value, bounds::kLowestNu) : value);
  }
  return moved;
}

VectorXd ScalingModel::pack(const NonlinearParameters& shape) const {
  const Places at(*this);
  VectorXd theta = VectorXd::Zero(at.end);
  theta[0] = shape.critical;
  theta[1] = shape.inverse_nu;
  if (orders_.irrelevant()) theta[Places::y] = shape.y;
  if (prefactor_) theta[at.kappa] = shape.kappa;
  for (Index m = 0; m < std::min(at.c - at.b, std::ssize(shape.b)); ++m) theta[at.b + m] = shape.b[m];
  for (Index m = 0; m < std::min(at.end - at.c, std::ssize(shape.c)); ++m) theta[at.c + m] = shape.c[m];
  for (Index i = 0; i < upper_.size(); ++i) theta[i] = is_held(i) ? lower_[i] : theta[i];
  return theta;
}

NonlinearParameters ScalingModel::unpack(const VectorXd& theta) const {
  const Places at(*this);
  return {.critical = theta[0],
          .inverse_nu = theta[1],
          .y = orders_.irrelevant() ? theta[Places::y] : 0,
          .kappa = prefactor_ ? theta[at.kappa] : 0,
          .b = {theta.data() + at.b, theta.data() + at.c},
          .c = {theta.data() + at.c, theta.data() + at.end}};
}

std::vector<NamedValue> ScalingModel::natural(const VectorXd& theta, const VectorXd& coefficients) const {
  const NonlinearParameters shape = unpack(theta);
  const double width = data_->half_range;
  std::vector<NamedValue> all{{Parameter::critical, data_->centre + width * shape.critical},
                              {Parameter::nu, 1 / shape.inverse_nu}};
  if (orders_.irrelevant()) all.push_back({Parameter::y, shape.y});
  if (prefactor_) all.push_back({Parameter::kappa, shape.kappa});
  for (NamedValue& each : all) {  // without the rounding of the scaled units
    const auto held = data_->constraints.held.find(*each.result);
    if (held != data_->constraints.held.end() &&
        theta[&each - all.data()] == packed(*each.result, held->second.value)->second)
      each.value = held->second.value;
  }
  for (int m = 0; m < std::ssize(shape.b); ++m)
    all.push_back({fmt::format("b_{}", m + 2), shape.b[m] / std::pow(width, m + 1)});
  for (int m = 0; m < std::ssize(shape.c); ++m)
    all.push_back({fmt::format("c_{}", m + 1), shape.c[m] / std::pow(width, m + 1)});
  for (Index t = 0; t < coefficients.size(); ++t) {
    const Term& term = terms_[t];
    const double unit =
        std::pow(width, term.i + term.j) * std::pow(data_->size_unit, term.i * shape.inverse_nu + shape.kappa) *
        std::pow(data_->box_unit, term.j * shape.inverse_nu) * std::pow(data_->size_unit, term.size_y * shape.y) *
        std::pow(data_->box_unit, term.box_y * shape.y);
    all.push_back({term.name, coefficients[t] / unit});
  }
  return all;
}

TermTable::TermTable(const ScalingModel& model, const VectorXd& theta) : model_(&model) {
  const NonlinearParameters shape = model.unpack(theta);
  tabulate_disorders(shape);
  tabulate_lengths(shape);
}

void TermTable::tabulate_disorders(const NonlinearParameters& shape) {
  const Places at(*model_);
  const int highest = std::ranges::max(model_->orders().values());
  const std::vector<ScalingModel::Term>& terms = model_->terms();
  const Index disorders = std::ssize(model_->data().disorders);
  rho_.resize(disorders);
  for (MatrixXd* table : {&of_disorder_, &by_rho_, &by_eta_}) table->resize(std::ssize(terms), disorders);
  for (MatrixXd* table : {&rho_slope_, &eta_slope_}) table->setZero(at.end, disorders);

  for (Index d = 0; d < disorders; ++d) {
    const Powers w = powers_of(model_->data().disorders[d] - shape.critical, highest);
    double eta = 1;
    rho_[d] = w[1];
    rho_slope_(0, d) = -1;
    for (int m = 2; m - 2 < std::ssize(shape.b); ++m) {
      rho_[d] += shape.b[m - 2] * w[m];
      rho_slope_(0, d) -= m * shape.b[m - 2] * w[m - 1];
      rho_slope_(at.b + m - 2, d) = w[m];
    }
    for (int m = 1; m - 1 < std::ssize(shape.c); ++m) {
      eta += shape.c[m - 1] * w[m];
      eta_slope_(0, d) -= m * shape.c[m - 1] * w[m - 1];
      eta_slope_(at.c + m - 1, d) = w[m];
    }
    const Powers rho = powers_of(rho_[d], 2 * highest);
    const std::array etas{1.0, eta, eta * eta};
    for (Index t = 0; t < std::ssize(terms); ++t) {
      const int k = terms[t].k;
      const int n = terms[t].i + terms[t].j;
      of_disorder_(t, d) = rho[n] * etas[k];
      by_rho_(t, d) = n == 0 ? 0 : n * rho[n - 1] * etas[k];
      by_eta_(t, d) = k == 0 ? 0 : k * rho[n] * etas[k - 1];
    }
  }
}

void TermTable::tabulate_lengths(const NonlinearParameters& shape) {
  const Places at(*model_);
  const int highest = std::ranges::max(model_->orders().values());
  const std::vector<ScalingModel::Term>& terms = model_->terms();
  for (MatrixXd* table : {&size_slope_, &box_slope_}) table->setZero(at.end, std::ssize(terms));
  for (Index t = 0; t < std::ssize(terms); ++t) {
    size_slope_(1, t) = terms[t].i;
    box_slope_(1, t) = terms[t].j;
    if (model_->orders().irrelevant()) size_slope_(Places::y, t) = terms[t].size_y;
    if (model_->orders().irrelevant()) box_slope_(Places::y, t) = terms[t].box_y;
    if (model_->prefactor()) size_slope_(at.kappa, t) = 1;
  }

  const bool has_size_y = std::ranges::any_of(terms, &ScalingModel::Term::size_y);
  const bool has_box_y = std::ranges::any_of(terms, &ScalingModel::Term::box_y);
  of_lengths_.resize(std::ssize(terms), std::ssize(model_->data().geometries));
  for (Index g = 0; g < of_lengths_.cols(); ++g) {
    const ScalingData::Geometry& geometry = model_->data().geometries[g];
    const Powers size = powers_of(std::exp(geometry.log_size * shape.inverse_nu), highest);
    const Powers box = powers_of(std::exp(geometry.log_box * shape.inverse_nu), highest);
    const double size_y = has_size_y ? std::exp(geometry.log_size * shape.y) : 1;
    const double box_y = has_box_y ? std::exp(geometry.log_box * shape.y) : 1;
    const double prefactor = model_->prefactor() ? std::exp(geometry.log_size * shape.kappa) : 1;
    for (Index t = 0; t < std::ssize(terms); ++t) {
      double front = model_->of_ratio_(t, g) * prefactor;
      for (int power = 0; power < terms[t].size_y; ++power) front *= size_y;
      for (int power = 0; power < terms[t].box_y; ++power) front *= box_y;
      of_lengths_(t, g) = front * size[terms[t].i] * box[terms[t].j];
    }
  }
}

MatrixXd TermTable::design() const {
  const std::vector<ScalingData::Row>& rows = model_->data().rows;
  MatrixXd design(rows.size(), of_lengths_.rows());
  for (Index r = 0; r < design.rows(); ++r) {
    design.row(r) = of_disorder_.col(rows[r].disorder).cwiseProduct(of_lengths_.col(rows[r].geometry));
  }
  return design;
}

VectorXd TermTable::values(const VectorXd& coefficients) const {
  const std::vector<ScalingData::Row>& rows = model_->data().rows;
  const MatrixXd weighted = coefficients.asDiagonal() * of_lengths_;
  VectorXd values(rows.size());
  for (Index r = 0; r < values.size(); ++r)
    values[r] = of_disorder_.col(rows[r].disorder).dot(weighted.col(rows[r].geometry));
  return values;
}

MatrixXd TermTable::derivatives(const VectorXd& coefficients) const {
  const ScalingData& data = model_->data();
  const MatrixXd weighted = coefficients.asDiagonal() * of_lengths_;
  MatrixXd derivatives(data.rows.size(), model_->nonlinear());
  for (Index r = 0; r < derivatives.rows(); ++r) {
    const auto [d, g] = data.rows[r];
    derivatives.row(r) = by_rho_.col(d).dot(weighted.col(g)) * rho_slope_.col(d) +
                         by_eta_.col(d).dot(weighted.col(g)) * eta_slope_.col(d);
  }
  MatrixXd sloped(weighted.rows(), weighted.cols());
  for (Index p = 1; p < Places(*model_).b; ++p) {  // those that enter through the lengths
    const VectorXd by_size = size_slope_.row(p);
    const VectorXd by_box = box_slope_.row(p);
    for (Index g = 0; g < sloped.cols(); ++g) {
      sloped.col(g) =
          weighted.col(g).cwiseProduct(data.geometries[g].log_size * by_size + data.geometries[g].log_box * by_box);
    }
    for (Index r = 0; r < derivatives.rows(); ++r)
      derivatives(r, p) = of_disorder_.col(data.rows[r].disorder).dot(sloped.col(data.rows[r].geometry));
  }
  for (Index p = 0; p < derivatives.cols(); ++p) {
    if (model_->is_held(p)) derivatives.col(p).setZero();
  }
  return derivatives;
}

VectorXd TermTable::gradient(const VectorXd& coefficients, const VectorXd& weights) const {
  const ScalingData& data = model_->data();
  MatrixXd over_lengths = MatrixXd::Zero(of_disorder_.rows(), of_disorder_.cols());
  MatrixXd over_disorders = MatrixXd::Zero(of_lengths_.rows(), of_lengths_.cols());
  for (Index r = 0; r < weights.size(); ++r) {
    const auto [d, g] = data.rows[r];
    over_lengths.col(d) += weights[r] * of_lengths_.col(g);
    over_disorders.col(g) += weights[r] * of_disorder_.col(d);
  }

  const Index terms = coefficients.size();
  VectorXd gradient = VectorXd::Zero(model_->parameters());
  auto nonlinear = gradient.head(model_->nonlinear());
  for (Index d = 0; d < over_lengths.cols(); ++d) {
    const auto weighted = over_lengths.col(d).cwiseProduct(coefficients);
    nonlinear += by_rho_.col(d).dot(weighted) * rho_slope_.col(d) + by_eta_.col(d).dot(weighted) * eta_slope_.col(d);
  }
  over_disorders.array() *= of_lengths_.array();
  VectorXd by_size = VectorXd::Zero(terms);
  VectorXd by_box = VectorXd::Zero(terms);
  for (Index g = 0; g < over_disorders.cols(); ++g) {
    gradient.tail(terms) += over_disorders.col(g);
    by_size += data.geometries[g].log_size * over_disorders.col(g);
    by_box += data.geometries[g].log_box * over_disorders.col(g);
  }
  nonlinear += size_slope_ * by_size.cwiseProduct(coefficients) + box_slope_ * by_box.cwiseProduct(coefficients);
  return gradient;
}

}  // namespace mfss::fit
