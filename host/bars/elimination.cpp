#include "host/bars/elimination.hpp"

#include <bit>

#include "host/bars/solutions.hpp"
#include "host/base/errors.hpp"

namespace mfss::bars {
namespace {

/// A tracer that keeps less than this share beside the earlier ones is rounding noise.
constexpr double kLeastShare = 1e-12;

/// The square of the angle between two spans that agree. A gap of 7 over the length that has passed gives it.
constexpr double kAgreement = 1e-6;

template <typename Scalar>
class EliminationOf final : public Elimination {
 public:
  EliminationOf(const Equations& all, int sector, int tracers, bool has_twins, Cancelled cancelled)
      : all_(all),
        sector_(sector),
        cancelled_(std::move(cancelled)),
        values_(all),
        solutions_(2 * all.band + kRowPadding),
        period_(all.reach),
        slice_(all.bar->cells == 1 ? 1 : 0),
        first_row_(row_now()),
        amplitudes_(std::bit_ceil(static_cast<std::size_t>(2 * all.band))) {
    // Until the rows before the start are out of reach.
    cross_slice();
    while (period_ < 2 * std::int64_t{all.reach} && !is_at_end()) cross_slice();
    for (std::size_t set = 0; set < (has_twins ? 2 : 1); ++set) {
      for (int k = 0; k < std::min(tracers, solutions_.count()); ++k)
        tracers_.at(set).push_back(solutions_.random_row((std::uint64_t{k + 1U} << 32U) + (set << 62U)));
    }
    narrowest_ = x();
    orthonormalise();
  }

  Stretch walk(double length) override {
    const double from = x();
    logs_.assign(tracers_[0].size(), 0);
    while (x() - from < length * (1 - 1e-9) && !is_at_end() && !tracers_[0].empty()) {
      const double before = x();
      cross_slice();
      length_walked() += x() - before;
      orthonormalise();
      if (!tracers_[1].empty()) compare_twins();
    }
    return {logs_, x() - from};
  }

  std::uint32_t take_disagreements() override { return std::exchange(disagreements_, 0); }
  [[nodiscard]] double narrowest() const override { return narrowest_; }

 private:
  using Amplitude = Solutions<Scalar>::Amplitude;

  struct Live {
    std::int64_t row;
    std::int64_t last_use;  ///< the last equation that has it
  };

  [[nodiscard]] bool is_at_end() const { return period_ >= all_.periods(); }
  [[nodiscard]] int first_of_slice() const { return slice_ == 0 ? 0 : all_.slice_ends[slice_ - 1]; }
  [[nodiscard]] std::int64_t row_now() const { return period_ * all_.rows + first_of_slice(); }
  [[nodiscard]] double x() const {
    return all_.bar->first_x + static_cast<double>(period_) * all_.length() +
           (slice_ == 0 ? 0 : all_.slice_x[slice_ - 1]);
  }
  Amplitude& amplitude(std::int64_t row) { return amplitudes_[row & (amplitudes_.size() - 1)]; }

  [[noreturn]] void refuse_energy() const {
    throw bad_input(
        "the energy lies on a flat band, or on the level of a state that is confined near x = {}, and has no "
        "exponents; move it a little",
        x());
  }

  void begin_amplitude(int column) {
    const int period = all_.period_of(column);
    int furthest = INT32_MIN;  // H is Hermitian, so its own equation names all that have it
    for (const Equations::Entry& entry : all_.row(column - period * all_.rows))
      furthest = std::max(furthest, entry.column);
    live_.push_back({period_ * all_.rows + column, (period_ + period) * all_.rows + furthest});
    amplitude(live_.back().row).solution = 0;  // for now
  }

  /// Each amplitude that the slice is the first to meet adds a solution. But one before the start is a random
  /// combination of the solutions, so that they include no mode of the bar's end.
  void meet_amplitudes(const double* values, int end) {
    const std::int64_t base = period_ * all_.rows;
    const std::size_t known = live_.size();
    for (int row = first_of_slice(); row < end; ++row) {
      if (all_.sector_of_equation[row] != sector_) continue;
      for (const Equations::Entry& entry : all_.row(row)) {
        if (entry.in<Scalar>(values) != 0.0 && !amplitude(base + entry.column).is_known())
          begin_amplitude(entry.column);
      }
    }
    for (std::size_t i = live_.size(); i-- > known;) {
      if (solutions_.is_full()) refuse_energy();
      if (live_[i].row >= first_row_) amplitude(live_[i].row) = solutions_.add_amplitude(live_[i].row >= base + end);
    }
    for (const Live& each : std::span(live_).subspan(known)) {
      if (each.row < first_row_) amplitude(each.row) = {solutions_.random_row(each.row)};
    }
  }

