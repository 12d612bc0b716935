#include "host/bars/step_plan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mfss::bars {
namespace {

/// A block of n costs n² for each vector, and n³ to invert. Beyond this an elimination does as well.
constexpr int kLargestBlock = 16;

/// Gauss–Jordan with pivoting, on (A 1). It gives −A⁻¹, unless that has lost half of its digits.
template <typename Scalar>
bool negative_inverse(std::ptrdiff_t size, Scalar* both, Scalar* inverse) {
  constexpr double kWorstCondition = 1e8;
  const std::ptrdiff_t width = 2 * size;
  const auto square = [](Scalar value) {
    return std::real(value) * std::real(value) + std::imag(value) * std::imag(value);
  };
  double largest = 0;
  for (std::ptrdiff_t i = 0; i < size * size; ++i)
    largest = std::max(largest, square(both[i / size * width + i % size]));
  for (std::ptrdiff_t k = 0; k < size; ++k) {
    std::ptrdiff_t best = k;
    for (std::ptrdiff_t i = k + 1; i < size; ++i)
      best = square(both[i * width + k]) > square(both[best * width + k]) ? i : best;
    if (best != k) std::swap_ranges(both + k * width, both + (k + 1) * width, both + best * width);
    Scalar* own = both + k * width;
    if (!(square(own[k]) * kWorstCondition * kWorstCondition > largest)) return false;
    const Scalar scale = conjugated(own[k]) / square(own[k]);
    for (std::ptrdiff_t j = k; j < width; ++j) own[j] *= scale;
    for (std::ptrdiff_t i = 0; i < size; ++i) {
      const Scalar factor = both[i * width + k];
      for (std::ptrdiff_t j = k; j < width && i != k; ++j) both[i * width + j] -= factor * own[j];
    }
  }
  for (std::ptrdiff_t i = 0; i < size * size; ++i) inverse[i] = -both[i / size * width + size + i % size];
  return true;
}

}  // namespace

/// Each equation is used in the step that reaches its furthest period. Its amplitudes there are the new ones. Every new
/// amplitude is matched with one equation, and the equations that need each other's results form a block.
class StepPlanner {
 public:
  StepPlanner(const Equations& all, int sector) : all_(all), numbers_(all.rows, -1) {
    for (int row = 0; row < all.rows; ++row) {
      if (all.sector_of_amplitude[row] == sector) numbers_[row] = count_++;
      if (all.sector_of_equation[row] == sector) add_equation(row);
    }
  }

  std::optional<StepPlan> plan() {
    if (std::ssize(equations_) != count_ || std::ranges::min(equations_, {}, &Equation::ahead).ahead < 0)
      return std::nullopt;
    giver_.assign(count_, -1);
    seen_.assign(count_, -1);
    for (int number = 0; number < count_; ++number) {
      if (!match(number, number)) return std::nullopt;
    }
    for (int number = 0; number < count_; ++number) {
      if (equations_[number].order < 0) gather_blocks(number);
    }
    // Sums of one length then follow each other, and none waits for the one before it.
    std::ranges::stable_sort(blocks_, {}, [&](const std::vector<int>& block) {
      return std::pair(equations_[block[0]].level, all_.row(equations_[block[0]].row).size());
    });

    plan_.parts = all_.bar->parts;
    plan_.numbers = count_;
    ages_.assign(count_, 0);
    for (const std::vector<int>& block : blocks_) {
      if (block.size() > kLargestBlock) return std::nullopt;
      add_block(block);
    }
    for (int number = 0; number < count_; ++number) {
      for (int age = 1; age <= ages_[number]; ++age) plan_.state.push_back({age, number});
    }
    plan_.oldest = std::ranges::max(ages_);
    return plan_.solutions > 0 && plan_.solutions <= std::ssize(plan_.state) ? std::optional(plan_) : std::nullopt;
  }

 private:
  struct Equation {
    int row, ahead;
    std::vector<int> new_rows;
    int gives = -1;
    int order = -1, lowest = 0;  ///< as in Tarjan's search
    int level = -1;              ///< the length of the longest chain of blocks that it waits for
  };

  void add_equation(int row) {
    Equation own{row, INT32_MIN};
    for (const Equations::Entry& entry : all_.row(row)) own.ahead = std::max(own.ahead, all_.period_of(entry.column));
    for (const Equations::Entry& entry : all_.row(row)) {
      if (all_.period_of(entry.column) == own.ahead) own.new_rows.push_back(entry.column - own.ahead * all_.rows);
    }
    equations_.push_back(std::move(own));
  }

  /// Finds it an amplitude: a free one, or one whose equation can take another.
  bool match(int equation, int search) {
    for (const bool may_displace : {false, true}) {
      for (const int row : equations_[equation].new_rows) {
        const int number = numbers_[row];
        if (giver_[number] >= 0 &&
            (!may_displace || std::exchange(seen_[number], search) == search || !match(giver_[number], search)))
          continue;
        giver_[number] = equation;
        equations_[equation].gives = number;
        return true;
      }
    }
    return false;
  }

