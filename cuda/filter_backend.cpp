// The filter's operations on a GPU: each turns its requests into jobs, launches, and fetches the few numbers that come
// back.
#include <algorithm>
#include <cmath>

#include "cuda/chebyshev.hpp"
#include "cuda/gpu.hpp"
#include "cuda/moments_kernel.hpp"
#include "cuda/residual.hpp"
#include "cuda/ritz.hpp"
#include "cuda/runtime.hpp"
#include "cuda/vector_kernels.hpp"

namespace mfss::cuda {
namespace {

std::size_t stride_of(SlotShape shape) { return SlotArrays::stride_for(shape.size); }
int arrays_per_slot(SlotShape shape) { return SlotArrays::kFirstState + shape.states + shape.basis; }
std::size_t slot_bytes(SlotShape shape) { return arrays_per_slot(shape) * stride_of(shape) * sizeof(double); }

class DeviceFilter final : public GpuFilterBackend {
 public:
  DeviceFilter(const Gpu& gpu, SlotShape shape, int slots, Chebyshev kernel)
      : shape_(shape),
        kernel_(kernel),
        homes_(slots),
        stream_(gpu.number),
        memory_(slots * slot_bytes(shape)),
        arrays_{memory_.as<double>(), stride_of(shape), arrays_per_slot(shape), shape.size,
                static_cast<int>(site_count(shape.size))},
        ritz_(stream_),
        residual_(shape.size, stream_) {}

  [[nodiscard]] int slots() const override { return static_cast<int>(homes_.size()); }
  [[nodiscard]] SlotShape shape() const override { return shape_; }

  /// About 10¹⁰ site updates a call: a second on a workstation card, and short enough for a display's watchdog.
  [[nodiscard]] std::size_t longest_advance() const override {
    return kStepsPerTrip * std::clamp<std::size_t>(2'500'000'000 / (site_count(shape_.size) * slots()), 1, 4096);
  }

  void run(std::span<request::Load> batch) override {
    for (const request::Load& load : batch) {
      std::vector<double> diagonal(load.potential.begin(), load.potential.end());
      for (double& value : diagonal) value -= load.shift;
      stream_.upload<double>(diagonal, arrays_.at(load.slot, SlotArrays::kDiagonal));
    }
  }

  void run(std::span<request::Start> batch) override {
    std::vector<VectorJob> jobs;
    for (const request::Start& each : batch) {
      stream_.upload(each.amplitudes, arrays_.at(each.slot, homes_[each.slot]));
      if (each.amplitudes.empty()) jobs.push_back(job_for(each.slot, static_cast<int>(each.seed), 0, 0));
    }
    start(on_device(jobs, 0), stream_);
  }

  void run(std::span<request::Probe> batch) override {
    std::vector<VectorJob> jobs;
    int values = 0;
    for (const request::Probe& each : batch) {
      jobs.push_back(job_for(each.slot, 0, each.steps, values));
      values += 2 * each.steps;
    }
    probe(on_device(jobs, values), stream_);
    const std::vector<double> results = stream_.download(values_.as<double>(), values);
    auto next = results.begin();
    for (request::Probe& each : batch) {
      for (int step = 0; step < each.steps; ++step) {
        each.result.diagonal.push_back(*next++);
        each.result.coupling.push_back(*next++);
      }
    }
  }

  void run(std::span<request::Advance> batch) override {
    std::vector<AdvanceJob> jobs;
    std::vector<double> scales;
    for (const auto& [slot, own_scales, begins] : batch) {
      jobs.push_back(
          {slot, homes_[slot], static_cast<int>(scales.size()), static_cast<int>(own_scales.size()), begins});
      scales.insert(scales.end(), own_scales.begin(), own_scales.end());
    }
    std::ranges::stable_sort(jobs, std::greater(), &AdvanceJob::steps);  // the device ends on the short ones
    const AdvanceJob* device_jobs = jobs_.filled_with(jobs, stream_);
    const double* device_scales = values_.filled_with(scales, stream_);
    if (kernel_ == Chebyshev::resident) {
      advance_resident(arrays_, device_jobs, static_cast<int>(jobs.size()), device_scales, stream_);
    } else {
      advance_tiled(arrays_, device_jobs, static_cast<int>(jobs.size()), device_scales, jobs.front().steps, stream_);
      for (const AdvanceJob& job : jobs) homes_[job.slot] ^= trips_for(job.steps) % 2 * 2;
    }
    stream_.wait();
  }

  void run(std::span<request::Extend> batch) override {
    std::vector<VectorJob> jobs;
    for (const request::Extend& each : batch)
      jobs.push_back(job_for(each.slot, each.first, each.count, 2 * static_cast<int>(jobs.size())));
    const std::vector<double> results = run_extend(jobs);
    for (std::size_t i = 0; i < batch.size(); ++i)
      std::tie(batch[i].overlap, batch[i].norm) = std::pair(results[2 * i], results[2 * i + 1]);
  }

  void run(std::span<request::Ritz> batch) override { ritz_.solve(batch); }

  void run(std::span<request::Combine> batch) override {
    std::vector<VectorJob> jobs;
    std::vector<double> coefficients;
    for (const request::Combine& each : batch) {
      jobs.push_back(
          job_for(each.slot, 0, static_cast<int>(each.coefficients.size()), static_cast<int>(coefficients.size())));
      coefficients.insert(coefficients.end(), each.coefficients.begin(), each.coefficients.end());
    }
    values_.filled_with(coefficients, stream_);
    combine(on_device(jobs, 0), stream_);
  }

  // Extending an empty basis normalises x and stores it, here in the place of a finished state.
  void run(std::span<request::Keep> batch) override {
    std::vector<VectorJob> jobs;
    for (const request::Keep& each : batch) {
      jobs.push_back(job_for(each.slot, 0, 0, 2 * static_cast<int>(jobs.size())));
      jobs.back().array = SlotArrays::kFirstState + each.state;
    }
    const std::vector<double> results = run_extend(jobs);
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const Level level =
          residual_.level_of(finished(batch[i].slot, batch[i].state), arrays_.at(batch[i].slot, SlotArrays::kDiagonal));
      const double norm = results[2 * i + 1];
      batch[i].energy = level.energy;
      batch[i].residual = norm > 0 && std::isfinite(norm) ? level.residual : INFINITY;
    }
  }

