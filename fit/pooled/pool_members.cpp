// Finds the candidates that carry weight. There are thousands of models, and nearly all weigh nothing, so the search
// starts from a few and keeps trying the neighbours of the heaviest.
#include <algorithm>
#include <cmath>
#include <set>

#include "fit/pooled/pool.hpp"
#include "host/base/parallel.hpp"

namespace mfss::fit {

namespace {

using pooling::kNegligible;

class PoolSearch {
 public:
  PoolSearch(const ScalingData& data, const Families& families, const Work& work)
      : data_(data), families_(families), work_(work) {}

  /// Of the models with an irrelevant variable, or of those without.
  std::vector<PoolMember> run(bool irrelevant, const std::optional<Guess>& guess) {
    space_ = orders_to_search(*families_.form, irrelevant);
    start(irrelevant, space_.front(), guess);
    while (fits_ < pooling::kMostFits) {
      // Each kind of solution gets its turn, or the one that happens to lead would gather all the neighbours.
      std::vector<Trial> trials;
      std::set<std::pair<Corrections, long>> taken;
      for (Found& found : found_) {
        if (found.followed || found.score > found_.front().score + kNegligible) continue;
        if (!taken.emplace(found.member.corrections, irrelevant ? std::lround(std::log2(-found.shape.y)) : 0).second)
          continue;
        found.followed = true;
        add_neighbours(found, trials);
      }
      if (taken.empty()) break;
      fit_all(trials);
    }
    std::vector<PoolMember> members;
    for (Found& found : found_) {
      if (found.score > found_.front().score + kNegligible) break;
      found.member.weight = -found.score / 2;  // its logarithm, until all are known
      members.push_back(std::move(found.member));
    }
    return members;
  }

 private:
  using Kind = std::pair<Orders, Corrections>;

  struct Trial {
    Kind kind;
    NonlinearParameters start;
  };

  struct Found {
    PoolMember member;
    NonlinearParameters shape;
    double score = 0;
    bool followed = false;
  };

  [[nodiscard]] ScalingModel model_of(const Kind& kind) const {
    return {data_, kind.first, families_.prefactor, kind.second};
  }

  /// From low and from generous orders, and from each y at which χ² often has a minimum.
  void start(bool irrelevant, const Orders& lowest, const std::optional<Guess>& guess) {
    Corrections corrections = families_.corrections.value_or(Corrections());
    corrections.size = corrections.size && irrelevant;
    std::vector<Kind> kinds;
    for (const std::vector<int>& orders : families_.form->expansion(irrelevant).pool_starts)
      kinds.emplace_back(Orders(*families_.form, orders), corrections);
    kinds.emplace_back(lowest, corrections);
    std::erase_if(kinds, [&](const Kind& kind) { return lack_of_support(model_of(kind)).has_value(); });
    if (kinds.empty()) return;
    const ScalingModel first = model_of(kinds.front());
    NonlinearParameters shape = guess ? guess->shape_for(data_, 0) : first.unpack(minimise(first).theta);
    shape.b.clear();
    shape.c.clear();
    std::vector<Trial> trials;
    for (const double y : starts_for_y(irrelevant, y_starts::kPool)) {
      shape.y = y;
      for (const Kind& kind : kinds) add_trial({kind, shape}, trials);
    }
    fit_all(trials);
  }

  void add_neighbours(const Found& found, std::vector<Trial>& trials) {
    const Orders& orders = found.member.fit.orders;
    const Corrections corrections = found.member.corrections;
    for (std::size_t i = 0; i < orders.values().size(); ++i) {
      // A step of two gets past an order that the data do not need, such as an even one of an odd function.
      for (const int step : i == 0 ? std::vector{-1, 1, 2} : std::vector{-1, 1}) {
        std::vector<int> values = orders.values();
        values[i] += step;
        const auto allowed = std::ranges::find(space_, values, &Orders::values);
        if (allowed != space_.end()) add_trial({{*allowed, corrections}, found.shape}, trials);
      }
    }
    for (const double factor : orders.irrelevant() ? orders.form().other_minima : std::vector<double>()) {
      NonlinearParameters other = found.shape;
      other.y *= factor;
      add_trial({{orders, corrections}, other}, trials);
    }
    if (families_.corrections) return;
    const Corrections optional = orders.form().optional_corrections;
    if (optional.ratio) add_trial({{orders, {!corrections.ratio, corrections.size}}, found.shape}, trials);
    if (optional.size && orders.irrelevant())
      add_trial({{orders, {corrections.ratio, !corrections.size}}, found.shape}, trials);
  }

