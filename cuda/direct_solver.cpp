// Davidson's steps on a GPU. Each is a few launches for the whole batch, and one wait for its numbers.
#include "cuda/direct_solver.hpp"

#include <cmath>

#include "cuda/batch_factor.hpp"
#include "cuda/batch_vectors.hpp"
#include "cuda/moments_kernel.hpp"

namespace mfss::cuda {
namespace {

// The vectors of a slot. The finished states follow these two, and then the basis.
constexpr int kWork = 0, kResidual = 1, kFirstFinished = 2;

int vectors_per_slot(SlotShape shape) { return kFirstFinished + shape.states + shape.basis; }

class DeviceDirect final : public GpuBatchBackend {
 public:
  DeviceDirect(const Gpu& gpu, SlotShape shape, int slots, const HoppingPattern& hopping)
      : shape_(shape),
        sites_(hopping.sites()),
        basis_(kFirstFinished + shape.states),
        targets_(slots),
        stream_(gpu.number),
        vectors_(hopping, false, slots, vectors_per_slot(shape), stream_),
        factor_(cubic_plan(shape.size), slots, stream_) {
    vectors_.load_hops(0, std::vector(hopping.columns.size(), 1.0));
  }

  [[nodiscard]] int slots() const override { return static_cast<int>(targets_.size()); }
  [[nodiscard]] SlotShape shape() const override { return shape_; }

  void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) override {
    std::vector<FactorJob> jobs;
    for (const step::Factorise& each : batch) {
      if (each.new_sample) vectors_.load_potential(each.slot, each.potential);
      targets_[each.slot] = each.target;
      jobs.push_back({each.slot, each.shift});
    }
    const std::optional<std::vector<unsigned>> below = factor_.factorise(jobs, vectors_.matrices(), cancelled);
    for (std::size_t i = 0; below && i < batch.size(); ++i) batch[i].result = {true, (*below)[i]};
  }

  void run(std::span<step::Expand> batch) override {
    std::vector<FactorJob> jobs;
    for (const step::Expand& each : batch) {
      // A start vector's amplitudes are uniform in (−1, 1), so their squares add up to about a third of their number.
      const double norm = each.unfinished ? each.unfinished->residual : std::sqrt(sites_ / 3.0);
      jobs.push_back({each.slot, norm > 0 ? 1 / norm : 0});
      if (each.unfinished) continue;
      vectors_.begin_sample(each.slot);
      vectors_.start(kResidual, each.seed);
    }
    vectors_.run();
    factor_.solve(jobs, vectors_.of_all_slots(kResidual), vectors_.of_all_slots(kWork));
    std::vector<Appended> places;
    for (const step::Expand& each : batch) {
      vectors_.begin_sample(each.slot);
      places.push_back(append(kWork, each.slot, each.count));
    }
    const std::vector<double> numbers = vectors_.finish();
    for (std::size_t i = 0; i < batch.size(); ++i) {
      batch[i].norm = std::sqrt(numbers[places[i].square]);
      batch[i].column = places[i].column_in(numbers);
    }
  }

  void run(std::span<step::Evaluate> batch) override {
    struct Places {
      int square, energy, residual_square;
    };
    std::vector<Places> places;
    for (const step::Evaluate& each : batch) {
      const int state = kFirstFinished + each.state;
      vectors_.begin_sample(each.slot);
      vectors_.combine(state, basis_, each.coefficients);
      const int square = vectors_.normalise(state, state);
      vectors_.multiply(kResidual, state, targets_[each.slot]);
      const int energy = vectors_.remove_parts(kResidual, state, 1);
      places.push_back({square, energy, vectors_.overlaps(kResidual, kResidual, 1)});
    }
    const std::vector<double> numbers = vectors_.finish();
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const auto [square, energy, residual_square] = places[i];
      const bool is_state = numbers[square] > 0 && std::isfinite(numbers[square]);
      batch[i].result = {numbers[energy], is_state ? std::sqrt(numbers[residual_square]) : INFINITY};
    }
  }

