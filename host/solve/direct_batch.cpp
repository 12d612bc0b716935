// Gathers the steps of many samples' iterations into batches.
#include <algorithm>
#include <stdexcept>

#include "host/solve/davidson.hpp"

namespace mfss {
namespace {

template <typename Scalar>
class DirectBatch {
 public:
  DirectBatch(BatchBackendOf<Scalar>& backend, ProblemStream& stream, const Continuation& continuation)
      : backend_(backend),
        stream_(stream),
        wanted_{backend.shape().states, backend.has_kramers_pairs(), continuation,
                backend.has_panels() && continuation.known_states == 0, backend.has_exact_factor()},
        samples_(backend.slots()) {
    for (int i = 0; i < backend.slots(); ++i) samples_[i].slot.index = i;
  }

  void solve() {
    while (!cancelled_()) {
      // The cheap steps come first, so that every sample that is iterating takes part in the solve that follows.
      if (serve<step::RestartOf<Scalar>>() || serve<step::EvaluateOf<Scalar>>() ||
          serve<step::OnPanels>(is_without_solve))
        continue;
      // A factorisation costs about as many launches for one sample as for all, so it waits until half of the slots
      // need one. The slower samples then go on beside the new ones.
      const auto iterating = std::ranges::count_if(samples_, waits_for<step::ExpandOf<Scalar>>) +
                             std::ranges::count_if(samples_, waits_for<step::OnPanels>);
      if (2 * iterating <= backend_.slots()) {
        hand_over();
        fill();
        if (serve<step::Factorise>()) continue;
      }
      if (!serve<step::ExpandOf<Scalar>>() && !serve<step::OnPanels>()) break;
    }
    hand_over();
  }

 private:
  struct InSlot {
    DavidsonSlot<Scalar> slot;
    std::optional<Task<Solution>> task;
  };

  template <typename Step>
  static bool waits_for(const InSlot& sample) {
    return sample.task && !sample.task->handle().done() && std::holds_alternative<Step>(sample.slot.pending);
  }

  static bool is_without_solve(const InSlot& sample) {
    return waits_for<step::OnPanels>(sample) &&
           std::get<step::OnPanels>(sample.slot.pending).operations.front().kind != PanelOperation::Kind::solve;
  }

  void fill() {
    for (InSlot& sample : samples_) {
      if (sample.task || exhausted_ || cancelled_()) continue;
      std::optional<Eigenproblem> problem = stream_.next();
      exhausted_ = !problem;
      if (!problem) return;
      if (problem->matrix->stencil_side > 0 && problem->matrix->diagonal.size() != site_count(backend_.shape().size))
        throw std::invalid_argument("the potential is not of the backend's lattice size");
      sample.task.emplace(davidson(sample.slot, wanted_, std::move(*problem))).handle().resume();
    }
  }

  /// Whether any sample waited for this kind of step.
  template <typename Step>
  bool serve(bool (*is_served)(const InSlot&) = waits_for<Step>) {
    std::vector<Step> batch;
    for (InSlot& sample : samples_) {
      if (is_served(sample)) batch.push_back(std::move(std::get<Step>(sample.slot.pending)));
    }
    if (batch.empty()) return false;
    if constexpr (std::is_same_v<Step, step::Factorise>) {
      backend_.run(std::span(batch), cancelled_);
    } else {
      backend_.run(std::span(batch));
    }
    for (Step& answered : batch) {
      DavidsonSlot<Scalar>& slot = samples_[answered.slot].slot;
      slot.pending = std::move(answered);
      slot.waiting.resume();
    }
    return true;
  }

  /// A sample whose factorisation was cancelled has not failed, and is dropped.
  void hand_over() {
    std::vector<Solution> solutions;
    for (InSlot& sample : samples_) {
      if (!sample.task || !sample.task->handle().done()) continue;
      Solution solution = sample.task->result();
      sample.task.reset();
      if (solution.converged || !cancelled_()) solutions.push_back(std::move(solution));
    }
    if (!solutions.empty()) stream_.finished(solutions);
  }

  BatchBackendOf<Scalar>& backend_;
  ProblemStream& stream_;
  Wanted wanted_;
  std::function<bool()> cancelled_ = [stream = &stream_] { return stream->cancelled(); };
  std::vector<InSlot> samples_;
  bool exhausted_ = false;
};

}  // namespace

template <typename Scalar>
void solve_in_batches(BatchBackendOf<Scalar>& backend, ProblemStream& stream, const Continuation& continuation) {
  DirectBatch<Scalar>(backend, stream, continuation).solve();
}

template void solve_in_batches(BatchBackendOf<double>&, ProblemStream&, const Continuation&);
template void solve_in_batches(BatchBackendOf<ComplexNumber>&, ProblemStream&, const Continuation&);

}  // namespace mfss
