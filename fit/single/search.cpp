// The choice of expansion orders: Appendix A of Phys. Rev. B 84, 134209 (2011).
#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <tuple>

#include "fit/forms/judgement.hpp"
#include "fit/single/assess.hpp"
#include "host/base/parallel.hpp"

namespace mfss::fit {
namespace {

/// The whole table of fits, which grows when a stability test asks for orders beyond the search space.
class FitTable {
 public:
  struct Entry {
    Minimum minimum;
    Candidate candidate;
    bool supported = false;
  };

  FitTable(const ScalingData& data, const FitOptions& options) : data_(data), options_(options) {}

  [[nodiscard]] ScalingModel model(const Orders& orders) const {
    return {data_, orders, options_.prefactor, options_.corrections.value_or(Corrections())};
  }
  [[nodiscard]] const Entry* find(const Orders& orders) const {
    const auto found = entries_.find(orders);
    return found == entries_.end() ? nullptr : &found->second;
  }

  /// Fits those that are new and have fewer parameters than points. None of them may contain another.
  void add(std::vector<Orders> wanted) {
    std::erase_if(wanted, [&](const Orders& orders) {
      return find(orders) != nullptr || model(orders).free_parameters() >= std::ssize(data_.rows);
    });
    std::vector<std::optional<Entry>> fitted(wanted.size());
    parallel_for(wanted.size(), options_.work, [&](std::size_t i) {
      const ScalingModel next = model(wanted[i]);
      Minimum minimum = fit_model(next);
      fitted[i] = Entry{minimum, describe(next, minimum), !lack_of_support(next)};
    });
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      if (auto& entry = fitted[i]) entries_.emplace(wanted[i], std::move(*entry));
    }
  }

  /// The fits at those of these orders that the grid supports, by rising χ².
  std::vector<Candidate> candidates(const std::vector<Orders>& group) {
    add(group);
    std::vector<Candidate> found;
    for (const Orders& orders : group) {
      if (const Entry* entry = find(orders); entry != nullptr && entry->supported) found.push_back(entry->candidate);
    }
    std::ranges::stable_sort(found, {}, &Candidate::chi2);
    return found;
  }

  /// Finds the basin of the data once, with no start values, at orders high enough to describe it.
  void anchor(const Orders& orders) {
    const ScalingModel generous = model(orders);
    anchor_ = generous.unpack(minimise(generous).theta);
    anchor_->b.resize(1);
    anchor_->c.clear();
  }

  /// The table's fits start from those of lower orders, and can inherit the wrong minimum. This tries every start for
  /// one of them, and tells whether it found a lower one that is wanted.
  bool deepen(const Orders& orders, const std::function<bool(const Candidate&)>& is_wanted = {}) {
    const ScalingModel again = model(orders);
    Entry& entry = entries_.at(orders);
    const Minimum lowest = std::ranges::min({minimise(again), lowest_twin(again, entry.minimum)}, {}, &Minimum::chi2);
    if (!lowest.converged || !lowest.is_below(entry.minimum) || (is_wanted && !is_wanted(describe(again, lowest))))
      return false;
    entry.minimum = lowest;
    entry.candidate = describe(again, lowest);
    return true;
  }

 private:
  /// Starts from the best fit that the model contains, so that χ² can only fall as the orders rise, and from the anchor
  /// too unless that is the same place.
  [[nodiscard]] Minimum fit_model(const ScalingModel& next) const {
    const Entry* parent = nullptr;
    for (const auto& [orders, entry] : entries_) {
      if (std::ranges::equal(orders.values(), next.orders().values(), std::less_equal()) &&
          (parent == nullptr || entry.minimum.chi2 < parent->minimum.chi2)) {
        parent = &entry;
      }
    }
    std::vector<NonlinearParameters> starts;
    if (parent != nullptr) starts.push_back(model(parent->candidate.orders).unpack(parent->minimum.theta));
    if (anchor_ && (starts.empty() || !is_same_place(starts[0], *anchor_) ||
                    !(std::abs(starts[0].critical - anchor_->critical) < minima::kSameCritical)))
      starts.push_back(*anchor_);
    return starts.empty() ? minimise(next) : minimise_from(next, starts);
  }

