#include "host/cpu/filter_backend.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/cpu/moments_kernel.hpp"
#include "host/cpu/stencil.hpp"
#include "host/cpu/vector_kernels.hpp"
#include "host/model/hamiltonian.hpp"
#include "host/solve/dense.hpp"
#include "host/solve/start_vector.hpp"

namespace mfss::cpu {
namespace {

/// Arrays start a third of a page apart, so that a store to one is not mistaken for a conflict with loads from another.
std::size_t array_stride(const FoldedLayout& layout) { return (layout.length() + 511) / 512 * 512 + 168; }

std::size_t array_bytes(SlotShape shape, const FoldedLayout& layout) {
  return (3 + shape.states + shape.basis) * array_stride(layout) * sizeof(double);
}

/// The arrays lie far enough apart, with zeros between them.
std::span<double> padded(std::span<double> array) {
  return {array.data(), (array.size() + kVectorPadding - 1) / kVectorPadding * kVectorPadding};
}

}  // namespace

CpuFilterBackend::CpuFilterBackend(SlotShape shape)
    : shape_(shape),
      layout_(shape.size, simd_lanes()),
      memory_(array_bytes(shape, layout_)),
      diagonal_(array(0)),
      current_(array(1)),
      previous_(array(2)) {
  const Tiling tiling = choose_tiling(layout_);
  for (int steps = 1; steps <= tiling.outer.steps; ++steps) schedules_.push_back(schedule(layout_, tiling, steps));
}

std::size_t CpuFilterBackend::bytes(SlotShape shape) {
  return array_bytes(shape, FoldedLayout(shape.size, simd_lanes())) + 4 * site_count(shape.size) * sizeof(double);
}

std::size_t CpuFilterBackend::longest_advance() const {
  return schedules_.size() * (1 + 25'000'000 / site_count(shape_.size));
}

std::span<double> CpuFilterBackend::array(std::size_t number) const {
  return {memory_.as<double>() + number * array_stride(layout_), layout_.length()};
}

std::vector<const double*> CpuFilterBackend::basis_vectors(int first, int end) const {
  std::vector<const double*> vectors(end - first);
  for (int j = first; j < end; ++j) vectors[j - first] = basis(j).data();
  return vectors;
}

/// Calls visit(site number, its place in a folded array).
template <typename Visit>
void CpuFilterBackend::for_each_site(Visit visit) const {
  std::uint32_t site = 0;
  for (int half = 0; half < layout_.lanes; half += layout_.pieces) {
    for (std::size_t row = 0; row < layout_.length(); row += layout_.row_length()) {
      for (const int place : layout_.place) visit(site++, row + half + place);
    }
  }
}

void CpuFilterBackend::advance(std::span<const double> scales) {
  while (!scales.empty()) {
    const std::size_t steps = std::min(scales.size(), schedules_.size());
    run_segments(layout_, schedules_[steps - 1], scales.data(), diagonal_.data(), current_.data(), previous_.data());
    if (steps % 2 == 1) std::swap(current_, previous_);
    scales = scales.subspan(steps);
  }
}

/// x₋ = x, and x = Ax.
void CpuFilterBackend::multiply() {
  std::ranges::fill(previous_, 0.0);
  advance(std::array{1.0});
}

/// Returns the norm of x. If x cannot be normalised it is cleared, so that no NaN stays behind in a spare place.
double CpuFilterBackend::normalise() {
  const double norm = std::sqrt(dot(current_, current_.data()));
  if (norm > 0 && std::isfinite(norm)) {
    scale_add(1 / norm, current_, 0, current_.data());
  } else {
    std::ranges::fill(current_, 0.0);
  }
  return norm;
}

void CpuFilterBackend::run(std::span<request::Load> batch) {
  for (const request::Load& load : batch) {
    for_each_site([&](std::uint32_t site, std::size_t at) { diagonal_[at] = load.potential[site] - load.shift; });
  }
}

void CpuFilterBackend::run(std::span<request::Start> batch) {
  for (const request::Start& start : batch) {
    for_each_site([&](std::uint32_t site, std::size_t at) {
      current_[at] = start.amplitudes.empty() ? start_amplitude(start.seed, site) : start.amplitudes[site];
    });
  }
}

void CpuFilterBackend::run(std::span<request::Probe> batch) {
  for (request::Probe& probe : batch) {
    normalise();
    std::ranges::fill(previous_, 0.0);
    double coupling = 0;
    for (int step = 0; step < probe.steps; ++step) {
      scale_add(coupling, previous_, 0, previous_.data());
      advance(std::array{1.0});
      const double overlap = dot(previous_, current_.data());
      scale_add(-overlap, previous_, 1, current_.data());
      coupling = normalise();
      probe.result.diagonal.push_back(overlap);
      probe.result.coupling.push_back(coupling);
    }
  }
}

void CpuFilterBackend::run(std::span<request::Advance> batch) {
  for (const request::Advance& request : batch) {
    if (request.begins) std::ranges::fill(previous_, 0.0);
    advance(request.scales);
  }
}

void CpuFilterBackend::run(std::span<request::Extend> batch) {
  for (request::Extend& extend : batch) {
    const auto remove = [&](int first) {
      if (first == extend.count) return;
      const std::vector<const double*> vectors = basis_vectors(first, extend.count);
      std::vector<double> parts(vectors.size());
      overlaps(vectors, 1, padded(current_), parts.data());
      extend.overlap += parts.back();
      for (double& part : parts) part = -part;
      combine(vectors, 1, parts.data(), 1, padded(current_));
    };
    // The two newest vectors carry nearly all of the overlap. A second pass is needed only if the first one cancelled.
    remove(std::max(extend.first, extend.count - 2));
    const double before = dot(current_, current_.data());
    remove(extend.first);
    if (dot(current_, current_.data()) < before / 2) remove(extend.first);
    extend.norm = normalise();
    std::ranges::copy(current_, basis(extend.count).begin());
  }
}

void CpuFilterBackend::run(std::span<request::Ritz> batch) {
  for (request::Ritz& ritz : batch) ritz.result = diagonalise(*ritz.matrix);
}

void CpuFilterBackend::run(std::span<request::Combine> batch) {
  for (const request::Combine& own : batch)
    combine(basis_vectors(0, static_cast<int>(own.coefficients.size())), 1, own.coefficients.data(), 0,
            padded(current_));
}

void CpuFilterBackend::run(std::span<request::Keep> batch) {
  for (request::Keep& keep : batch) {
    const double norm = normalise();
    std::ranges::copy(current_, finished(keep.state).begin());
    multiply();
    std::swap(current_, previous_);  // x again, and Ax beside it
    keep.energy = dot(current_, previous_.data());
    scale_add(-keep.energy, current_, 1, previous_.data());
    keep.residual = norm > 0 && std::isfinite(norm) ? std::sqrt(dot(previous_, previous_.data())) : INFINITY;
  }
}

std::vector<double> CpuFilterBackend::amplitudes(int /*slot*/, int state) { return unfolded(finished(state)); }

std::vector<double> CpuFilterBackend::unfolded(std::span<const double> folded) const {
  std::vector<double> result(site_count(shape_.size));
  for_each_site([&](std::uint32_t site, std::size_t at) { result[site] = folded[at]; });
  return result;
}

std::vector<Moments> CpuFilterBackend::moments(std::span<const int> slots, const MomentPlan& plan) {
  std::vector<Moments> result;
  for (const int slot : slots) {
    for (int state = 0; state < shape_.states; ++state) result.push_back(box_moments(amplitudes(slot, state), plan));
  }
  return result;
}

}  // namespace mfss::cpu
