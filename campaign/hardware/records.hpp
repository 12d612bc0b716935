// What a run needs of an engine: it turns keys into records.
#pragma once

#include "campaign/hardware/engine.hpp"
#include "host/store/model.hpp"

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

class RecordEngine {
 public:
  virtual ~RecordEngine() = default;
  virtual void run(SampleStream& stream) = 0;
  /// Samples that it works on side by side.
  [[nodiscard]] virtual int slots() const = 0;
};

/// `model` must outlive it.
std::unique_ptr<RecordEngine> make_record_engine(const StoreModel& model, const EngineSpec& spec);

inline double control_of(const SampleKey& key) { return key.scanned_energy.value_or(key.disorder); }

}  // namespace mfss
