#include "fit/planning/pilot.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "fit/pooled/answer.hpp"
#include "fit/pooled/chooser.hpp"
#include "fit/pooled/held.hpp"
#include "fit/pooled/window.hpp"

namespace mfss::fit {
namespace {

/// The usual orders of a good fit near the transition, or `own` where those are higher, and one more in the size.
Orders generous_orders(const Orders& own, bool irrelevant) {
  const std::vector<int>& given = own.values();
  const ScalingForm::Expansion& expansion = own.form().expansion(irrelevant);
  std::vector<int> values = irrelevant ? expansion.generous : expansion.pool_starts.front();
  for (std::size_t i = 0; i < (given.size() == values.size() ? given.size() : 1); ++i)
    values[i] = std::max(values[i], given[i]);
  values[0] = std::min(values[0] + 1, Orders::kLargest);
  return {own.form(), values};
}

/// Least squares, by the normal equations. Terms that the rows cannot tell apart share their part.
Eigen::VectorXd regression(const Eigen::MatrixXd& terms, const Eigen::VectorXd& values) {
  Eigen::MatrixXd normal = terms.transpose().lazyProduct(terms);
  normal.diagonal() = normal.diagonal() * (1 + 1e-11) + Eigen::VectorXd::Constant(normal.rows(), 1e-300);
  const Eigen::MatrixXd right = terms.transpose().lazyProduct(values);
  const Eigen::MatrixXd solution = normal.llt().solve(right);
  return solution.col(0);
}

/// A pilot hardly knows y, and yet the variances depend on it. So its y is averaged, by its error, with what known
/// transitions have: −1.7, give or take 0.5.
double likely_y(const ScalingModel& model, const Minimum& minimum) {
  constexpr double kUsualY = -1.7, kUsualSpread = 0.5;
  constexpr Eigen::Index kPlaceOfY = 2;
  if (!model.orders().irrelevant()) return kUsualY;
  const Sensitivity sensitivity(model, minimum.theta, minimum.coefficients);
  if (sensitivity.root.size() == 0) return kUsualY;
  const double trust = 1 / (1 + sensitivity.root.row(kPlaceOfY).squaredNorm() / (kUsualSpread * kUsualSpread));
  return std::lerp(kUsualY, minimum.theta[kPlaceOfY], trust);
}

}  // namespace

OrRefusal<Pilot> Pilot::of(const Table& table, std::span<const double> samples, FitOptions options) {
  options.announce = {};
  options.refits = 100;  // only for the verdict
  if (const OrRefusal<Orders> orders = supported_orders(table, options); !orders) return orders.refusal();
  OrRefusal<Answer> answer = options.orders ? Answer() : Chooser(options).answer_for(table);
  if (!answer) return answer.refusal();
  return Pilot(table, samples, options, *answer);
}

Pilot::Pilot(const Table& table, std::span<const double> samples, const FitOptions& options, const Answer& answer)
    : options_(with_implied(options)), rows_(with_constraints(table, options.constraints)) {
  const auto adopt = [&](const ScalingModel& model, const Minimum& minimum) {
    for (const NamedValue& each : model.natural(minimum.theta, minimum.coefficients))
      coefficients_.emplace_back(each.name, each.value);
    orders_ = model.orders();
    y_ = likely_y(model, minimum);
  };
  if (options.orders) {
    corrections_ = options.corrections.value_or(Corrections());
    const ScalingData data(rows_);
    const ScalingModel model(data, *options.orders, options_.prefactor, corrections_);
    adopt(model, minimise(model));
  } else {
    const ScalingData data(answer.rows);
    const auto [model, minimum] = model_of_member(data, answer.pool.front(), options_.prefactor);
    adopt(model, minimum);
    corrections_ = answer.pool.front().corrections;
    if (answer.rows.rows() < table.rows()) window_ = answer.choices.selection;
    window_.lambda_max.reset();  // the points come with their boxes
  }
  function_.emplace(coefficients_, orders_->form());
  critical_ = coefficients_[0].second;

  std::vector<double> counts;
  rows_.blocks.clear();
  for (std::size_t b = 0; b < table.blocks.size(); ++b) {
    if (!window_.keeps_block(table.blocks[b].disorder, table.blocks[b].size)) continue;
    rows_.blocks.push_back(table.blocks[b]);
    counts.push_back(samples[b]);
    const double variable = function_->scaling_variable(table.blocks[b].disorder, table.blocks[b].size);
    std::tie(lowest_, highest_) = std::pair(std::min(lowest_, variable), std::max(highest_, variable));
  }
  // Only the crossing and its place are judged: that ν is not yet known is no fault in a pilot.
  miss_ = problem_with(rows_, {{Parameter::critical, {critical_}}, {Parameter::nu, {1}}}, options_.prefactor);
  fit_scatter(counts);

  const auto [first, last] = std::ranges::minmax(rows_.blocks, {}, &Block::disorder);
  const auto at = [&, largest = std::ranges::max(rows_.blocks, {}, &Block::size)](double disorder) {
    Block point = largest;
    point.disorder = disorder;
    return expected(point);
  };
  change_ = std::abs(at(last.disorder).values[0] - at(first.disorder).values[0]) / at(critical_).errors[0];
}

/// ln σ is a parabola in the scaling variable, and goes with powers of L and λ.
Eigen::VectorXd Pilot::scatter_terms(const Block& point, std::size_t row) const {
  const double x = function_->scaling_variable(point.disorder, point.size) / std::max({-lowest_, highest_, 1e-300});
  const double log_ratio = point.boxes.empty() ? 0 : std::log(point.boxes[row] / point.size);
  return Eigen::VectorXd{{1, x, x * x, std::log(point.size), log_ratio, x * log_ratio}};
}

void Pilot::fit_scatter(std::span<const double> samples) {
  // A scatter from n samples is known to 1/√(2n). Beyond a thousand, the error of the parabola is the larger one.
  const auto weight = [&](std::size_t b) { return std::min(samples[b], 1000.0); };
  const auto for_each_row = [&](const auto& visit) {
    for (std::size_t b = 0; b < rows_.blocks.size(); ++b) {
      const Block& block = rows_.blocks[b];
      for (std::size_t i = 0; i < block.rows(); ++i)
        visit(b, block, i, std::log(block.errors[i] * std::sqrt(samples[b])));
    }
  };
  Eigen::MatrixXd terms(rows_.rows(), scatter_terms(rows_.blocks[0], 0).size());
  Eigen::VectorXd logs(rows_.rows());
  Eigen::Index row = 0;
  for_each_row([&](std::size_t b, const Block& block, std::size_t i, double log_scatter) {
    terms.row(row) = std::sqrt(weight(b)) * scatter_terms(block, i);
    logs[row++] = std::sqrt(weight(b)) * log_scatter;
  });
  log_scatter_ = regression(terms, logs);

  std::map<double, double> weights;  // by L
  for (std::size_t b = 0; b < rows_.blocks.size(); ++b) weights[rows_.blocks[b].size] += weight(b);
  for_each_row([&](std::size_t b, const Block& block, std::size_t i, double log_scatter) {
    const double share = weight(b) / weights[block.size];
    offsets_[{block.size, block.boxes.empty() ? 1 : block.boxes[i]}] +=
        share * (log_scatter - log_scatter_.dot(scatter_terms(block, i)));
    Block& mean = correlations_
                      .try_emplace(block.size, Block{.boxes = block.boxes,
                                                     .correlation = std::vector<double>(block.correlation.size())})
                      .first->second;
    for (std::size_t j = i * block.rows(); j < (i + 1) * block.rows(); ++j)
      mean.correlation.at(j) += share * block.correlation[j];
  });
  const Block& largest = correlations_.rbegin()->second;
  if (largest.boxes.size() > 1)
    decorrelation_ =
        -std::log(std::clamp(largest.correlation[1], 0.01, 0.999)) / std::log(largest.boxes[1] / largest.boxes[0]);
}

bool Pilot::reaches(const Block& point) const {
  constexpr double kBeyond = 1.3;  // a polynomial is soon wrong outside its data
  const double variable = function_->scaling_variable(point.disorder, point.size);
  return point.rows() > 0 && window_.keeps_block(point.disorder, point.size) && variable >= kBeyond * lowest_ &&
         variable <= kBeyond * highest_;
}

Block Pilot::expected(Block point) const {
  const std::size_t n = point.rows();
  const auto known = correlations_.find(point.size);
  for (std::size_t i = 0; i < n; ++i) {
    const double box = point.boxes.empty() ? 1 : point.boxes[i];
    const auto offset = offsets_.find({point.size, box});
    point.values[i] = function_->value(point.disorder, point.size, box);
    point.errors[i] =
        std::exp(log_scatter_.dot(scatter_terms(point, i)) + (offset == offsets_.end() ? 0 : offset->second));
    for (std::size_t j = 0; j < n; ++j)
      point.correlation[i * n + j] = i == j ? 1 : std::exp(-decorrelation_ * std::abs(std::log(box / point.boxes[j])));
  }
  if (known != correlations_.end() && known->second.boxes == point.boxes) point.correlation = known->second.correlation;
  return point;
}

Information Pilot::information(const std::vector<Block>& points, bool generous) const {
  Table one_sample{.origin = rows_.origin, .constraints = rows_.constraints};
  for (const Block& point : points) {
    if (reaches(point)) one_sample.blocks.push_back(expected(point));
  }
  const ScalingData data(one_sample);
  // More samples will show an irrelevant variable that the pilot hides, and four sizes let the default fit use one.
  const bool irrelevant =
      orders_->irrelevant() || (options_.choose.irrelevant && !options_.orders && one_sample.sizes().size() >= 4);
  Orders orders = generous ? generous_orders(*orders_, irrelevant) : *orders_;
  if (lack_of_support(ScalingModel(data, orders, options_.prefactor, corrections_))) orders = *orders_;
  const ScalingModel model(data, orders, options_.prefactor, corrections_);

  const std::map<std::string, double> named(coefficients_.begin(), coefficients_.end());
  const auto value_of = [&](const std::string& name, double otherwise) {
    return named.contains(name) ? named.at(name) : otherwise;
  };
  const double nu = named.at(Parameter(Parameter::nu).name());
  NonlinearParameters shape = Guess{critical_, nu, value_of(Parameter(Parameter::kappa).name(), 0)}.shape_for(data, y_);
  shape.b = {value_of("b_2", 0) * data.half_range};
  const Eigen::VectorXd theta = model.pack(shape);
  const TermTable terms(model, theta);
  Eigen::MatrixXd design = terms.design();
  data.whiten(design);
  Eigen::MatrixXd derivatives = terms.derivatives(regression(design, data.whitened));
  data.whiten(derivatives);

  Information information{
      .results = {{Parameter::critical, critical_, 0, data.half_range}, {Parameter::nu, nu, 1, -nu * nu}}};
  std::erase_if(information.results,
                [&](const Information::Result& result) { return model.is_held(result.parameter); });
  if (information.results.empty() || (model.is_held(0) && orders.multifractal()))
    information.results = {{Parameter::exponent,
                            coefficients_[ScalingModel(data, *orders_, options_.prefactor).nonlinear()].second,
                            model.nonlinear()}};
  Eigen::Index row = 0;
  for (const Block& point : points) {
    const auto rows = static_cast<Eigen::Index>(reaches(point) ? point.rows() : 0);
    Eigen::MatrixXd& jacobian = information.jacobians.emplace_back(rows, model.parameters());
    jacobian.leftCols(model.nonlinear()) = derivatives.middleRows(row, rows);
    jacobian.rightCols(design.cols()) = design.middleRows(row, rows);
    row += rows;
  }
  return information;
}

}  // namespace mfss::fit
