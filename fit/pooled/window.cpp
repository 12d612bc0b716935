#include "fit/pooled/window.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "fit/tables/crossing.hpp"
#include "fit/tables/few_samples.hpp"
#include "host/base/parallel.hpp"
#include "host/text/numbers.hpp"

namespace mfss::fit {
namespace {

using namespace windows;

/// The best of a few fits to some of the rows.
struct WindowFit {
  [[nodiscard]] double freedom() const { return rows - parameters; }

  Selection selection;
  double rows = 0, parameters = 0, chi2 = INFINITY;
  Guess guess;
  double nu_error = INFINITY;  ///< as a share of ν
  int first_order = 0;
};

/// With as few digits as keep it within `slack` of the value, so that it can be typed.
double rounded(double value, double slack) {
  for (int digits = 1; digits < 17; ++digits) {
    const double near = text::parse_number(fmt::format("{:.{}g}", value, digits)).value();
    if (std::abs(near - value) <= slack) return near;
  }
  return value;
}

class WindowSearch {
 public:
  WindowSearch(const Table& table, const Families& families, const FitOptions& options)
      : table_(table), families_(families), options_(options), sizes_(table.sizes()) {}

  WindowFit fit_whole() {
    guess_ = {.critical = steepest_disorder(table_)};
    if (!families_.prefactor) guess_.critical = find_crossing(table_).disorder.value_or(guess_.critical);
    if (table_.constraints.holds(Parameter::critical))
      guess_.critical = table_.constraints.held.at(Parameter::critical).value;
    return fit_rows({}, true);
  }

  Selection run() {
    if (!options_.choose.range && !options_.choose.size_min) return {};
    const WindowFit whole = fit_whole();
    if (whole.rows == 0 || (!table_.has_unknown_errors() && p_of(whole) >= kComfortableP)) return {};
    if (families_.form->uses_boxes) guess_ = whole.guess;
    if (families_.prefactor) guess_.kappa = whole.guess.kappa;

    WindowFit best = whole;
    for (int round = 0; round < kRounds; ++round) {
      best = best_of(whole, 0, round + 1 == kRounds);
      guess_ = best.guess;
    }
    // One range of W for all sizes may leave the largest too few points, or the smallest no slope.
    const double narrowing = std::round(100 / best.guess.nu) / 100;
    if (options_.choose.range && options_.choose.size_min && best.selection.range) {
      const WindowFit tapered = best_of(whole, narrowing, true);
      if (p_of(tapered) >= kFailingP && (p_of(best) < kFailingP || kWorthNarrowing * tapered.nu_error < best.nu_error))
        best = tapered;
    }
    return best.selection;
  }

 private:
  [[nodiscard]] double p_of(const WindowFit& fit) const { return chance_of(fit.chi2 / variance_, fit.freedom()); }

  /// In rows of the mean precision. In our own tables a small error means many samples. In those of others it may as
  /// well mean a flat part of the curves, which says little, so there all rows count alike.
  [[nodiscard]] double information_in(const WindowFit& fit) const {
    if (!table_.origin_of("samples")) return fit.rows;
    const std::vector<double> shares = shares_of_samples(table_);
    double kept = 0;
    for (std::size_t i = 0; i < shares.size(); ++i)
      kept += fit.selection.keeps_block(table_.blocks[i].disorder, table_.blocks[i].size) ? shares[i] : 0;
    return kept * static_cast<double>(table_.rows());
  }

  /// Half-widths that take in more and more of the points, by a constant factor.
  [[nodiscard]] std::vector<double> reaches(double narrowing, double smallest) const {
    std::vector<double> distances;
    for (const Block& block : table_.blocks) {
      if (block.size >= smallest)
        distances.push_back(std::abs(block.disorder - guess_.critical) * std::pow(block.size / smallest, narrowing));
    }
    std::ranges::sort(distances);
    const auto points = static_cast<double>(distances.size());
    std::vector<double> found;
    for (int i = 0; i < kWidths && points > kFewestPoints; ++i) {
      const auto count = static_cast<std::size_t>(kFewestPoints * std::pow(points / kFewestPoints, 1.0 * i / kWidths));
      const auto next = std::ranges::upper_bound(distances, distances[count - 1] * (1 + 1e-9));
      if (next == distances.end()) break;
      const double reach = rounded((next[-1] + *next) / 2, (*next - next[-1]) / 4);
      if (found.empty() || reach > found.back()) found.push_back(reach);
    }
    return found;
  }

  WindowFit best_of(const WindowFit& whole, double narrowing, bool varies_sizes) {
    const std::size_t cuts =
        options_.choose.size_min && sizes_.size() > kFewestSizes ? sizes_.size() - kFewestSizes : 0;
    std::vector<Selection> selections;
    for (std::size_t cut = 0; cut <= cuts; cut += varies_sizes ? 1 + cuts / 6 : std::max<std::size_t>(1, cuts / 2)) {
      Selection selection{.size_min = cut == 0 ? std::nullopt : std::optional(sizes_[cut])};
      if (cut > 0 && narrowing == 0) selections.push_back(selection);
      for (const double reach : options_.choose.range ? reaches(narrowing, sizes_[cut]) : std::vector<double>()) {
        const double slack = reach * std::pow(sizes_[cut] / sizes_.back(), narrowing) / 100;
        selection.range = {rounded(guess_.critical - reach, slack), rounded(guess_.critical + reach, slack)};
        selection.narrowing = narrowing;
        if (narrowing > 0) selection.size_min = sizes_[cut];
        selections.push_back(selection);
      }
    }
    std::vector<WindowFit> fits(selections.size());
    parallel_for(fits.size(), options_.work, [&](std::size_t i) { fits[i] = fit_rows(selections[i], false); });
    std::erase_if(fits, [](const WindowFit& fit) { return fit.rows == 0; });
    fits.push_back(whole);
    if (narrowing == 0) variance_ = excess_variance(fits);
    return std::ranges::min(fits, {}, [&](const WindowFit& fit) {
      return std::pair(p_of(fit) < kFailingP,
                       fit.chi2 / variance_ + 2 * fit.parameters - fit.rows - information_in(fit));
    });
  }

