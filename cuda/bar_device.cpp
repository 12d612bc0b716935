// A try of a whole batch is one copy of its jobs, the launches, and one wait for the pivots.
#include "cuda/bar_device.hpp"

#include <algorithm>

#include "cuda/bar_kernels.hpp"

namespace mfss::cuda {
namespace {

using bars::StepPlan;

/// The tables of StagedSums, on the host.
struct Stages {
  explicit Stages(const StepPlan& plan) : ring((plan.oldest + 1) * plan.numbers), amplitudes(ring) {
    // The blocks of a plan pass their right sides through the same few places. Here each gets its own.
    std::vector<int> renamed(plan.numbers, -1), ready(plan.numbers);
    std::vector<std::vector<StagedSums::Sum>> stages;
    const StepPlan::Place* place = plan.places.data();
    for (const auto [count, sums_in_run] : plan.runs) {
      for (int sum = 0; sum < sums_in_run; ++sum, ++place) {
        const auto first = static_cast<int>(terms.size());
        int stage = 0;
        for (int term = 0; term < count; ++term, ++place) {
          terms.push_back(place->age == 0 ? renamed[place->number] : place->age * plan.numbers + place->number);
          if (place->age == 0) stage = std::max(stage, ready[place->number]);
        }
        renamed[place->number] = renamed[place->number] < 0 ? place->number : amplitudes++;
        ready[place->number] = stage + 1;
        stages.resize(std::max<std::size_t>(stages.size(), stage + 1));
        stages[stage].push_back({first, count, renamed[place->number]});
      }
    }
    for (const std::vector<StagedSums::Sum>& stage : stages) {
      sums.insert(sums.end(), stage.begin(), stage.end());
      ends.push_back(static_cast<int>(sums.size()));
    }
    for (const auto [age, number] : plan.state) state.push_back(age * plan.numbers + number);
  }

  int ring, amplitudes;
  std::vector<StagedSums::Sum> sums;
  std::vector<int> ends, terms, state;
};

/// Two matrices with their tables, and the coefficients of the longest interval with room to grow.
BarNeeds needs_with(int parts, int rows, int columns, int amplitudes, std::size_t coefficients) {
  return {2 * (8 * (parts * (rows + std::size_t{2})) * columns + 8 * static_cast<std::size_t>(rows + columns)) +
              12 * coefficients * bars::kLongestInterval,
          std::max(least_shared_for_steps(parts, amplitudes), least_shared_for_lu(parts, rows))};
}

/// Each slot has two matrices, of which a try reads one and writes the other. The last matrix holds the start.
class DeviceVectors final : public bars::BatchVectors {
 public:
  DeviceVectors(const Gpu& gpu, const Stream& stream, int slots, int parts, const bars::CarriedVectors& start)
      : stream_(stream),
        kept_(slots, 2 * slots),
        batch_{.parts = parts, .columns = start.count(), .shared_memory = gpu.shared_memory} {
    const std::vector<double> by_columns = start.values();
    const std::size_t columns = batch_.columns;
    const std::size_t rows = by_columns.size() / parts / columns;
    const std::size_t last = 2 * kept_.size();
    batch_.rows = static_cast<int>(rows);
    batch_.values = arrays_.make<double>((last + 1) * by_columns.size());
    batch_.order = arrays_.make<int>(last * rows);
    batch_.places = arrays_.make<int>((last + 1) * rows);
    batch_.pivots = arrays_.make<double>((last + 1) * columns);
    batch_.results = arrays_.make<double>(last * columns);
    std::vector<double> by_rows(by_columns.size());
    for (std::size_t i = 0; i < rows * columns; ++i)
      std::copy_n(&by_columns[i * parts], parts, &by_rows[(i % rows * columns + i / rows) * parts]);
    stream.upload<double>(by_rows, batch_.values + last * by_rows.size());
    stream.upload<int>(std::vector(rows, batch_.rows), batch_.places + last * rows);
    stream.upload<double>(std::vector(columns, 1.0), batch_.pivots + last * columns);
  }

  void follow(const StepPlan& own) {
    const Stages stages(plan.emplace(own));
    sums_ = {arrays_.copy_of(stages.sums, stream_),
             arrays_.copy_of(stages.ends, stream_),
             arrays_.copy_of(stages.terms, stream_),
             arrays_.copy_of(stages.state, stream_),
             static_cast<int>(stages.ends.size()),
             static_cast<int>(stages.sums.size()),
             static_cast<int>(stages.terms.size()),
             stages.ring,
             own.numbers,
             stages.amplitudes};
  }