  const ScalingData& data_;
  const FitOptions& options_;
  std::optional<NonlinearParameters> anchor_;
  std::map<Orders, Entry> entries_;
};

std::vector<Candidate> fitted_neighbours(FitTable& table, const Orders& orders) {
  const std::vector<Orders> raised = neighbours_of(orders);
  table.add({raised.begin(), raised.end() - 1});
  table.add({raised.back()});
  std::vector<Candidate> neighbours;
  for (const Orders& each : raised) {
    if (const FitTable::Entry* entry = table.find(each)) neighbours.push_back(entry->candidate);
  }
  return neighbours;
}

/// How far the worst neighbour lies from the fit, where 1 is the end of the interval.
double drift(const Fit& fit) {
  double worst = fit.neighbours.size() > fit.best.orders.values().size() ? 0 : 1e6;
  for (const Candidate& neighbour : fit.neighbours) {
    for (const auto& [name, estimate] : fit.estimates) {
      const double shift = neighbour.values.at(name) - estimate.value;
      const double reach = (shift < 0 ? estimate.low : estimate.high).value_or(estimate.value) - estimate.value;
      if (shift != 0) worst = std::max(worst, shift / reach > 0 ? std::min(shift / reach, 1e6) : 1e6);
    }
  }
  return worst;
}

Fit test_stability(FitTable& table, const Orders& orders, FitOptions options) {
  using stability::kFirstRefits;
  const std::vector<Candidate> neighbours = fitted_neighbours(table, orders);
  const auto with_refits = [&](int refits) {
    options.refits = refits;
    Fit fit = with_intervals(table.model(orders), table.find(orders)->minimum, options);
    judge_stability(fit, neighbours);
    return fit;
  };
  const int all = options.refits;
  Fit first = with_refits(std::min(all, kFirstRefits));
  return all <= kFirstRefits || drift(first) > 2 ? first : with_refits(all);
}

}  // namespace

Fit single_best_fit(const ScalingData& data, const ScalingForm& form, const FitOptions& options,
                    const SearchLimits& limits) {
  const std::vector<Orders>& space = orders_to_search(form, options.irrelevant);
  FitTable table(data, options);
  const Orders anchor(form, form.expansion(options.irrelevant).generous);
  table.anchor(lack_of_support(table.model(anchor)) ? space.front() : anchor);
  std::map<int, std::vector<Orders>> by_parameters;
  for (const Orders& orders : space) by_parameters[orders.parameters()].push_back(orders);

  // Stability is defined by the intervals, so a search needs refits even where the result is to show none.
  FitOptions testing = options;
  if (testing.refits == 0) testing.refits = FitOptions().refits;
  std::vector<Candidate> searched;
  std::optional<Fit> chosen;
  std::optional<Orders> steadiest;
  double least_drift = std::numeric_limits<double>::infinity();
  int tests = 0;
  const auto is_eligible = [&](const Candidate& candidate) { return !limits.eligible || limits.eligible(candidate); };
  for (const auto& [parameters, group] : by_parameters) {
    if ((chosen || tests == limits.most_tests) && !options.whole_table) break;
    for (const Candidate& candidate : table.candidates(group)) {
      searched.push_back(candidate);
      if (chosen || candidate.p < kAcceptableP || !candidate.converged) continue;
      if (tests == limits.most_tests || !is_eligible(candidate)) continue;
      ++tests;
      Fit tested = test_stability(table, candidate.orders, testing);
      if (tested.stable == true && table.deepen(candidate.orders, limits.eligible)) {
        tested = test_stability(table, candidate.orders, testing);
        searched.back() = tested.best;
      }
      if (drift(tested) < least_drift) std::tie(least_drift, steadiest) = std::pair(drift(tested), candidate.orders);
      if (tested.stable == true) chosen = std::move(tested);
    }
  }
  if (!chosen) {
    const Orders fallback = steadiest.value_or(
        std::ranges::min(searched, {}, [&](const Candidate& c) {
          return std::tuple(!is_eligible(c), -c.p, c.chi2 / static_cast<double>(std::ssize(data.rows) - c.parameters));
        }).orders);
    if (table.deepen(fallback, limits.eligible))
      *std::ranges::find(searched, fallback, &Candidate::orders) = table.find(fallback)->candidate;
    chosen = with_intervals(table.model(fallback), table.find(fallback)->minimum, testing);
    judge_stability(*chosen, fitted_neighbours(table, fallback));
  }

  Fit& result = *chosen;
  complete(result, table.model(result.best.orders), table.find(result.best.orders)->minimum);
  result.searched = std::move(searched);
  if (options.refits == 0) {
    result.refits = result.failed_refits = 0;
    result.distributions.clear();
    for (auto& [name, estimate] : result.estimates) estimate = {estimate.value};
  }
  return result;
}

}  // namespace mfss::fit