  /// The factor by which the errors' squares are understated: 1 if any window of a fair size can be fitted.
  [[nodiscard]] double excess_variance(std::vector<WindowFit> fits) const {
    if (options_.error_scale) return 1;
    const double fair = std::min(kFairFreedom, std::ranges::max(fits, {}, &WindowFit::freedom).freedom());
    std::erase_if(fits, [&](const WindowFit& fit) { return fit.freedom() < fair; });
    const auto passes = [](const WindowFit& fit) { return chance_of(fit.chi2, fit.freedom()) >= kFailingP; };
    if (!table_.has_unknown_errors() && std::ranges::any_of(fits, passes)) return 1;
    // The lowest of many ratios is low by chance, so each is first raised by its standard deviation.
    double least = INFINITY;
    for (const WindowFit& fit : fits)
      least = std::min(least, fit.chi2 / fit.freedom() * (1 + std::sqrt(2 / fit.freedom())));
    return std::max(least, 1e-300);
  }

  [[nodiscard]] std::vector<Orders> orders_to_try(std::size_t sizes) const {
    const bool irrelevant =
        families_.with_irrelevant && (sizes >= kSizesForIrrelevant || !families_.without_irrelevant);
    std::vector<Orders> orders;
    for (const bool with : {false, true}) {
      for (const std::vector<int>& each : families_.form->expansion(with).window_trials) {
        if (with ? irrelevant : families_.without_irrelevant) orders.emplace_back(*families_.form, each);
      }
    }
    return orders;
  }

  /// No rows if nothing can be fitted to them. A `thorough` fit needs no guess.
  [[nodiscard]] WindowFit fit_rows(const Selection& selection, bool thorough) const {
    WindowFit best{selection};
    const auto kept = [&](const Block& block) { return selection.keeps_block(block.disorder, block.size); };
    if (std::ranges::none_of(table_.blocks, kept)) return best;
    const Table rows = select(table_, selection);
    const std::size_t sizes = rows.sizes().size();
    if (sizes < std::min(kFewestSizes, sizes_.size())) return best;
    std::set<double> disorders;
    for (const Block& block : rows.blocks) disorders.insert(block.disorder);
    if (selection.range && disorders.size() < kFewestDisorders) return best;
    const ScalingData data(rows);
    Guess guess = guess_;
    double lowest = INFINITY;
    for (const Orders& orders : orders_to_try(sizes)) {
      Corrections corrections = families_.corrections.value_or(Corrections{families_.form->uses_boxes, false});
      corrections.size = corrections.size && orders.irrelevant();
      const ScalingModel model(data, orders, families_.prefactor, corrections);
      if (lack_of_support(model)) continue;
      // The scan needs no start, but can end in a minimum that only mimics the data.
      const Minimum scanned = std::exchange(thorough, false) ? minimise(model) : Minimum{.chi2 = INFINITY};
      if (std::isfinite(scanned.chi2) && implausibility(model, scanned) < kPlausible && std::abs(scanned.theta[0]) < 1)
        guess = guess_from(model, scanned);
      for (const double y : starts_for_y(orders.irrelevant(), y_starts::kWindow)) {
        const Minimum minimum = rough_polish(model, data.whitened, model.pack(guess.shape_for(data, y)));
        const double score = minimum.chi2 / variance_ + 2 * static_cast<double>(model.free_parameters()) +
                             implausibility(model, minimum);
        // A window must hold the W_c that it gives.
        if (!(score < lowest) || (selection.range && std::abs(minimum.theta[0]) > 1 && !model.is_held(0))) continue;
        lowest = score;
        const Eigen::MatrixXd root = Sensitivity(model, minimum.theta, minimum.coefficients).root;
        best = {selection,
                static_cast<double>(data.rows.size()),
                static_cast<double>(model.free_parameters()),
                minimum.chi2,
                guess_from(model, minimum),
                root.size() == 0 ? INFINITY : root.row(1).norm() / minimum.theta[1],
                orders.values().front()};
      }
    }
    return best;
  }

  static Guess guess_from(const ScalingModel& model, const Minimum& minimum) {
    const NonlinearParameters shape = model.unpack(minimum.theta);
    return {model.data().centre + model.data().half_range * shape.critical, 1 / shape.inverse_nu, shape.kappa};
  }

  const Table& table_;
  const Families& families_;
  const FitOptions& options_;
  std::vector<double> sizes_;
  Guess guess_;
  double variance_ = 1;
};

}  // namespace

Selection choose_window(const Table& table, const Families& families, const FitOptions& options) {
  return WindowSearch(table, families, options).run();
}

std::optional<RoughFit> rough_fit(const Table& table, const Families& families) {
  const WindowFit whole = WindowSearch(table, families, {}).fit_whole();
  if (whole.rows == 0) return std::nullopt;
  return RoughFit{whole.chi2 + 2 * whole.parameters, chance_of(whole.chi2, whole.freedom()), whole.first_order};
}

std::optional<Guess> guess_for(const Table& table, const Families& families) {
  const WindowFit whole = WindowSearch(table, families, {}).fit_whole();
  return whole.rows == 0 ? std::nullopt : std::optional(whole.guess);
}

}  // namespace mfss::fit