  /// Tarjan's search, which finishes each block after all that it needs.
  void gather_blocks(int equation) {
    Equation& own = equations_[equation];
    own.order = own.lowest = visited_++;
    open_.push_back(equation);
    for (const int row : own.new_rows) {
      const int needed = giver_[numbers_[row]];
      if (equations_[needed].order < 0) gather_blocks(needed);
      if (equations_[needed].level < 0) own.lowest = std::min(own.lowest, equations_[needed].lowest);
    }
    if (own.lowest < own.order) return;
    const auto first = std::prev(std::find(open_.rbegin(), open_.rend(), equation).base());
    const std::vector<int>& block = blocks_.emplace_back(first, open_.end());
    open_.erase(first, open_.end());
    int level = 0;
    for (const int member : block) {
      for (const int row : equations_[member].new_rows)
        level = std::max(level, equations_[giver_[numbers_[row]]].level + 1);
    }
    for (const int member : block) equations_[member].level = level;
  }

  void add_sum(const std::vector<StepPlan::Place>& terms, int result) {
    const auto count = static_cast<int>(terms.size());
    if (plan_.runs.empty() || plan_.runs.back().terms != count) plan_.runs.push_back({count, 0});
    ++plan_.runs.back().sums;
    plan_.places.insert(plan_.places.end(), terms.begin(), terms.end());
    plan_.places.push_back({0, result});
    plan_.factor_count += terms.size();
  }

  void add_block(const std::vector<int>& block) {
    const auto size = static_cast<int>(block.size());
    const std::size_t first = plan_.sources_.size();
    plan_.sources_.resize(first + block.size() * block.size(), {0, StepPlan::kNoEntry, false});
    std::vector<StepPlan::Place> sides;
    for (int i = 0; i < size; ++i) {
      const Equation& own = equations_[block[i]];
      plan_.solutions += own.ahead;
      plan_.lead = std::max(plan_.lead, own.ahead + all_.reach);
      std::vector<StepPlan::Place> terms;
      for (Equations::Entry entry : all_.row(own.row)) {
        const int period = all_.period_of(entry.column);
        const StepPlan::Place place{own.ahead - period, numbers_[entry.column - period * all_.rows]};
        entry.source -= own.ahead * all_.values;
        const auto within = std::ranges::find(block, giver_[place.number]);
        if (place.age == 0 && within != block.end()) {
          plan_.sources_[first + i * block.size() + (within - block.begin())] = entry;
          continue;
        }
        plan_.sources_.push_back(entry);
        terms.push_back(place);
        ages_[place.number] = std::max(ages_[place.number], place.age);
      }
      add_sum(terms, size == 1 ? own.gives : count_ + i);
      sides.push_back({0, count_ + i});
    }
    for (int i = 0; i < size && size > 1; ++i) add_sum(sides, equations_[block[i]].gives);
    if (size > 1) plan_.numbers = std::max(plan_.numbers, count_ + size);

    const int others = static_cast<int>(plan_.sources_.size() - first) - size * size;
    if (plan_.blocks_.empty() || plan_.blocks_.back().size != size || plan_.blocks_.back().others != others)
      plan_.blocks_.push_back({size, others, 0});
    ++plan_.blocks_.back().count;
  }

  const Equations& all_;
  std::vector<int> numbers_;  ///< of the sector's amplitudes, by their rows
  int count_ = 0, visited_ = 0;
  std::vector<Equation> equations_;
  std::vector<int> giver_, seen_, ages_;  ///< for each amplitude
  std::vector<int> open_;
  std::vector<std::vector<int>> blocks_;
  StepPlan plan_;
};

std::optional<StepPlan> StepPlan::of(const Equations& equations, int sector) {
  if (equations.bar->cells == 1 || equations.bar->has_vacancies) return std::nullopt;
  return StepPlanner(equations, sector).plan();
}

template <typename Scalar>
bool StepPlan::factors_as(const double* values, Scalar* factors) const {
  const Equations::Entry* source = sources_.data();
  std::vector<Scalar> both;
  for (const auto [size, others, count] : blocks_) {
    for (int block = 0; block < count && size == 1; ++block) {
      const Scalar divisor = source++->in<Scalar>(values);
      if (divisor == 0.0) return false;
      const Scalar inverse = Scalar(1) / divisor;
      for (int i = 0; i < others; ++i) *factors++ = source++->in<Scalar>(values) * inverse;
    }
    for (int block = 0; block < count && size > 1; ++block) {
      both.assign(2 * size * size, 0);
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j, ++source)
          both[2 * size * i + j] = source->source == kNoEntry ? 0 : source->in<Scalar>(values);
        both[2 * size * i + size + i] = 1;
      }
      for (int i = 0; i < others; ++i) *factors++ = source++->in<Scalar>(values);
      if (!negative_inverse(size, both.data(), factors)) return false;
      factors += size * size;
    }
  }
  return true;
}

bool StepPlan::find_factors(const double* values, double* factors) const {
  return parts == 1 ? factors_as(values, factors) : factors_as(values, reinterpret_cast<ComplexNumber*>(factors));
}

}  // namespace mfss::bars