  void add_trial(const Trial& trial, std::vector<Trial>& trials) {
    std::vector<NonlinearParameters>& tried = tried_[trial.kind];
    const ScalingModel model = model_of(trial.kind);
    const NonlinearParameters start =
        model.free_parameters() < model.parameters() ? model.unpack(model.pack(trial.start)) : trial.start;
    if (std::ranges::any_of(tried, [&](const NonlinearParameters& shape) { return is_same_place(start, shape); }))
      return;
    tried.push_back(start);
    trials.push_back(trial);
  }

  /// A fit can stall on a gentle slope, by the luck of rounding. With no ridge on the way to a lower one, it is no
  /// minimum of its own.
  [[nodiscard]] bool share_a_valley(const Found& first, const Found& second) const {
    const ScalingModel model = model_of({first.member.fit.orders, first.member.corrections});
    const Eigen::VectorXd halfway = (model.pack(first.shape) + model.pack(second.shape)) / 2;
    return chi2_at(model, halfway) <= std::max(first.member.fit.chi2, second.member.fit.chi2);
  }

  void fit_all(const std::vector<Trial>& trials) {
    std::vector<std::optional<Found>> results(trials.size());
    parallel_for(trials.size(), work_, [&](std::size_t i) {
      const ScalingModel model = model_of(trials[i].kind);
      if (lack_of_support(model)) return;
      const Minimum minimum = rough_polish(model, data_.whitened, model.pack(trials[i].start));
      const double score =
          minimum.chi2 + 2 * static_cast<double>(model.free_parameters()) + implausibility(model, minimum);
      if (!std::isfinite(score)) return;
      results[i] = {{describe(model, minimum), trials[i].kind.second, 0, {minimum.theta.begin(), minimum.theta.end()}},
                    model.unpack(minimum.theta),
                    score};
    });
    fits_ += trials.size();
    for (std::optional<Found>& result : results) {
      if (!result) continue;
      const Kind kind{result->member.fit.orders, result->member.corrections};
      tried_[kind].push_back(result->shape);
      const auto known = std::ranges::find_if(found_, [&](const Found& other) {
        return Kind(other.member.fit.orders, other.member.corrections) == kind &&
               (is_same_place(result->shape, other.shape) || share_a_valley(*result, other));
      });
      if (known == found_.end()) {
        found_.push_back(std::move(*result));
      } else if (result->member.fit.chi2 < known->member.fit.chi2 - 0.01) {
        *known = std::move(*result);
      }
    }
    std::ranges::stable_sort(found_, {}, &Found::score);
  }

