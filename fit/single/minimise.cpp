#include "fit/single/minimise.hpp"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <new>

#include "fit/forms/form.hpp"
#include "fit/forms/judgement.hpp"
#include "fit/numerics/least_squares.hpp"
#include "fit/numerics/pivoted_qr.hpp"
#include "fit/single/assess.hpp"

namespace mfss::fit {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kRankThreshold = 1e-11;

/// Scales the columns to unit length, and returns the factors.
VectorXd equilibrate(MatrixXd& matrix) {
  const VectorXd factors = matrix.colwise().norm().cwiseMax(1e-300).cwiseInverse();
  matrix *= factors.asDiagonal();
  return factors;
}

/// The best coefficients for one θ, and what is left of the data. The residuals are given in the basis of the QR
/// factorisation; their Jacobian is Kaufman's, which gives the exact gradient of χ².
struct Projection {
  Projection(const ScalingModel& model, const VectorXd& whitened, const VectorXd& theta, bool with_jacobian) {
    const TermTable terms(model, theta);
    MatrixXd design = terms.design();
    model.data().whiten(design);
    const VectorXd factors = equilibrate(design);
    const PivotedQr qr(std::move(design), kRankThreshold);
    const MatrixXd rotated = qr.rotate(whitened);
    coefficients = qr.solve_rotated(rotated).col(0).cwiseProduct(factors);
    const Index outside = whitened.size() - qr.rank();
    residuals = -rotated.bottomRows(outside);
    if (!with_jacobian) return;
    MatrixXd derivatives = terms.derivatives(coefficients);
    model.data().whiten(derivatives);
    jacobian = qr.rotate(std::move(derivatives)).bottomRows(outside);
  }

  [[nodiscard]] double chi2() const {
    return residuals.allFinite() ? residuals.squaredNorm() : std::numeric_limits<double>::infinity();
  }

  VectorXd coefficients, residuals;
  MatrixXd jacobian;
};

/// ln(1 + χ²) rather than χ², which spans many decades between a start and the minimum.
double objective(unsigned count, const double* x, double* gradient, void* context) noexcept {
  const auto& model = *static_cast<const ScalingModel*>(context);
  const Projection projection(model, model.data().whitened, VectorXd::Map(x, count), gradient != nullptr);
  if (gradient != nullptr) {
    VectorXd::Map(gradient, count) =
        2 / (1 + projection.chi2()) * (projection.jacobian.transpose() * projection.residuals);
  }
  return std::log1p(projection.chi2());
}

VectorXd descend(ScalingModel model, const VectorXd& start) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> search(nlopt_create(NLOPT_LD_SLSQP, start.size()),
                                                                      nlopt_destroy);
  if (!search) throw std::bad_alloc();
  nlopt_set_min_objective(search.get(), objective, &model);
  nlopt_set_lower_bounds(search.get(), model.lower().data());
  nlopt_set_upper_bounds(search.get(), model.upper().data());
  nlopt_set_ftol_abs(search.get(), 1e-4);
  nlopt_set_maxeval(search.get(), 80);
  VectorXd x = start.cwiseMax(model.lower()).cwiseMin(model.upper());
  double value = 0;
  nlopt_optimize(search.get(), x.data(), &value);  // whatever its status, x is the best point that it saw
  return x.allFinite() ? x : start;
}

/// The κ that suits the rest of `shape` best, to the nearest half.
double guess_kappa(const ScalingModel& model, NonlinearParameters shape) {
  double best = std::numeric_limits<double>::infinity();
  double kappa = 0;
  for (int step = -8; step <= 8; ++step) {
    shape.kappa = step / 2.0;
    const double chi2 = chi2_at(model, model.pack(shape));
    if (chi2 < best) std::tie(best, kappa) = std::pair(chi2, shape.kappa);
  }
  return kappa;
}

/// The minima nearest to the multiples of the y of `best` that its form names.
std::vector<Minimum> twins_of(const ScalingModel& model, const Minimum& best) {
  std::vector<Minimum> twins;
  for (const double factor : model.orders().irrelevant() ? model.orders().form().other_minima : std::vector<double>()) {
    NonlinearParameters start = model.unpack(best.theta);
    start.y *= factor;
    Minimum found = polish(model, model.data().whitened, model.pack(start));
    if (found.converged) twins.push_back(std::move(found));
  }
  return twins;
}

Minimum descend_from(const ScalingModel& model, const VectorXd& whitened, const VectorXd& start, double tolerance,
                     int most_evaluations) {
  Minimum last;  // usually the best too
  const LeastSquaresSummary summary = least_squares(
      [&](const VectorXd& theta, VectorXd& residuals, MatrixXd& jacobian) {
        Projection projection(model, whitened, theta, true);
        last = {theta, std::move(projection.coefficients)};
        residuals = std::move(projection.residuals);
        jacobian = std::move(projection.jacobian);
      },
      start,
      {.lower = model.lower(), .upper = model.upper(), .tolerance = tolerance, .most_evaluations = most_evaluations});
  if (last.theta != summary.x) last.coefficients = Projection(model, whitened, summary.x, false).coefficients;
  return {summary.x, last.coefficients, summary.sum_of_squares, summary.converged};
}

}  // namespace

