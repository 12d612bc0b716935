// Davidson's steps on a GPU. Each is a few launches for the whole batch, and one wait for its numbers.
#include "cuda/direct_solver.hpp"

#include <bit>
#include <cmath>
#include <stdexcept>

#include "cuda/batch_panels.hpp"
#include "cuda/moments_kernel.hpp"
#include "host/measure/boxes.hpp"

namespace mfss::cuda {
namespace {

// The vectors of a slot. The finished states follow these two, and then the basis.
constexpr int kWork = 0, kResidual = 1, kFirstFinished = 2;

/// A Kramers pair of basis vectors takes two places.
int vectors_per_slot(SlotShape shape, bool kramers_pairs = false) {
  return kFirstFinished + shape.states +
         (shape.states > kMostStatesOneByOne ? 0 : shape.basis * (kramers_pairs ? 2 : 1));
}

template <typename Single>
std::size_t panel_bytes(const FactorPlan& plan, SlotShape shape, bool kramers_pairs = false) {
  return shape.states < kFewestStatesInBlock ? 0
                                             : BatchPanels<Single>::bytes_per_slot(plan, shape.states, kramers_pairs);
}

std::shared_ptr<const FactorPlan> plan_of(const Ordering& ordering) {
  return ordering.tables<FactorPlan>({}, [&] { return FactorPlan(*ordering.tree, *ordering.pattern); });
}

template <typename Scalar>
class DeviceDirect final : public GpuBatchBackendOf<Scalar> {
  // The scalars of the factor and of the vectors, as the kernels have them.
  using Single = std::conditional_t<kIsComplexScalar<Scalar>, Complex<float>, float>;
  using Number = Wide<Single>;

 public:
  /// Without `own_hops` all hops are 1.
  DeviceDirect(const Gpu& gpu, SlotShape shape, int slots, const HoppingPattern& hopping,
               std::shared_ptr<const FactorPlan> plan, bool own_hops, bool kramers_pairs)
      : shape_(shape),
        sites_(hopping.sites()),
        hops_(own_hops ? hopping.columns.size() : 0),
        basis_(kFirstFinished + shape.states),
        width_(kramers_pairs ? 2 : 1),
        targets_(slots),
        stream_(gpu.number),
        vectors_(hopping, own_hops, slots, vectors_per_slot(shape, kramers_pairs), stream_),
        factor_(std::move(plan), slots, stream_) {
    if (!own_hops) vectors_.load_hops(0, for_device(std::vector<Scalar>(hopping.columns.size(), 1)));
    if (shape.states >= kFewestStatesInBlock)
      panels_.emplace(factor_, vectors_, kFirstFinished, hopping.columns.size(), shape.states, kramers_pairs, slots,
                      stream_);
  }

  [[nodiscard]] int slots() const override { return static_cast<int>(targets_.size()); }
  [[nodiscard]] SlotShape shape() const override { return shape_; }
  [[nodiscard]] bool has_kramers_pairs() const override { return width_ == 2; }

  void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) override {
    std::vector<FactorJob> jobs;
    for (const step::Factorise& each : batch) {
      if (each.new_sample) load(each);
      targets_[each.slot] = each.target;
      jobs.push_back({each.slot, each.shift});
    }
    const std::optional<std::vector<unsigned>> below = factor_.factorise(jobs, vectors_.matrices(), cancelled);
    for (std::size_t i = 0; below && i < batch.size(); ++i) batch[i].result = {true, (*below)[i]};
  }

