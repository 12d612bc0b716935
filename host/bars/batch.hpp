// Many endless bars of one width, side by side. Each keeps its own pace, so its result does not depend on the others.
#pragma once

#include <optional>
#include <variant>

#include "host/bars/pace.hpp"

namespace mfss::bars {

/// What a device supplies: CarriedVectors for each of its slots. All bars in one have the same kind of step.
class BatchVectors {
 public:
  struct Try {
    int slot = 0, steps = 0;
    std::int64_t first = 0;
    // The one says how to draw the steps, and the other holds their StepPlan's factors.
    const Bar* bar = nullptr;
    std::span<const double> factors = {};
  };

  virtual ~BatchVectors() = default;

  /// The slot's vectors become those that every bar starts with.
  virtual void restart(int slot) = 0;
  /// For at most one try in each slot. The result is good until the next call.
  virtual std::vector<Growth> try_steps(std::span<const Try> tries) = 0;
  virtual void accept(int slot) = 0;
};

class BatchDevice {
 public:
  virtual ~BatchDevice() = default;

  [[nodiscard]] virtual int slots() const = 0;
  // The same vectors for all bars of one kind, or none if the device cannot hold them.
  virtual BatchVectors* vectors_for(const Bar& bar) = 0;
  virtual BatchVectors* vectors_for(const Equations& equations, const StepPlan& plan) = 0;
};

class BarStream {
 public:
  virtual ~BarStream() = default;
  /// The next bar, which must last until it is finished. Nothing once there are no more.
  virtual std::optional<std::variant<const Bar*, const SparseBar*>> next(int slot) = 0;
  /// With BarRequest::walked, which is empty if the bar has a step that the batch cannot take.
  virtual void finished(int slot, std::vector<Stretch> walked) = 0;
  /// If true, the bars that are begun are dropped.
  virtual bool cancelled() = 0;
};

/// Walks each bar of the stream through its start, and then by this length.
void walk_in_batches(BatchDevice& device, BarStream& stream, int width, double length);

}  // namespace mfss::bars