double chi2_at(const ScalingModel& model, const VectorXd& theta) {
  return Projection(model, model.data().whitened, theta, false).chi2();
}

Minimum polish(const ScalingModel& model, const VectorXd& whitened, const VectorXd& start) {
  return descend_from(model, whitened, start, 1e-11, 300);
}

Minimum rough_polish(const ScalingModel& model, const VectorXd& whitened, const VectorXd& start) {
  Minimum found = descend_from(model, whitened, start, 1e-3 / static_cast<double>(whitened.size()), 40);
  found.converged = std::isfinite(found.chi2);
  return found;
}

bool is_same_place(const NonlinearParameters& a, const NonlinearParameters& b) {
  return std::abs(a.y - b.y) <= minima::kSameY * std::abs(b.y) &&
         std::abs(a.inverse_nu / b.inverse_nu - 1) < minima::kSameNu;
}

Minimum minimise_from(const ScalingModel& model, std::span<const NonlinearParameters> starts) {
  Minimum best;
  for (const NonlinearParameters& start : starts) {
    Minimum found = polish(model, model.data().whitened, model.pack(start));
    if (&start == starts.data() || found.chi2 < best.chi2 - 1e-7) best = std::move(found);
  }
  return best;
}

Minimum minimise(const ScalingModel& model) {
  std::vector<NonlinearParameters> starts;
  for (const double y : starts_for_y(model.orders().irrelevant(), y_starts::kScan)) {
    std::vector<std::pair<double, NonlinearParameters>> scan;  // for each W_c, its best ν
    for (int step = -5; step <= 5; ++step) {
      scan.emplace_back(std::numeric_limits<double>::infinity(), NonlinearParameters{});
      for (const double inverse_nu : minima::kScannedInverseNu) {
        NonlinearParameters shape{.critical = step / 5.0, .inverse_nu = inverse_nu, .y = y};
        if (model.prefactor()) shape.kappa = guess_kappa(model, shape);
        const double chi2 = chi2_at(model, model.pack(shape));
        if (chi2 < scan.back().first) scan.back() = {chi2, shape};
      }
    }
    std::ranges::stable_sort(scan, {}, &std::pair<double, NonlinearParameters>::first);
    starts.push_back(scan[0].second);
    for (int i = 1; i < model.orders().form().scanned_starts; ++i)
      starts.push_back(model.unpack(descend(model, model.pack(scan[i].second))));
  }
  Minimum best = minimise_from(model, starts);
  if (model.orders().in_eta() > 0) {  // the scan has η = 1, and χ² can have a minimum for either sign of its slope
    starts.assign(3, model.unpack(best.theta));
    starts[1].c = {-minima::kSlopeOfEta};
    starts[2].c = {minima::kSlopeOfEta};
    best = minimise_from(model, starts);
  }
  return lowest_twin(model, std::move(best));
}

Minimum lowest_twin(const ScalingModel& model, Minimum found) {
  for (;;) {
    const std::vector<Minimum> twins = twins_of(model, found);
    const auto lowest = std::ranges::min_element(twins, {}, &Minimum::chi2);
    if (lowest == twins.end() || !lowest->is_below(found)) return found;
    found = *lowest;
  }
}

std::vector<Minimum> rivals_of(const ScalingModel& model, const Minimum& best) {
  std::vector<Minimum> rivals = twins_of(model, best);
  std::erase_if(rivals, [&](const Minimum& twin) {
    const bool distinct = std::abs(model.unpack(twin.theta).y / model.unpack(best.theta).y - 1) > 0.01;
    return !distinct || twin.chi2 >= best.chi2 + minima::kExcluded;
  });
  return rivals;
}

Sensitivity::Sensitivity(const ScalingModel& model, const VectorXd& theta, const VectorXd& coefficients) {
  const TermTable terms(model, theta);
  MatrixXd jacobian(model.data().rows.size(), model.parameters());
  jacobian << terms.derivatives(coefficients), terms.design();
  model.data().whiten(jacobian);
  const VectorXd factors = equilibrate(jacobian);
  const PivotedQr qr(jacobian, kRankThreshold);
  redundant = model.free_parameters() - qr.rank();
  VectorXd in_null_space = VectorXd::Zero(jacobian.cols());
  for (Index i = qr.rank(); i < jacobian.cols(); ++i) {
    in_null_space += qr.solve_rotated(qr.rotate(jacobian.col(qr.column_at(i)))).cwiseAbs();
    in_null_space[qr.column_at(i)] = 1;
  }
  const std::vector<NamedValue> names = model.natural(theta, coefficients.head(1));
  for (Index i = 0; i < std::ssize(names); ++i) {
    if ((names[i].result || i == model.nonlinear()) && !model.is_held(i) && in_null_space[i] > 1e-5)
      undetermined.push_back(i);
  }
  if (undetermined.empty()) root = factors.asDiagonal() * qr.solve_rotated(MatrixXd::Identity(qr.rank(), qr.rank()));
}

}  // namespace mfss::fit
