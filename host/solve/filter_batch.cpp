// Gathers the requests of many samples into batches.
#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "host/model/sparse_hamiltonian.hpp"
#include "host/solve/filter.hpp"
#include "host/solve/filter_slot.hpp"

namespace mfss {
namespace {

struct InSlot {
  FilterSlot slot;
  std::optional<Task<Solution>> task;
  std::uint64_t products = 0;
};

class Batch {
 public:
  Batch(FilterBackend& backend, ProblemStream& stream) : backend_(backend), stream_(stream), samples_(backend.slots()) {
    for (int i = 0; i < backend.slots(); ++i) samples_[i].slot.index = i;
  }

  void solve() {
    while (!stream_.cancelled()) {
      // All that is cheap comes first, so that every slot has a polynomial to work on in the long call that follows.
      bool progress = true;
      while (progress && !stream_.cancelled()) {
        fill();
        progress = serve<request::Load, request::Start, request::Probe, request::Extend, request::Ritz,
                         request::Combine, request::Keep>();
        hand_over();
      }
      if (progress || !advance()) return;
    }
  }

 private:
  void fill() {
    for (InSlot& sample : samples_) {
      if (sample.task || exhausted_) continue;
      std::optional<Eigenproblem> problem = stream_.next();
      exhausted_ = !problem;
      if (!problem) return;
      const SlotShape shape = backend_.shape();
      if (problem->matrix->stencil_side != shape.size || problem->matrix->diagonal.size() != site_count(shape.size)) {
        throw std::invalid_argument(fmt::format("this backend takes potentials of {}³ sites only", shape.size));
      }
      sample.products = 0;
      sample.task.emplace(filtered_lanczos(sample.slot, shape, std::move(*problem))).handle().resume();
    }
  }

  template <typename Request>
  std::vector<Request> gather() {
    std::vector<Request> batch;
    for (const InSlot& sample : samples_) {
      if (!sample.task || sample.task->handle().done()) continue;
      if (const auto* wanted = std::get_if<Request>(&sample.slot.pending)) batch.push_back(*wanted);
    }
    return batch;
  }

  template <typename Request>
  bool serve_kind() {
    std::vector<Request> batch = gather<Request>();
    if (batch.empty()) return false;
    backend_.run(std::span(batch));
    for (Request& answered : batch) {
      InSlot& sample = samples_[answered.slot];
      if constexpr (std::is_same_v<Request, request::Probe>) sample.products += answered.steps;
      if constexpr (std::is_same_v<Request, request::Keep>) sample.products += 1;
      sample.slot.pending = std::move(answered);
      sample.slot.waiting.resume();
    }
    return true;
  }

  template <typename... Requests>
  bool serve() {
    bool any = false;
    ((any = serve_kind<Requests>() || any), ...);
    return any;
  }

  /// Polynomials much longer than the batch's usual one are cut into pieces, so that no sample holds up the others.
  bool advance() {
    std::vector<request::Advance> batch = gather<request::Advance>();
    if (batch.empty()) return false;
    std::vector<std::size_t> lengths;
    lengths.reserve(batch.size());
    for (const request::Advance& each : batch) lengths.push_back(each.scales.size());
    const auto usual = lengths.begin() + std::ssize(lengths) / 2;
    std::ranges::nth_element(lengths, usual);
    // Up to a quarter above the median, the others wait less than a second call would cost.
    const std::size_t longest = std::min(*usual + *usual / 4, backend_.longest_advance());

    for (request::Advance& piece : batch) piece.scales = piece.scales.first(std::min(piece.scales.size(), longest));
    backend_.run(std::span(batch));
    for (const request::Advance& piece : batch) {
      InSlot& sample = samples_[piece.slot];
      sample.products += piece.scales.size();
      auto& rest = std::get<request::Advance>(sample.slot.pending);
      rest = {rest.slot, rest.scales.subspan(piece.scales.size()), false};
      if (rest.scales.empty()) sample.slot.waiting.resume();
    }
    return true;
  }

  void hand_over() {
    std::vector<Solution> solutions;
    for (InSlot& sample : samples_) {
      if (!sample.task || !sample.task->handle().done()) continue;
      solutions.push_back(sample.task->result());
      solutions.back().products = sample.products;
      sample.task.reset();
    }
    if (!solutions.empty()) stream_.finished(solutions);
  }

  FilterBackend& backend_;
  ProblemStream& stream_;
  std::vector<InSlot> samples_;
  bool exhausted_ = false;
};

}  // namespace

void solve_filtered(FilterBackend& backend, ProblemStream& stream) { Batch(backend, stream).solve(); }

}  // namespace mfss
