#include "host/bars/batch.hpp"

#include <map>
#include <utility>

namespace mfss::bars {
namespace {

/// One bar in its slot. It takes its sectors in turn.
class Walker {
 public:
  Walker(BatchDevice& device, int slot, std::variant<const Bar*, const SparseBar*> bar, int width, double length)
      : device_(device), slot_(slot), width_(width), length_(length) {
    if (const auto* sparse = std::get_if<const SparseBar*>(&bar)) {
      values_.emplace(equations_.emplace(Equations::of(**sparse)));
    } else {
      built_in_ = std::get<const Bar*>(bar);
    }
    begin_sector();
  }

  /// Nothing once it is finished.
  [[nodiscard]] BatchVectors* vectors() const { return vectors_; }
  std::vector<Stretch> take_walked() { return std::move(walked_); }

  /// Nothing if a step cannot be taken, which finishes it.
  std::optional<BatchVectors::Try> next_try() {
    const int steps = pace_->steps();
    if (built_in_ != nullptr) return {{slot_, steps, pace_->position(), built_in_}};
    const std::size_t stride = plan_->factor_count * plan_->parts;
    if (!pace_->is_retrying()) {
      const double* values = values_->at(pace_->position(), plan_->lead, steps);
      factors_.resize(steps * stride);
      for (int i = 0; i < steps; ++i) {
        if (plan_->find_factors(values + i * values_->stride(), &factors_[i * stride])) continue;
        give_up();
        return std::nullopt;
      }
    }
    return {{slot_, steps, pace_->position(), nullptr, std::span(factors_).first(steps * stride)}};
  }

  void take(const Growth& growth) {
    if (pace_->take(growth)) vectors_->accept(slot_);
    if (pace_->is_stuck()) return give_up();
    if (pace_->is_walking()) return;
    if (start_->next() == 0) {
      walked_.push_back(pace_->stretch());
      return begin_sector();
    }
    start_->take(pace_->stretch().logs);
    pace_->begin(start_->next() > 0 ? start_->next() : length_);
  }

 private:
  void begin_sector() {
    vectors_ = nullptr;
    if (std::ssize(walked_) == (equations_ ? equations_->sectors : 1)) return;
    if (built_in_ != nullptr) {
      vectors_ = device_.vectors_for(*built_in_);
      pace_.emplace(*built_in_);
    } else if (plan_ = StepPlan::of(*equations_, static_cast<int>(walked_.size())); plan_) {
      vectors_ = device_.vectors_for(*equations_, *plan_);
      pace_.emplace(*equations_, *plan_);
    }
    if (vectors_ == nullptr) return give_up();
    vectors_->restart(slot_);
    pace_->begin(start_.emplace(width_, length_).next());
  }

  void give_up() {
    vectors_ = nullptr;
    walked_.clear();
  }

  BatchDevice& device_;
  int slot_, width_;
  double length_;
  const Bar* built_in_ = nullptr;
  std::optional<Equations> equations_;
  std::optional<RecentValues> values_;
  std::vector<Stretch> walked_;
  // Of the sector.
  std::optional<StepPlan> plan_;
  std::vector<double> factors_;
  BatchVectors* vectors_ = nullptr;
  std::optional<Pace> pace_;
  std::optional<Start> start_;
};

}  // namespace

void walk_in_batches(BatchDevice& device, BarStream& stream, int width, double length) {
  std::vector<std::unique_ptr<Walker>> walkers(device.slots());
  for (bool has_more = true; !stream.cancelled();) {
    std::map<BatchVectors*, std::vector<BatchVectors::Try>> tries;
    for (int slot = 0; slot < device.slots(); ++slot) {
      for (std::unique_ptr<Walker>& walker = walkers[slot]; walker || has_more;) {
        if (!walker) {
          const auto bar = stream.cancelled() ? std::nullopt : stream.next(slot);
          has_more = bar.has_value();
          if (bar) walker = std::make_unique<Walker>(device, slot, *bar, width, length);
        } else if (walker->vectors() == nullptr) {
          stream.finished(slot, std::exchange(walker, nullptr)->take_walked());
        } else if (const std::optional<BatchVectors::Try> own = walker->next_try()) {
          tries[walker->vectors()].push_back(*own);
          break;
        }
      }
    }
    if (tries.empty()) return;
    for (const auto& [vectors, own] : tries) {
      const std::vector<Growth> growths = vectors->try_steps(own);
      for (std::size_t i = 0; i < own.size(); ++i) walkers[own[i].slot]->take(growths[i]);
    }
  }
}

}  // namespace mfss::bars