  const ScalingData& data_;
  const Families& families_;
  const Work& work_;
  std::vector<Orders> space_;
  std::map<Kind, std::vector<NonlinearParameters>> tried_;  ///< starts and minima
  std::vector<Found> found_;                                ///< by rising score
  std::size_t fits_ = 0;
};

struct Spread {
  void add(double value) { std::tie(low, high) = std::pair(std::min(low, value), std::max(high, value)); }
  double low = INFINITY, high = -INFINITY;
};

double penalty_for(const ScalingModel& model, double share) {
  return pooling::kLargePenalty * std::log1p(std::pow(share / model.orders().form().usual_irrelevant_share, 2));
}

/// With free boxes a large term in L^y can stand in for a shift of W_c. This is how much it changes with L, beside how
/// much the scaling function changes over all rows; both times ln λ.
double share_of_drift(const ScalingModel& model, const Minimum& minimum) {
  const TermTable terms(model, minimum.theta);
  const auto spread_of = [&](const auto& is_counted) {
    Eigen::VectorXd coefficients = minimum.coefficients;
    for (Eigen::Index t = 0; t < coefficients.size(); ++t) coefficients[t] *= is_counted(model.terms()[t]) ? 1 : 0;
    const Eigen::VectorXd values = terms.values(coefficients);
    Spread spread;
    for (Eigen::Index r = 0; r < values.size(); ++r)
      spread.add(values[r] * model.data().geometries[model.data().rows[r].geometry].log_ratio);
    return spread.high - spread.low;
  };
  return spread_of([](const ScalingModel::Term& term) { return term.size_y > 0; }) /
         spread_of([](const ScalingModel::Term& term) { return term.i + term.j > 0; });
}

}  // namespace

NonlinearParameters Guess::shape_for(const ScalingData& data, double y) const {
  return {.critical = (critical - data.centre) / data.half_range, .inverse_nu = 1 / nu, .y = y, .kappa = kappa};
}

double implausibility(const ScalingModel& model, const Minimum& minimum) {
  if (!model.orders().irrelevant()) return 0;
  if (model.orders().form().frees_boxes)
    return model.is_held(0) ? 0 : penalty_for(model, share_of_drift(model, minimum));
  Eigen::VectorXd of_relevant = minimum.coefficients;
  for (Eigen::Index t = 0; t < of_relevant.size(); ++t) of_relevant[t] *= model.terms()[t].k == 0 ? 1 : 0;
  const TermTable terms(model, minimum.theta);
  const Eigen::VectorXd whole = terms.values(minimum.coefficients);
  const Eigen::VectorXd irrelevant = whole - terms.values(of_relevant);

  // For each pair of lengths, how much either varies with W.
  std::vector<std::pair<Spread, Spread>> spreads(model.data().geometries.size());
  for (Eigen::Index r = 0; r < whole.size(); ++r) {
    auto& [of_whole, of_irrelevant] = spreads[model.data().rows[r].geometry];
    of_whole.add(whole[r]);
    of_irrelevant.add(irrelevant[r]);
  }
  double share = 0;
  for (const auto& [of_whole, of_irrelevant] : spreads)
    share = std::fmax(share, (of_irrelevant.high - of_irrelevant.low) / (of_whole.high - of_whole.low));
  const double y = model.unpack(minimum.theta).y;
  return penalty_for(model, share) +
         (model.data().constraints.has(Parameter::y)
              ? 0
              : pooling::kSlowPenalty * std::log(std::max(1.0, pooling::kSlowestDecay / -y)));
}

std::vector<PoolMember> gather_pool(const ScalingData& data, const Families& families,
                                    const std::optional<Guess>& guess, const Work& work) {
  std::vector<PoolMember> pool;
  for (const bool irrelevant : {false, true}) {
    if (!(irrelevant ? families.with_irrelevant : families.without_irrelevant)) continue;
    std::ranges::move(PoolSearch(data, families, work).run(irrelevant, guess), std::back_inserter(pool));
  }
  std::ranges::stable_sort(pool, std::greater(), &PoolMember::weight);
  const double heaviest = pool.empty() ? 0 : pool.front().weight;
  std::erase_if(pool, [&](const PoolMember& member) { return member.weight < heaviest - kNegligible / 2; });
  for (PoolMember& member : pool) member.weight = std::exp(member.weight - heaviest);
  const double sum = share_of(pool, [](const PoolMember&) { return true; });
  for (PoolMember& member : pool) member.weight /= sum;
  return pool;
}

double share_of(const std::vector<PoolMember>& pool, const std::function<bool(const PoolMember&)>& holds) {
  double share = 0;
  for (const PoolMember& member : pool) share += holds(member) ? member.weight : 0;
  return share;
}

}  // namespace mfss::fit
