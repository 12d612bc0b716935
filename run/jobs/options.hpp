// The options of runs and single samples, as the command line and Python share them.
#pragma once

#include "host/model/sample.hpp"
#include "host/store/study.hpp"
#include "host/text/settings.hpp"
#include "run/jobs/run.hpp"

namespace mfss {

text::Option threads_option();
int parse_threads(const text::Settings& settings);

std::vector<text::Option> hardware_options();
Hardware parse_hardware(const text::Settings& settings);

/// Seconds, a number with one of the units s, m, h and d, or H:MM:SS.
std::optional<double> parse_time(const text::Settings& settings, const std::string& name);

/// The folder, the hardware, the shard, the time limit and the budget.
RunOptions parse_run_options(const text::Settings& settings);

text::Option symmetry_option();
text::Option dimension_option();

text::Option model_option();

/// One sample, and the study that it belongs to.
struct ChosenSample {
  Study study;  ///< its energy is the target
  SampleKey key;
};

/// From the size, the seed, the model, the energy and the index, with the first of these values of the control
/// parameter. They are all checked, and rounded as a campaign's are.
ChosenSample parse_sample(const text::Settings& settings, std::vector<double>& controls);
/// With the setting "disorder", or else this value.
ChosenSample parse_sample(const text::Settings& settings, double usual_control = 0);

}  // namespace mfss