  void run(std::span<step::ExpandOf<Scalar>> batch) override {
    std::vector<FactorJob> jobs;
    for (const step::ExpandOf<Scalar>& each : batch) {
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
    for (const step::ExpandOf<Scalar>& each : batch) {
      vectors_.begin_sample(each.slot);
      places.push_back(append(kWork, each.slot, each.count));
    }
    const std::vector<Scalar> numbers = finish();
    for (std::size_t i = 0; i < batch.size(); ++i) {
      batch[i].norm = std::sqrt(std::real(numbers[places[i].square]));
      batch[i].column = places[i].column_in(numbers);
    }
  }

  void run(std::span<step::EvaluateOf<Scalar>> batch) override {
    struct Places {
      int square, energy, residual_square;
    };
    std::vector<Places> places;
    for (const step::EvaluateOf<Scalar>& each : batch) {
      const int state = kFirstFinished + each.state;
      vectors_.begin_sample(each.slot);
      vectors_.combine(state, basis_, for_device(each.coefficients));
      const int square = vectors_.normalise(state, state);
      vectors_.multiply(kResidual, state, targets_[each.slot]);
      const int energy = vectors_.remove_parts(kResidual, state, 1);
      places.push_back({square, energy, vectors_.overlaps(kResidual, kResidual, 1)});
    }
    const std::vector<Scalar> numbers = finish();
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const auto [square, energy, residual_square] = places[i];
      const double length = std::real(numbers[square]);
      const bool is_state = length > 0 && std::isfinite(length);
      batch[i].result = {std::real(numbers[energy]),
                         is_state ? std::sqrt(std::real(numbers[residual_square])) : INFINITY};
    }
  }

  void run(std::span<step::RestartOf<Scalar>> batch) override {
    std::vector<Appended> places;
    for (const step::RestartOf<Scalar>& each : batch) {
      const int spare = basis_ + static_cast<int>(each.combinations.front().size());
      const auto kept = static_cast<int>(each.combinations.size());
      vectors_.begin_sample(each.slot);
      for (int i = 0; i < kept; ++i) vectors_.combine(spare + i, basis_, for_device(each.combinations[i]));
      for (int i = 0; i < kept; ++i) places.push_back(append(spare + i, each.slot, i));
    }
    const std::vector<Scalar> numbers = finish();
    auto place = places.begin();
    for (step::RestartOf<Scalar>& each : batch) {
      while (each.columns.size() < each.combinations.size()) each.columns.push_back(place++->column_in(numbers));
    }
  }

  [[nodiscard]] bool has_panels() const override { return panels_.has_value(); }
  void run(std::span<step::OnPanels> batch) override { panels_->run(batch, targets_); }

  std::vector<Moments> moments(std::span<const int> chosen, const MomentPlan& plan) override {
    std::vector<const double*> states;
    for (const int slot : chosen) {
      for (int state = 0; state < shape_.states; ++state) states.push_back(parts_of(slot, state));
    }
    return reducer_.reduce_cells(states, static_cast<int>(state_length() / cell_count(plan.size, plan.dimension)), plan,
                                 stream_);
  }

  std::vector<double> amplitudes(int slot, int state) override {
    return stream_.download(parts_of(slot, state), state_length());
  }

 private:
  /// Where the results of `append` will be.
  struct Appended {
    [[nodiscard]] std::vector<Scalar> column_in(const std::vector<Scalar>& numbers) const {
      return {numbers.begin() + column, numbers.begin() + column + length};
    }

    int square, column, length;
  };

  /// Complex numbers go through a copy, since the device's are aligned more strictly.
  static std::vector<Number> for_device(std::span<const Scalar> values) {
    std::vector<Number> numbers(values.size());
    std::ranges::transform(values, numbers.begin(), [](Scalar value) { return std::bit_cast<Number>(value); });
    return numbers;
  }

  std::vector<Scalar> finish() {
    const std::vector<Number> numbers = vectors_.finish();
    std::vector<Scalar> values(numbers.size());
    std::ranges::transform(numbers, values.begin(), [](Number number) { return std::bit_cast<Scalar>(number); });
    return values;
  }

  /// In doubles.
  [[nodiscard]] std::size_t state_length() const { return sites_ * kDoublesIn<Scalar>; }
  [[nodiscard]] double* parts_of(int slot, int state) const {
    return reinterpret_cast<double*>(vectors_.vector(slot, kFirstFinished + state));
  }

  void load(const step::Factorise& sample) {
    if (std::ssize(sample.potential) != sites_ ||
        (sample.matrix == nullptr ? 0 : sample.matrix->hops<Scalar>().size()) != hops_)
      throw std::invalid_argument("the matrix is not of the backend's size and kind");
    vectors_.load_potential(sample.slot, sample.potential);
    if (hops_ > 0) vectors_.load_hops(sample.slot, for_device(sample.matrix->hops<Scalar>()));
  }

