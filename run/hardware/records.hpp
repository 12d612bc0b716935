// From the keys of samples to their records.
#pragma once

#include "host/store/study.hpp"
#include "run/hardware/engine.hpp"

namespace mfss {

class SampleStream {
 public:
  virtual ~SampleStream() = default;
  /// Nothing once there are no more.
  virtual std::optional<SampleKey> next() = 0;
  /// Without a record if the engine has failed on the sample.
  virtual void finished(const SampleKey& key, std::optional<SampleRecord> record) = 0;
  /// Asked several times a second. If true, the engine returns and drops the samples that it has begun.
  virtual bool cancelled() = 0;
};

/// Computes every sample of the stream with an engine of this kind.
void compute_samples(const Study& study, const EngineSpec& spec, SampleStream& stream);

Eigenproblem problem_of(Sample sample, double target);

// The part for bars. Each takes a core, or a slot of a GPU's batch.
void compute_bars(const Study& study, const EngineSpec& spec, SampleStream& stream);
SampleRecord bar_record(const Study& study, const SampleKey& key, const std::function<bool()>& cancelled);
std::size_t bar_bytes(const EngineSpec& spec);
/// With its start, as that is at a transition.
inline double slices_in_bar(const EngineSpec& spec) { return (spec.bar_length + 20.0) * spec.size; }
double bar_cost(const EngineSpec& spec);
std::optional<std::string> why_bars_not_on_gpu(const EngineSpec& spec);
/// A user's bar is this much longer than the model's `bar_length`, in units of its width, and that start is dropped.
constexpr int dropped_length(int bar_length) { return (bar_length + 9) / 10; }

}  // namespace mfss
