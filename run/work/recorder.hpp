// Where the workers of one process leave their results.
#pragma once

#include <atomic>
#include <chrono>
#include <filesystem>
#include <mutex>
#include <thread>

#include "host/store/sample_file.hpp"
#include "mfss/run.hpp"

namespace mfss {

/// What a process has done so far.
struct Tally {
  std::uint64_t samples = 0;
  double cost = 0;  ///< nominal
  bool stopped = false;
  std::vector<std::string> errors;
};

class Recorder {
 public:
  Recorder(std::filesystem::path folder, Study study);

  // Any thread may call these.
  void add(SampleSize size, SampleRecord record, double cost);
  /// The run goes on for a few unsolved samples, so that one does not cost a campaign its night, and then stops.
  void add_unsolved(std::string message);
  /// Stops the run.
  void add_error(std::string message);
  void add_timing(SampleSize size, Timing timing);
  [[nodiscard]] std::map<SampleSize, Timing> timings() const;
  void stop() { stopping_ = true; }
  [[nodiscard]] bool stopping() const { return stopping_; }
  [[nodiscard]] Tally tally() const;

  /// Writes what has gathered: after one second, then at intervals that double up to half a minute.
  void save_if_due();
  /// A failure to write becomes an error of the run.
  void save();

 private:
  using Clock = std::chrono::steady_clock;

  std::filesystem::path folder_;
  Study study_;
  std::atomic<bool> stopping_ = false;
  Clock::time_point last_save_ = Clock::now();
  std::chrono::seconds interval_{1};
  std::mutex saving_;
  mutable std::mutex mutex_;
  std::map<SampleSize, std::vector<SampleRecord>> unsaved_;
  std::size_t unsaved_values_ = 0;
  Tally tally_;
  std::map<SampleSize, Timing> timings_;
};

/// A thread that saves when it is due, and at once when the run stops, since a kill often follows. A slow disk so holds
/// up nothing else.
class Autosave {
 public:
  explicit Autosave(Recorder& recorder);

 private:
  std::jthread thread_;
};

}  // namespace mfss
