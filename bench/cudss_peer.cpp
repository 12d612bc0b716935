#include <cudss.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iostream>

#include "cuda/batch_vectors.hpp"
#include "cudss_peer.hpp"
#include "host/model/sample.hpp"
#include "shift_invert.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

void require(cudssStatus_t status, const char* what) {
  if (status != CUDSS_STATUS_SUCCESS)
    throw std::runtime_error(fmt::format("{} failed with status {}", what, static_cast<int>(status)));
}

#define MFSS_CUDSS(name, ...) require(name(__VA_ARGS__), #name)

/// A uniform batch: one pattern, with the values of the matrices and of the vectors one after another. It is symmetric
/// indefinite in double precision, without iterative refinement.
class CudssFactor {
 public:
  CudssFactor(const HoppingPattern& hopping, const std::vector<int>* ordering, int slots, const cuda::Stream& stream)
      : stream_(stream), sites_(hopping.sites()), slots_(slots) {
    std::vector<int> columns;
    for (int site = 0; site < sites_; ++site) {
      columns.push_back(site);
      std::copy_if(hopping.columns.begin() + hopping.starts[site], hopping.columns.begin() + hopping.starts[site + 1],
                   std::back_inserter(columns), [&](int other) { return other > site; });
      std::sort(columns.begin() + starts_.back(), columns.end());
      starts_.push_back(static_cast<int>(columns.size()));
    }
    entries_.assign(slots * columns.size(), 1.0);
    values_ = memory_.copy_of(entries_, stream);
    given_ = memory_.make<double>(static_cast<std::size_t>(slots) * sites_);
    solved_ = memory_.make<double>(static_cast<std::size_t>(slots) * sites_);

    cudssHandle_t handle = nullptr;
    MFSS_CUDSS(cudssCreate, &handle);
    handle_.reset(handle, cudssDestroy);
    MFSS_CUDSS(cudssSetStream, handle, stream);
    cudssConfig_t config = nullptr;
    MFSS_CUDSS(cudssConfigCreate, &config);
    config_.reset(config, cudssConfigDestroy);
    if (slots > 1) MFSS_CUDSS(cudssConfigSet, config, CUDSS_CONFIG_UBATCH_SIZE, &slots, sizeof(slots));
    cudssData_t data = nullptr;
    MFSS_CUDSS(cudssDataCreate, handle, &data);
    data_.reset(data, [handle](cudssData_t own) { cudssDataDestroy(handle, own); });
    if (ordering != nullptr)
      MFSS_CUDSS(cudssDataSet, handle, data, CUDSS_DATA_USER_PERM, ordering->data(), ordering->size() * sizeof(int));
    cudssMatrix_t matrix = nullptr;
    MFSS_CUDSS(cudssMatrixCreateCsr, &matrix, sites_, sites_, std::ssize(columns), memory_.copy_of(starts_, stream),
               nullptr, memory_.copy_of(columns, stream), values_, CUDSS_R_32I, CUDSS_R_32I, CUDSS_R_64F,
               CUDSS_MTYPE_SYMMETRIC, CUDSS_MVIEW_UPPER, CUDSS_BASE_ZERO);
    matrix_.reset(matrix, cudssMatrixDestroy);
    for (const auto& [owner, values] : {std::pair(&right_side_, given_), {&solution_, solved_}}) {
      MFSS_CUDSS(cudssMatrixCreateDn, &matrix, sites_, 1, sites_, values, CUDSS_R_64F, CUDSS_LAYOUT_COL_MAJOR);
      owner->reset(matrix, cudssMatrixDestroy);
    }
    stream.wait();
    execute(CUDSS_PHASE_ANALYSIS);
  }

  void set_potential(int slot, const std::vector<double>& potential) {
    for (int site = 0; site < sites_; ++site)
      entries_[static_cast<std::size_t>(slot) * starts_.back() + starts_[site]] = potential[site];
  }

  void factorise() {
    stream_.upload<double>(entries_, values_);
    execute(CUDSS_PHASE_FACTORIZATION);
  }

  void solve(cuda::SlotVectors<double> from, cuda::SlotVectors<double> to) {
    copy({given_, static_cast<std::size_t>(sites_)}, from);
    execute(CUDSS_PHASE_SOLVE);
    copy(to, {solved_, static_cast<std::size_t>(sites_)});
  }

 private:
  void execute(int phase) {
    MFSS_CUDSS(cudssExecute, handle_.get(), phase, config_.get(), data_.get(), matrix_.get(), solution_.get(),
               right_side_.get());
  }

  void copy(cuda::SlotVectors<double> to, cuda::SlotVectors<double> from) const {
    cuda::check(cudaMemcpy2DAsync(to.first, to.stride * sizeof(double), from.first, from.stride * sizeof(double),
                                  sites_ * sizeof(double), slots_, cudaMemcpyDeviceToDevice, stream_),
                "cudaMemcpy2DAsync");
  }

  const cuda::Stream& stream_;
  int sites_, slots_;
  std::vector<int> starts_{0};  ///< of the upper triangle's rows, each of which begins on the diagonal
  std::vector<double> entries_;
  cuda::DeviceArrays memory_;
  double *values_, *given_, *solved_;
  std::shared_ptr<cudssContext> handle_;
  std::shared_ptr<cudssConfig> config_;
  std::shared_ptr<cudssData> data_;
  std::shared_ptr<cudssMatrix> matrix_, right_side_, solution_;
};

