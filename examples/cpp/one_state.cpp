// Computes one critical state, and prints its energy and its inverse participation ratio.
#include <fmt/format.h>

#include <cstdio>
#include <mfss/mfss.hpp>

int main() {
  try {
    const mfss::State state = mfss::state({.size = 12, .disorder = 16.5}, 0, {.device = "cpu"});
    const mfss::StateAnalysis moments = mfss::moments(state, {.q = {2}, .boxes = {1}});
    fmt::print("energy {}, inverse participation ratio {}\n", state.energy, moments.rows.front().r);
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 1;
  }
}
