#include "cuda/batch_vectors.hpp"

#include <stdexcept>

namespace mfss::cuda {
namespace {

/// A multiple of 32, for aligned loads.
std::size_t vector_stride(int sites) { return static_cast<std::size_t>(sites + 31) / 32 * 32; }

}  // namespace

template <typename W>
BatchVectors<W>::BatchVectors(const HoppingPattern& hopping, bool own_hops, int slots, int vectors_per_slot,
                              const Stream& stream)
    : stream_(stream), hops_(hopping.columns.size()) {
  const int sites = hopping.sites();
  const std::size_t vectors = static_cast<std::size_t>(slots) * vectors_per_slot;
  view_ = {.matrices = {.sites = sites,
                        .starts = memory_.copy_of(hopping.starts, stream),
                        .columns = memory_.copy_of(hopping.columns, stream),
                        .potentials = memory_.make<double>(static_cast<std::size_t>(slots) * sites),
                        .hops = memory_.make<W>((own_hops ? slots : 1) * hops_),
                        .hop_stride = own_hops ? hops_ : 0},
           .vectors = memory_.make<W>(vectors * vector_stride(sites)),
           .stride = vector_stride(sites),
           .per_slot = vectors_per_slot,
           .partial_sums = memory_.make<W>(vectors * chunks_of(sites))};
}

template <typename W>
std::size_t BatchVectors<W>::bytes(int sites, std::size_t hops, int slots, int vectors_per_slot) {
  // A restart notes the most: a dozen jobs and three numbers for each vector, for each of the vectors that it keeps.
  const std::size_t noted = vectors_per_slot * (12 * sizeof(BasisJob) + 3 * vectors_per_slot * sizeof(W));
  return (sites + 1 + hops) * sizeof(int) + hops * sizeof(W) +
         slots * (sites * sizeof(double) + vectors_per_slot * (vector_stride(sites) + chunks_of(sites)) * sizeof(W) +
                  noted);
}

template <typename W>
void BatchVectors<W>::load_potential(int slot, std::span<const double> potential) {
  stream_.upload(potential, view_.matrices.potentials + static_cast<std::size_t>(slot) * view_.matrices.sites);
}

template <typename W>
void BatchVectors<W>::load_hops(int slot, std::span<const W> hops) {
  stream_.upload(hops, view_.matrices.hops + slot * view_.matrices.hop_stride);
}

template <typename W>
void BatchVectors<W>::begin_sample(int slot) {
  slot_ = slot;
  next_step_ = 0;
}

template <typename W>
void BatchVectors<W>::note(BasisKernel kernel, BasisJob job) {
  if (next_step_ == steps_.size()) steps_.push_back({kernel});
  Step& step = steps_[next_step_++];
  if (step.kernel != kernel) throw std::logic_error("the samples of a batch are out of step");
  job.slot = slot_;
  if (kernel == BasisKernel::start || kernel == BasisKernel::multiply || job.count > 0) step.jobs.push_back(job);
}

template <typename W>
void BatchVectors<W>::start(int target, std::uint32_t seed) {
  note(BasisKernel::start, {.target = target, .first = static_cast<int>(seed)});
}

template <typename W>
int BatchVectors<W>::overlaps(int source, int first, int count) {
  const auto place = static_cast<int>(numbers_.size());
  numbers_.resize(place + count);
  note(BasisKernel::overlaps, {.source = source, .first = first, .count = count, .numbers = place});
  return place;
}

template <typename W>
void BatchVectors<W>::combine(int target, int first, std::span<const W> coefficients) {
  note(BasisKernel::combine, {.target = target,
                              .first = first,
                              .count = static_cast<int>(coefficients.size()),
                              .numbers = static_cast<int>(numbers_.size())});
  numbers_.insert(numbers_.end(), coefficients.begin(), coefficients.end());
}

template <typename W>
int BatchVectors<W>::remove_parts(int target, int first, int count) {
  const int parts = overlaps(target, first, count);
  note(BasisKernel::subtract, {.target = target, .first = first, .count = count, .numbers = parts});
  return parts;
}

template <typename W>
int BatchVectors<W>::normalise(int target, int source) {
  const int square = overlaps(source, source, 1);
  note(BasisKernel::normalise, {.target = target, .source = source, .count = 1, .numbers = square});
  return square;
}

template <typename W>
void BatchVectors<W>::multiply(int target, int source, double shift) {
  note(BasisKernel::multiply, {.target = target, .source = source, .shift = shift});
}

template <typename W>
void BatchVectors<W>::reverse_time(int target, int source) {
  note(BasisKernel::reverse_time, {.target = target, .source = source, .count = 1});
}

template <typename W>
void BatchVectors<W>::run() {
  std::vector<BasisJob> jobs;
  for (const Step& step : steps_) jobs.insert(jobs.end(), step.jobs.begin(), step.jobs.end());
  const BasisJob* on_device = job_memory_.filled_with(jobs, stream_);
  view_.numbers = number_memory_.room_for<W>(numbers_.size());
  stream_.upload<W>(numbers_, view_.numbers);
  for (const Step& step : steps_) {
    if (!step.jobs.empty()) run_basis_kernel<W>(step.kernel, view_, step.jobs, on_device, hops_, stream_);
    on_device += step.jobs.size();
  }
  steps_.clear();
  numbers_.clear();
}

template <typename W>
std::vector<W> BatchVectors<W>::finish() {
  const std::size_t count = numbers_.size();
  run();
  return stream_.download(view_.numbers, count);
}

template class BatchVectors<double>;
template class BatchVectors<Complex<double>>;

}  // namespace mfss::cuda