  void restart(int slot) override { kept_[slot] = 2 * static_cast<int>(kept_.size()); }
  void accept(int slot) override { kept_[slot] = tried_in(slot); }

  std::vector<bars::Growth> try_steps(std::span<const Try> tries) override {
    std::vector<BarJob> jobs;
    batch_.all_steps = batch_.most_steps = 0;
    for (const Try& each : tries) {
      jobs.push_back({kept_[each.slot], tried_in(each.slot), each.steps, batch_.all_steps});
      batch_.all_steps += each.steps;
      batch_.most_steps = std::max(batch_.most_steps, each.steps);
    }
    batch_.jobs = jobs_.filled_with(jobs, stream_);
    batch_.job_count = static_cast<int>(jobs.size());
    plan ? step_by_plan(tries) : step_by_stencil(tries);
    renormalise(batch_, stream_);
    const std::size_t columns = batch_.columns;
    results_ = stream_.download(batch_.results, 2 * columns * jobs.size());
    std::vector<bars::Growth> growths;
    for (std::span<const double> own = results_; !own.empty(); own = own.subspan(2 * columns))
      growths.push_back(bars::Growth::of(own, own.subspan(columns, columns)));
    return growths;
  }

  std::optional<StepPlan> plan;

 private:
  [[nodiscard]] int tried_in(int slot) const { return 2 * slot + (kept_[slot] == 2 * slot ? 1 : 0); }

  void step_by_stencil(std::span<const Try> tries) {
    std::vector<DrawnBar> drawn;
    for (const Try& each : tries) drawn.push_back({*each.bar, each.first});
    const Bar& like = *tries.front().bar;
    auto* coefficients = coefficients_.room_for<double>(static_cast<std::size_t>(batch_.all_steps) *
                                                        coefficients_of(like.sites, like.axes, like.parts));
    draw_slices(batch_, bars_.filled_with(drawn, stream_), like, coefficients, stream_);
    take_stencil_steps(batch_, like, coefficients, stream_);
  }

  void step_by_plan(std::span<const Try> tries) {
    factors_.clear();
    for (const Try& each : tries) factors_.insert(factors_.end(), each.factors.begin(), each.factors.end());
    take_planned_steps(batch_, sums_, coefficients_.filled_with(factors_, stream_), stream_);
  }

  const Stream& stream_;
  std::vector<int> kept_;  ///< the matrix with each slot's vectors
  BarBatch batch_;
  StagedSums sums_;
  DeviceArrays arrays_;
  DeviceMemory jobs_, bars_, coefficients_;
  std::vector<double> factors_, results_;
};

class BarDevice final : public bars::BatchDevice {
 public:
  BarDevice(Gpu gpu, int slots) : gpu_(std::move(gpu)), slots_(slots), stream_(gpu_.number) {}

  [[nodiscard]] int slots() const override { return slots_; }

  bars::BatchVectors* vectors_for(const Bar& bar) override {
    if (needs_of(bar).shared_memory > gpu_.shared_memory) return nullptr;
    return kinds_.empty() ? &add(bar.parts, *bars::make_vectors(bar)) : kinds_.front().get();
  }

  bars::BatchVectors* vectors_for(const bars::Equations& equations, const StepPlan& plan) override {
    for (const std::unique_ptr<DeviceVectors>& kind : kinds_) {
      if (kind->plan->has_sums_of(plan)) return kind.get();
    }
    if (needs_of(plan).shared_memory > gpu_.shared_memory) return nullptr;
    DeviceVectors& added = add(plan.parts, *bars::make_vectors(equations, plan));
    added.follow(plan);
    return &added;
  }

 private:
  DeviceVectors& add(int parts, const bars::CarriedVectors& start) {
    return *kinds_.emplace_back(std::make_unique<DeviceVectors>(gpu_, stream_, slots_, parts, start));
  }

  Gpu gpu_;
  int slots_;
  Stream stream_;
  std::vector<std::unique_ptr<DeviceVectors>> kinds_;  ///< sectors may differ in their sums, and so may energies
};

}  // namespace

BarNeeds needs_of(const Bar& bar) {
  return needs_with(bar.parts, 2 * bar.sites, bar.sites, 2 * bar.sites,
                    coefficients_of(bar.sites, bar.axes, bar.parts));
}

BarNeeds needs_of(const StepPlan& plan) {
  return needs_with(plan.parts, static_cast<int>(plan.state.size()), plan.solutions, Stages(plan).amplitudes,
                    plan.factor_count * plan.parts);
}

std::unique_ptr<bars::BatchDevice> make_bar_device(const Gpu& gpu, int slots) {
  return std::make_unique<BarDevice>(gpu, slots);
}

}  // namespace mfss::cuda
