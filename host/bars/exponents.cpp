#include "host/bars/exponents.hpp"

#include <algorithm>
#include <cmath>

#include "host/bars/elimination.hpp"
#include "host/bars/transfer.hpp"
#include "host/base/errors.hpp"

namespace mfss::bars {
namespace {

/// The two ends of a bar change the logarithm of a decay by a few. Exponents that are equal differ by less than this.
constexpr double kEffectOfEnds = 15;

void require_pair(const std::vector<double>& exponents, double length) {
  if (exponents.size() < 2 || std::abs(exponents[1] - exponents[0]) * length > kEffectOfEnds)
    throw bad_input("{}: the model is said to be symplectic, but its smallest exponents are no Kramers pair",
                    labelled("model.symmetry"));
}

class SectorWalker {
 public:
  SectorWalker(const Equations& equations, const BarRequest& request)
      : equations_(equations),
        request_(request),
        is_endless_(equations.bar->cells == SparseBar::kEndless),
        alike_(request.has_kramers_pairs && equations.sectors == 1 ? 2 : 1) {}

  void add(int sector, BarExponents& result) {
    std::optional<Stretch> counted = request_.walked.empty() ? by_steps(sector) : request_.walked[sector];
    const bool has_stepped = counted.has_value();
    if (!has_stepped) counted = by_elimination(sector, result);
    if (counted->logs.empty()) return;
    if (!(counted->length > 0)) throw bad_input("the bar is too short: it ends within its start");
    result.length = counted->length;

    SectorExponents own{exponents_in(*counted)};
    if (request_.looks_for_multiplets) {
      if (has_stepped && may_hide_multiplet(own.values, counted->length)) by_elimination(sector, result);
      own.unresolved = 0;
      for (int k = 0; k < std::min(request_.count, 32 / alike_); ++k)
        *own.unresolved |= (disagreements_ >> (alike_ * (k + 1) - 1) & 1U) << k;
      disagreements_ = 0;
    }
    result.sectors.push_back(std::move(own));
  }

 private:
  /// Gives the length that is then counted.
  double begin(Walk& walk) const {
    if (is_endless_) {
      walk.forget_start(request_.width, request_.length);
      return request_.length;
    }
    walk.walk(request_.dropped);
    return static_cast<double>(equations_.periods()) * equations_.length();
  }

  [[nodiscard]] std::optional<Stretch> by_steps(int sector) const {
    const std::optional<StepPlan> plan = StepPlan::of(equations_, sector);
    if (!plan) return std::nullopt;
    Transfer transfer(equations_, *plan, request_.cancelled);
    Stretch counted = transfer.walk(begin(transfer));
    return transfer.is_stuck() ? std::nullopt : std::optional(std::move(counted));
  }

  Stretch by_elimination(int sector, BarExponents& result) {
    const int wanted = alike_ * std::min(request_.count, equations_.band);
    for (int tracers = wanted;; tracers *= 2) {
      const auto elimination =
          Elimination::of(equations_, sector, tracers, request_.looks_for_multiplets, request_.cancelled);
      const double length = begin(*elimination);
      const Stretch first = elimination->walk(length / 2);
      elimination->take_disagreements();  // the first half is their time to agree
      Stretch counted = elimination->walk(length - first.length);
      disagreements_ = elimination->take_disagreements();
      for (std::size_t k = 0; k < counted.logs.size(); ++k) counted.logs[k] += first.logs[k];
      counted.length += first.length;
      result.narrowest = std::max(result.narrowest, elimination->narrowest());
      // The tracers may all be taken by solutions that fall fast, and then miss those that change the least.
      const auto falling = std::ranges::count_if(counted.logs, [](double log) { return log < -kEffectOfEnds; });
      if (falling > 0) disagreements_ = 0;  // which are for another order
      if (std::ssize(counted.logs) < tracers || tracers - falling >= wanted) return counted;
    }
  }

  /// With chiral symmetry, a solution that falls in one sector has its partner that grows in the other.
  [[nodiscard]] std::vector<double> exponents_in(Stretch counted) const {
    std::vector<double>& logs = counted.logs;
    if (equations_.sectors > 1 && std::ranges::min(logs) < 0) {
      for (double& log : logs) log = std::abs(log);
      std::ranges::sort(logs);
    }
    if (alike_ == 2) require_pair(logs, 1);
    std::vector<double> values(std::min<std::size_t>(logs.size() / alike_, request_.count));
    for (std::size_t i = 0; i < alike_ * values.size(); ++i) values[i / alike_] += logs[i] / alike_ / counted.length;
    return values;
  }