  void write_equations(const double* values, int end) {
    for (int row = first_of_slice(); row < end; ++row) {
      if (all_.sector_of_equation[row] != sector_) continue;
      // A vacant row asks for nothing. Nor does one of which all lies before the start.
      const auto is_idle = [&](const Equations::Entry& entry) {
        return period_ * all_.rows + entry.column < first_row_ || entry.in<Scalar>(values) == 0.0;
      };
      if (std::ranges::all_of(all_.row(row), is_idle)) continue;
      double* equation = equations_.emplace_back(solutions_.blank_row());
      double& size = sizes_.emplace_back();
      rows_.clear();
      factors_.clear();
      for (const Equations::Entry& entry : all_.row(row)) {
        const Scalar value = entry.in<Scalar>(values);
        if (value == 0.0) continue;
        size = std::max(size, std::abs(std::real(value)) + std::abs(std::imag(value)));
        const Amplitude& own = amplitude(period_ * all_.rows + entry.column);
        if (own.row == nullptr) solutions_.add(equation, own, value);
        if (own.row != nullptr) rows_.push_back(own.row), factors_.push_back(value);
      }
      solutions_.add(equation, rows_, factors_);
    }
  }

  void cross_slice() {
    if (cancelled_ && cancelled_()) throw Stopped();
    const double* values = values_.at(period_, all_.reach, 1);
    const int end = all_.slice_ends[slice_];
    meet_amplitudes(values, end);
    write_equations(values, end);

    needed_.clear();
    std::erase_if(live_, [&](const Live& each) {
      Amplitude& own = amplitude(each.row);
      if (each.last_use >= period_ * all_.rows + end) return needed_.push_back(&own), false;
      if (own.row != nullptr) solutions_.release(own.row);
      own = {};
      return true;
    });
    rows_ = tracers_[0];
    rows_.insert(rows_.end(), tracers_[1].begin(), tracers_[1].end());
    if (!solutions_.impose(equations_, sizes_, needed_, rows_)) refuse_energy();
    equations_.clear();
    sizes_.clear();
    if (++slice_ == all_.slice_ends.size()) slice_ = 0, ++period_;
  }

  /// Gram–Schmidt, repeated where most has cancelled. Gives the norm that is left, or 0 if that is noise.
  double orthonormalise(std::span<double* const> earlier, double* tracer) {
    const auto norm_of = [&] { return std::sqrt(std::real(solutions_.overlap(tracer, tracer))); };
    const double at_first = norm_of();
    double norm = at_first;
    for (double before = INFINITY; !earlier.empty() && norm < before / 8 && norm > kLeastShare * at_first;) {
      factors_.clear();
      for (const double* other : earlier) factors_.push_back(-solutions_.overlap(other, tracer));
      solutions_.add(tracer, earlier, factors_);
      before = std::exchange(norm, norm_of());
    }
    if (!(norm > kLeastShare * at_first)) return 0;
    solutions_.scale(tracer, 1 / norm);
    return norm;
  }

  void orthonormalise() {
    logs_.resize(tracers_[0].size());
    for (std::vector<double*>& set : tracers_) {
      for (std::size_t k = 0; k < set.size(); ++k) {
        const double norm = orthonormalise(std::span(set).first(k), set[k]);
        if (norm == 0) set.resize(k);
        if (norm > 0 && &set == tracers_.data()) logs_[k] -= std::log(norm);
      }
    }
    if (tracers_[0].size() < logs_.size()) narrowest_ = x();
    logs_.resize(tracers_[0].size());
  }

  void compare_twins() {
    const auto& [first, second] = tracers_;
    double apart = 0;
    for (std::size_t k = 0; k < std::min({first.size(), second.size(), std::size_t{32}}); ++k) {
      apart += 1 - std::norm(solutions_.overlap(first[k], second[k]));
      for (std::size_t j = 0; j < k; ++j)
        apart -=
            std::norm(solutions_.overlap(first[k], second[j])) + std::norm(solutions_.overlap(first[j], second[k]));
      if (apart > kAgreement) disagreements_ |= 1U << k;
    }
  }

  const Equations& all_;
  int sector_;
  Cancelled cancelled_;
  RecentValues values_;
  Solutions<Scalar> solutions_;
  std::int64_t period_;
  std::size_t slice_;
  std::int64_t first_row_;
  std::vector<Amplitude> amplitudes_;  ///< a ring, by the row
  std::vector<Live> live_;
  std::array<std::vector<double*>, 2> tracers_;
  std::vector<double> logs_;
  double narrowest_ = 0;
  std::uint32_t disagreements_ = 0;
  // Of the slice at hand.
  std::vector<double*> equations_, rows_;
  std::vector<Amplitude*> needed_;
  std::vector<double> sizes_;
  std::vector<Scalar> factors_;
};

}  // namespace

std::unique_ptr<Elimination> Elimination::of(const Equations& equations, int sector, int tracers, bool has_twins,
                                             Cancelled cancelled) {
  if (equations.bar->parts == 1)
    return std::make_unique<EliminationOf<double>>(equations, sector, tracers, has_twins, std::move(cancelled));
  return std::make_unique<EliminationOf<ComplexNumber>>(equations, sector, tracers, has_twins, std::move(cancelled));
}

}  // namespace mfss::bars
