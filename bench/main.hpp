#pragma once

#include <exception>
#include <iostream>
#include <string>
#include <vector>

namespace mfss::bench {

/// Calls a benchmark with the program's arguments. An exception becomes a message and status 1.
template <typename Run>
int main_of(Run run, int argc, char** argv) {
  try {
    run(std::vector<std::string>(argv + 1, argv + argc));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << argv[0] << ": " << error.what() << "\n";
    return 1;
  }
}

}  // namespace mfss::bench