/// The vectors are worked on by our own batched kernels, so only the factorisation differs from our solver's.
class ShiftInvert {
 public:
  ShiftInvert(const cuda::Gpu& gpu, int size, double disorder, const std::vector<int>* ordering, int slots)
      : key_{1, Distribution::box, size, disorder},
        slots_(slots),
        hopping_(cubic_hopping(size)),
        stream_(gpu.number),
        vectors_(hopping_, false, slots, kBasis + kMostSteps + 1, stream_),
        factor_(hopping_, ordering, slots, stream_) {
    vectors_.load_hops(0, std::vector(hopping_.columns.size(), 1.0));
  }

  /// Finds the state nearest zero of the next samples, and gives the largest residual.
  double solve_batch() {
    for (int slot = 0; slot < slots_; ++slot, ++key_.index) {
      const std::vector<double> potential = draw_potential(key_);
      factor_.set_potential(slot, potential);
      vectors_.load_potential(slot, potential);
      vectors_.begin_sample(slot);
      vectors_.start(kWork, 0);
      vectors_.normalise(kBasis, kWork);
    }
    vectors_.run();
    factor_.factorise();
    std::vector<Tridiagonal> matrices(slots_);
    std::vector<std::vector<double>> states(slots_);
    for (int step = 0; std::ranges::any_of(states, &std::vector<double>::empty); ++step) {
      if (step == kMostSteps) throw std::runtime_error("shift-invert Lanczos did not converge");
      lanczos_step(step, matrices, states);
    }
    return worst_residual(states);
  }

 private:
  static constexpr int kWork = 0, kState = 1, kBasis = 2;
  static constexpr int kMostSteps = 32;  ///< it usually takes 12

  void lanczos_step(int step, std::vector<Tridiagonal>& matrices, std::vector<std::vector<double>>& states) {
    factor_.solve(vectors_.of_all_slots(kBasis + step), vectors_.of_all_slots(kWork));
    std::vector<std::pair<int, int>> places(slots_);
    for (int slot = 0; slot < slots_; ++slot) {
      if (!states[slot].empty()) continue;
      vectors_.begin_sample(slot);
      places[slot].first = vectors_.remove_parts(kWork, kBasis, step + 1) + step;
      vectors_.remove_parts(kWork, kBasis, step + 1);
      places[slot].second = vectors_.normalise(kBasis + step + 1, kWork);
    }
    const std::vector<double> numbers = vectors_.finish();
    for (int slot = 0; slot < slots_; ++slot) {
      if (!states[slot].empty()) continue;
      matrices[slot].diagonal.push_back(numbers[places[slot].first]);
      matrices[slot].coupling.push_back(std::sqrt(numbers[places[slot].second]));
      states[slot] = converged_state(matrices[slot]);
    }
  }

  double worst_residual(const std::vector<std::vector<double>>& states) {
    std::vector<int> squares(slots_);
    for (int slot = 0; slot < slots_; ++slot) {
      vectors_.begin_sample(slot);
      vectors_.combine(kState, kBasis, states[slot]);
      vectors_.normalise(kState, kState);
      vectors_.multiply(kWork, kState, 0);
      vectors_.remove_parts(kWork, kState, 1);
      squares[slot] = vectors_.overlaps(kWork, kWork, 1);
    }
    const std::vector<double> numbers = vectors_.finish();
    double worst = 0;
    for (const int square : squares) worst = std::max(worst, std::sqrt(numbers[square]));
    return worst;
  }

  SampleKey key_;
  int slots_;
  HoppingPattern hopping_;
  cuda::Stream stream_;
  cuda::BatchVectors<double> vectors_;
  CudssFactor factor_;
};

}  // namespace

PeerResult time_cudss(const cuda::Gpu& gpu, int size, double disorder, int most_slots, double most_seconds) {
  constexpr int kGrowth = 4;
  PeerResult best;
  for (const std::vector<int>* ordering : {static_cast<const std::vector<int>*>(nullptr), &dissect(size)->site_at}) {
    double batch_seconds = 0;
    for (int slots = 1, last = 0; last < most_slots && 2 * kGrowth * batch_seconds < most_seconds;
         last = std::exchange(slots, std::min(kGrowth * slots, most_slots))) {
      const std::string settings = fmt::format("{} ordering, batch of {}", ordering == nullptr ? "its" : "our", slots);
      try {
        ShiftInvert peer(gpu, size, disorder, ordering, slots);
        double residual = peer.solve_batch();  // to warm up
        double seconds = 0;
        int batches = 0;
        for (; seconds < most_seconds / 16; ++batches)
          seconds += seconds_of([&] { residual = std::max(residual, peer.solve_batch()); });
        batch_seconds = seconds / batches;
        if (slots / batch_seconds > best.states_per_second) best = {slots / batch_seconds, residual, settings};
      } catch (const std::runtime_error& error) {  // its factor is several times ours, so a batch may not fit
        std::cerr << fmt::format("cuDSS at L = {} with {}: {}\n", size, settings, error.what());
        break;
      }
    }
  }
  return best;
}

}  // namespace mfss::bench
