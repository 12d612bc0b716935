// Computes one critical state, and prints its energy and its inverse participation ratio.
#include <fmt/core.h>

#include <cstdio>
#include <mfss/campaign/single_state.hpp>
#include <mfss/cpu/moments_kernel.hpp>

int main() {
  try {
    const mfss::State state = mfss::compute_state({.size = 12, .disorder = 16.5}, 0, {.device = "cpu"});
    const mfss::Moments moments = mfss::cpu::box_moments(state.psi, mfss::MomentPlan(12, {2}));
    fmt::print("energy {}, inverse participation ratio {}\n", state.energy, moments.r.front());
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 1;
  }
}
