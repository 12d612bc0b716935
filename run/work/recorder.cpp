#include "run/work/recorder.hpp"

#include <algorithm>
#include <utility>

#include "host/store/study.hpp"

namespace mfss {

Recorder::Recorder(std::filesystem::path folder, Study study) : folder_(std::move(folder)), study_(std::move(study)) {}

void Recorder::add(SampleSize size, SampleRecord record, double cost) {
  const std::scoped_lock lock(mutex_);
  unsaved_values_ += bytes_of(record) / sizeof(double);
  unsaved_[size].push_back(std::move(record));
  ++tally_.samples;
  tally_.cost += cost;
}

void Recorder::add_unsolved(std::string message) {
  constexpr std::size_t kMostUnsolved = 5;  // one may be an accident; so many mean that the model is too hard
  const std::scoped_lock lock(mutex_);
  tally_.errors.push_back(std::move(message));
  if (tally_.errors.size() >= kMostUnsolved) stop();
}

void Recorder::add_error(std::string message) {
  add_unsolved(std::move(message));
  stop();
}

void Recorder::add_timing(SampleSize size, Timing timing) {
  const std::scoped_lock lock(mutex_);
  timings_[size].seconds += timing.seconds;
  timings_[size].samples += timing.samples;
}

std::map<SampleSize, Timing> Recorder::timings() const {
  const std::scoped_lock lock(mutex_);
  return timings_;
}

Tally Recorder::tally() const {
  const std::scoped_lock lock(mutex_);
  Tally tally = tally_;
  tally.stopped = stopping_;
  return tally;
}

void Recorder::save_if_due() {
  constexpr std::size_t kMostValues = 4'000'000;  // 32 MB: more is not kept waiting in memory
  if (const std::scoped_lock lock(mutex_); Clock::now() - last_save_ < interval_ && unsaved_values_ < kMostValues)
    return;
  save();
  last_save_ = Clock::now();
  interval_ = std::min(2 * interval_, std::chrono::seconds(30));
}

void Recorder::save() {
  const std::scoped_lock saving(saving_);
  std::map<SampleSize, std::vector<SampleRecord>> batch;
  {
    const std::scoped_lock lock(mutex_);
    batch.swap(unsaved_);
    unsaved_values_ = 0;
  }
  for (auto& [size, records] : batch) {
    std::ranges::sort(records, {}, [](const SampleRecord& r) { return std::pair(r.index, r.control); });
    try {
      write_samples(folder_, study_, size, records);
    } catch (const std::exception& error) {
      const std::scoped_lock lock(mutex_);
      tally_.samples -= records.size();
      if (!stopping_.exchange(true) || tally_.errors.empty()) tally_.errors.emplace_back(error.what());
    }
  }
}

Autosave::Autosave(Recorder& recorder)
    : thread_([&recorder](const std::stop_token& end) {
        for (bool saved_on_stop = false; !end.stop_requested();) {
          if (recorder.stopping() && !std::exchange(saved_on_stop, true)) recorder.save();
          recorder.save_if_due();
          std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
      }) {}

}  // namespace mfss