  /// Makes `source` basis vector number `count`. Gram–Schmidt against all vectors at once leaves rounding errors along
  /// them, which a second pass removes.
  Appended append(int source, int slot, int count) {
    const int known = width_ * count;
    for (int pass = 0; pass < 2; ++pass) vectors_.remove_parts(source, basis_, known);
    const int square = vectors_.normalise(basis_ + known, source);
    if (has_kramers_pairs()) vectors_.reverse_time(basis_ + known + 1, basis_ + known);
    vectors_.multiply(kWork, basis_ + known, targets_[slot]);
    return {square, vectors_.overlaps(kWork, basis_, known + width_), known + width_};
  }

  SlotShape shape_;
  int sites_;
  std::size_t hops_;  ///< that each sample brings
  int basis_;         ///< the number of its first vector
  int width_;         ///< the places that a basis vector takes
  std::vector<double> targets_;
  Stream stream_;
  BatchVectors<Number> vectors_;
  BatchFactor<Single> factor_;
  std::optional<BatchPanels<Single>> panels_;
  MomentReducer reducer_;
};

constexpr std::size_t kMomentBytesPerSite = 3;  // the sums of all boxes larger than a site, with room to grow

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
  const std::size_t sites = site_count(shape.size);
  if (shape.size > kLargestPlanned) return slots * sites * (64 * shape.size + 8 * vectors_per_slot(shape));
  const std::shared_ptr<const FactorPlan> plan = cubic_plan(shape.size);
  return plan->table_bytes() + BatchVectors<double>::bytes(plan->sites(), 6 * sites, slots, vectors_per_slot(shape)) +
         slots * (BatchFactor<float>::bytes_per_slot(*plan) + panel_bytes<float>(*plan, shape) +
                  kMomentBytesPerSite * shape.states * sites);
}

std::unique_ptr<GpuBatchBackend> make_batch_backend(const Gpu& gpu, SlotShape shape, int slots) {
  return std::make_unique<DeviceDirect<double>>(gpu, shape, slots, cubic_hopping(shape.size), cubic_plan(shape.size),
                                                false, false);
}

std::size_t batch_bytes(const Ordering& ordering, bool is_complex, bool kramers_pairs, SlotShape shape, int slots) {
  const std::shared_ptr<const FactorPlan> plan = plan_of(ordering);
  const std::size_t hops = ordering.pattern->columns.size();
  const auto bytes = [&]<typename Single>(Single /*kind*/) {
    // In two dimensions the larger boxes are more than twice as many for each site as in three.
    return BatchVectors<Wide<Single>>::bytes(plan->sites(), hops, slots, vectors_per_slot(shape, kramers_pairs)) +
           slots * (BatchFactor<Single>::bytes_per_slot(*plan) + panel_bytes<Single>(*plan, shape, kramers_pairs) +
                    hops * sizeof(Wide<Single>) + 3 * kMomentBytesPerSite * shape.states * plan->sites());
  };
  return plan->table_bytes() + (is_complex ? bytes(Complex<float>()) : bytes(0.0F));
}

template <typename Scalar>
std::unique_ptr<GpuBatchBackendOf<Scalar>> make_batch_backend(const Gpu& gpu, const Ordering& ordering,
                                                              bool kramers_pairs, SlotShape shape, int slots) {
  return std::make_unique<DeviceDirect<Scalar>>(gpu, shape, slots, *ordering.pattern, plan_of(ordering), true,
                                                kramers_pairs);
}

template std::unique_ptr<GpuBatchBackendOf<double>> make_batch_backend(const Gpu&, const Ordering&, bool, SlotShape,
                                                                       int);
template std::unique_ptr<GpuBatchBackendOf<ComplexNumber>> make_batch_backend(const Gpu&, const Ordering&, bool,
                                                                              SlotShape, int);

}  // namespace mfss::cuda
