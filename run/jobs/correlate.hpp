// C(q, l) between neighbouring states of one sample, and between states of different samples: `mfss correlate`.
#pragma once

#include "fit/analysis/fit_output.hpp"
#include "host/model/sample.hpp"
#include "run/jobs/run.hpp"

namespace mfss {

struct CorrelationRequest {
  Study study;    ///< its energy is the target
  SampleKey key;  ///< of which the disorder and the index do not count
  std::vector<double> disorders;

  std::uint64_t samples = 100;  ///< even, since they are taken in pairs
  std::vector<double> q = default_q();
  std::vector<int> boxes;
  Hardware hardware;
};

std::vector<text::Option> correlation_options();
CorrelationRequest parse_correlation_request(const text::Settings& settings);

struct Correlation {
  /// A mean and its standard error. Both are NaN if a box is empty and q ≤ 0.
  struct Mean {
    double value = 0, error = 0;
  };

  double disorder = 0, q = 0;
  int box = 0;
  Mean within;   ///< the two states nearest the target, in each sample
  Mean between;  ///< the nearest states of samples 0 and 1, 2 and 3, and so on
};

/// The same for any number of threads. Of `options` it takes only the functions. Throws Stopped if told to stop.
std::vector<Correlation> correlate(const CorrelationRequest& request, const RunOptions& options = {});

Json to_json(const CorrelationRequest& request, const std::vector<Correlation>& correlations);
std::string to_text(const CorrelationRequest& request, const std::vector<Correlation>& correlations);

}  // namespace mfss
