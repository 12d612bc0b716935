// Something to measure on every sample, beside its moments. The store, `merge` and Python carry its column by name.
#pragma once

#include <functional>
#include <string>

#include "host/model/sample.hpp"

namespace mfss {

struct SolvedSample {
  SampleKey key;
  std::vector<double> energies;  ///< nearest first
  /// ψ of one of those states, as StateHolder gives it. From a GPU that is a copy of the whole state.
  std::function<std::vector<double>(int state)> amplitudes;
};

struct Measurement {
  std::string name;
  /// Of one sample's values at this L; the last index runs fastest.
  std::function<std::vector<std::size_t>(int size)> shape;
  /// Any thread may call it.
  std::function<std::vector<double>(const SolvedSample&)> measure;
};

}  // namespace mfss