  /// Different exponents repel each other, and so are about evenly spaced, and well apart in a bar of the usual length.
  static bool may_hide_multiplet(const std::vector<double>& values, double length) {
    constexpr double kWellApart = 40;
    if (values.size() < 2) return false;
    double widest = values.size() == 2 ? 2 * values[0] : 0;  // the gap to its own mirror image
    for (std::size_t k = 2; k < values.size(); ++k) widest = std::max(widest, values[k] - values[k - 1]);
    return values[1] - values[0] < std::max(widest / 2, kWellApart / length);
  }

  const Equations& equations_;
  const BarRequest& request_;
  bool is_endless_;
  int alike_;
  std::uint32_t disagreements_ = 0;
};

Stretch counted_of(const Bar& bar, const BarRequest& request) {
  Transfer transfer(bar, request.cancelled);
  transfer.forget_start(request.width, request.length);
  Stretch counted = transfer.walk(request.length);
  if (transfer.is_stuck()) throw failure("the transfer matrix overflowed at slice {}", transfer.position());
  return counted;
}

}  // namespace

std::vector<double> BarExponents::sorted() const {
  std::vector<double> all;
  for (const SectorExponents& sector : sectors) all.insert(all.end(), sector.values.begin(), sector.values.end());
  std::ranges::sort(all);
  return all;
}

BarExponents exponents_of(const Bar& bar, const BarRequest& request) {
  std::vector<double> values = (request.walked.empty() ? counted_of(bar, request) : request.walked[0]).logs;
  values.resize(std::min<std::size_t>(values.size(), request.count));
  for (double& value : values) value /= request.length;
  return {{{values}}, request.length};
}

BarExponents exponents_of(const SparseBar& bar, const BarRequest& request) {
  const Equations equations = Equations::of(bar);
  BarExponents result{.narrowest = bar.first_x};
  SectorWalker walker(equations, request);
  for (int sector = 0; sector < equations.sectors; ++sector) walker.add(sector, result);
  if (result.sectors.empty()) throw bad_input("the bar falls in two: nothing gets through to x = {}", result.narrowest);
  if (request.has_kramers_pairs && equations.sectors > 1) require_pair(result.sorted(), result.length);
  return result;
}

BarSurvey survey_of(const SparseBar& bar) {
  const Equations equations = Equations::of(bar);
  if (equations.sectors == 0) throw bad_input("the bar falls in two: no hop leads along x");
  const double parts = bar.parts;
  const auto entries = static_cast<double>(equations.entries.size());
  BarSurvey survey{.sectors = equations.sectors};
  RecentValues values(equations);
  for (int sector = 0; sector < equations.sectors; ++sector) {
    const std::optional<StepPlan> plan = StepPlan::of(equations, sector);
    std::vector<double> factors(plan ? plan->factor_count * bar.parts : 0);
    double seconds = 5e-9 * equations.values;
    if (plan && plan->find_factors(values.at(plan->lead, plan->lead, 1), factors.data())) {
      seconds += equations.cells * Transfer::seconds_a_step(bar.parts, plan->solutions) +
                 4e-11 * parts * static_cast<double>(factors.size()) * plan->solutions;
      survey.plans.push_back(*plan);
    } else {
      survey.takes_steps = false;
      const double rows =
          1.0 * equations.slice_ends.back() / static_cast<double>(equations.slice_ends.size()) / equations.sectors;
      const double solutions = 1.0 * equations.band / equations.sectors;
      seconds += static_cast<double>(equations.slice_ends.size()) *
                 (2e-6 + parts * rows * solutions * (3e-9 + 4e-11 * parts * rows));
    }
    survey.seconds += seconds / equations.length();
  }
  // Any bar may have to be eliminated, which takes the most.
  const double periods_held = bar.cells == 1 ? 1 : kLongestInterval;
  survey.bytes = 48 * parts * std::pow(equations.band, 2) + entries * (40 + 16 * parts * periods_held);
  return survey;
}

int channels_of(const SparseBar& bar) {
  const Equations equations = Equations::of(bar);
  std::size_t channels = 0;
  for (int sector = 0; sector < equations.sectors; ++sector)
    channels += Elimination::of(equations, sector, equations.band, false, {})
                    ->walk((equations.reach + 1) * equations.length())
                    .logs.size();
  return static_cast<int>(channels);
}

}  // namespace mfss::bars
