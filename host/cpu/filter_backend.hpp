#pragma once

#include <optional>
#include <vector>

#include "host/cpu/memory.hpp"
#include "host/cpu/stencil.hpp"
#include "host/measure/moments.hpp"
#include "host/solve/filter_backend.hpp"

namespace mfss::cpu {

/// The filter's operations on one core. It has a single slot, since a second sample would only share the cache; to use
/// all cores, give each thread a backend of its own.
class CpuFilterBackend final : public FilterBackend, public StateHolder {
 public:
  explicit CpuFilterBackend(SlotShape shape);

  /// The most memory that such a backend takes, the sample and its measurement included.
  static std::size_t bytes(SlotShape shape);

  [[nodiscard]] int slots() const override { return 1; }
  [[nodiscard]] SlotShape shape() const override { return shape_; }
  [[nodiscard]] std::size_t longest_advance() const override;

  void run(std::span<request::Load> batch) override;
  void run(std::span<request::Start> batch) override;
  void run(std::span<request::Probe> batch) override;
  void run(std::span<request::Advance> batch) override;
  void run(std::span<request::Extend> batch) override;
  void run(std::span<request::Ritz> batch) override;
  void run(std::span<request::Combine> batch) override;
  void run(std::span<request::Keep> batch) override;

  std::vector<Moments> moments(std::span<const int> slots, const MomentPlan& plan) override;
  std::vector<double> amplitudes(int slot, int state) override;

 private:
  [[nodiscard]] std::span<double> array(std::size_t number) const;
  [[nodiscard]] std::span<double> finished(int state) const { return array(3 + state); }
  [[nodiscard]] std::span<double> basis(std::size_t j) const { return array(3 + shape_.states + j); }
  [[nodiscard]] std::vector<const double*> basis_vectors(int first, int end) const;
  template <typename Visit>
  void for_each_site(Visit visit) const;
  void advance(std::span<const double> scales);
  void multiply();
  double normalise();
  [[nodiscard]] std::vector<double> unfolded(std::span<const double> folded) const;

  SlotShape shape_;
  FoldedLayout layout_;
  std::vector<std::vector<Segment>> schedules_;  ///< for 1, 2, … steps
  LargeArray memory_;
  std::span<double> diagonal_, current_, previous_;
};

}  // namespace mfss::cpu
