// Our side of bench/moments.py: reads a state, and for each line of its input reduces it and prints the time and the
// moments.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <iostream>

#include "host/cpu/moments_kernel.hpp"
#include "host/formats/readers.hpp"
#include "host/text/files.hpp"
#include "stopwatch.hpp"

int main(int /*argc*/, char** argv) {
  try {
    const mfss::formats::Grid state = mfss::formats::read_npy(mfss::text::read_bytes(argv[1], SIZE_MAX));
    const mfss::MomentPlan plan(static_cast<int>(state.shape[0]), mfss::default_q());
    for (std::string line; std::getline(std::cin, line);) {
      mfss::Moments moments;
      const double seconds = mfss::bench::seconds_of([&] { moments = mfss::cpu::box_moments(state.values, plan); });
      std::cout << fmt::format("{} {} {}\n", seconds, fmt::join(moments.r, " "), fmt::join(moments.s, " "))
                << std::flush;
    }
  } catch (const std::exception& error) {
    std::cerr << "bench_moments: " << error.what() << "\n";
    return 1;
  }
}