  std::vector<Moments> moments(std::span<const int> chosen, const MomentPlan& plan) override {
    std::vector<const double*> states;
    for (const int slot : chosen) {
      for (int state = 0; state < shape_.states; ++state) states.push_back(finished(slot, state));
    }
    return reducer_.reduce(states, plan, stream_);
  }

  std::vector<double> amplitudes(int slot, int state) override {
    return stream_.download(finished(slot, state), arrays_.sites);
  }

 private:
  [[nodiscard]] const double* finished(int slot, int state) const {
    return arrays_.at(slot, SlotArrays::kFirstState + state);
  }

  [[nodiscard]] VectorJob job_for(int slot, int first, int count, int values) const {
    return {slot, homes_[slot], SlotArrays::kFirstState + shape_.states, first, count, values};
  }

  VectorBatch on_device(const std::vector<VectorJob>& jobs, std::size_t values) {
    return {arrays_, jobs_.filled_with(jobs, stream_), static_cast<int>(jobs.size()), values_.room_for<double>(values)};
  }

  std::vector<double> run_extend(const std::vector<VectorJob>& jobs) {
    extend(on_device(jobs, 2 * jobs.size()), stream_);
    return stream_.download(values_.as<double>(), 2 * jobs.size());
  }

  SlotShape shape_;
  Chebyshev kernel_;
  std::vector<int> homes_;  ///< the array of each slot's x
  Stream stream_;
  DeviceMemory memory_, jobs_, values_;
  SlotArrays arrays_;
  RitzSolver ritz_;
  ResidualCheck residual_;
  MomentReducer reducer_;
};

}  // namespace

int filter_slots(const Gpu& gpu, int size) {
  constexpr int kWaves = 4;  // of blocks in a launch, so that the last, partial one matters little
  const int tiles = choose_kernel(gpu, size) == Chebyshev::tiled ? tiles_per_side(size) * tiles_per_side(size) : 1;
  const int side_by_side = std::clamp(256 / (size * size), 1, 4);
  return (kWaves * side_by_side * gpu.multiprocessors + tiles - 1) / tiles;
}

std::size_t filter_bytes(SlotShape shape, int slots) {
  constexpr std::size_t kSharedBytesPerSite = 140;  // the sparse matrix, its workspace and the product
  const std::size_t sites = site_count(shape.size);
  const std::size_t boxes_and_ritz = 3 * shape.states * sites + 40 * shape.basis * shape.basis;
  return kSharedBytesPerSite * sites + slots * (slot_bytes(shape) + boxes_and_ritz);
}

std::unique_ptr<GpuFilterBackend> make_filter_backend(const Gpu& gpu, SlotShape shape, int slots, Chebyshev kernel) {
  return std::make_unique<DeviceFilter>(gpu, shape, slots, kernel);
}

}  // namespace mfss::cuda