  void run(std::span<step::Restart> batch) override {
    std::vector<Appended> places;
    for (const step::Restart& each : batch) {
      const int spare = basis_ + static_cast<int>(each.combinations.front().size());
      const auto kept = static_cast<int>(each.combinations.size());
      vectors_.begin_sample(each.slot);
      for (int i = 0; i < kept; ++i) vectors_.combine(spare + i, basis_, each.combinations[i]);
      for (int i = 0; i < kept; ++i) places.push_back(append(spare + i, each.slot, i));
    }
    const std::vector<double> numbers = vectors_.finish();
    auto place = places.begin();
    for (step::Restart& each : batch) {
      while (each.columns.size() < each.combinations.size()) each.columns.push_back(place++->column_in(numbers));
    }
  }

  std::vector<Moments> moments(std::span<const int> chosen, const MomentPlan& plan) override {
    std::vector<const double*> states;
    for (const int slot : chosen) {
      for (int state = 0; state < shape_.states; ++state)
        states.push_back(vectors_.vector(slot, kFirstFinished + state));
    }
    return reducer_.reduce(states, plan, stream_);
  }

  std::vector<double> amplitudes(int slot, int state) override {
    return stream_.download(vectors_.vector(slot, kFirstFinished + state), sites_);
  }

 private:
  /// Where the results of `append` will be.
  struct Appended {
    [[nodiscard]] std::vector<double> column_in(const std::vector<double>& numbers) const {
      return {numbers.begin() + column, numbers.begin() + column + length};
    }

    int square, column, length;
  };

  /// Makes `source` basis vector number `count`. Gram–Schmidt against all vectors at once leaves rounding errors along
  /// them, which a second pass removes.
  Appended append(int source, int slot, int count) {
    for (int pass = 0; pass < 2; ++pass) vectors_.remove_parts(source, basis_, count);
    const int square = vectors_.normalise(basis_ + count, source);
    vectors_.multiply(kWork, basis_ + count, targets_[slot]);
    return {square, vectors_.overlaps(kWork, basis_, count + 1), count + 1};
  }

  SlotShape shape_;
  int sites_;
  int basis_;  ///< the number of its first vector
  std::vector<double> targets_;
  Stream stream_;
  BatchVectors<double> vectors_;
  BatchFactor<float> factor_;
  MomentReducer reducer_;
};

}  // namespace

int batch_slots(const Gpu& gpu, int size) {
  // The launches with the fewest blocks have one for each sample, so four for each multiprocessor fill the device. For
  // larger lattices those launches weigh less, and the batch falls as the factor's panels grow in number.
  constexpr int kMostSlots = 4;
  constexpr int kSizeOfFullBatch = 20;
  const double share = std::min(1.0, std::pow(static_cast<double>(kSizeOfFullBatch) / size, 2));
  return static_cast<int>(std::ceil(kMostSlots * gpu.multiprocessors * share));
}

std::size_t batch_bytes(SlotShape shape, int slots) {
  // Planning a larger lattice only to refuse it would take long. The bytes grow as L⁴, and this is an upper bound.
  constexpr int kLargestPlanned = 200;
  constexpr std::size_t kMomentBytesPerSite = 3;  // the sums of all boxes larger than a site, with room to grow
  const std::size_t sites = site_count(shape.size);
  if (shape.size > kLargestPlanned) return slots * sites * (64 * shape.size + 8 * vectors_per_slot(shape));
  const std::shared_ptr<const FactorPlan> plan = cubic_plan(shape.size);
  return plan->table_bytes() + BatchVectors<double>::bytes(plan->sites(), 6 * sites, slots, vectors_per_slot(shape)) +
         slots * (BatchFactor<float>::bytes_per_slot(*plan) + kMomentBytesPerSite * shape.states * sites);
}

std::unique_ptr<GpuBatchBackend> make_batch_backend(const Gpu& gpu, SlotShape shape, int slots) {
  return std::make_unique<DeviceDirect>(gpu, shape, slots, cubic_hopping(shape.size));
}

}  // namespace mfss::cuda
