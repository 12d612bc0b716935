// Tables whose curves cross, though ordinary scaling gives the wrong answer for them. Each seed has its own scaling
// function, sizes, precision and strength of the fault.
#pragma once

#include <array>

#include "fit/pooled/fit.hpp"

namespace mfss::testing {

enum class Fault : std::uint8_t {
  exponential_xi,  ///< W_c exists, but no ν, as at a Kosterlitz–Thouless transition
  endless_drift,   ///< the crossing moves on for ever
  hidden_power     ///< both exist, but the value carries a weak power of L
};

inline constexpr std::array<std::pair<Fault, const char*>, 3> kFaults{{{Fault::exponential_xi, "an exponential ξ"},
                                                                       {Fault::endless_drift, "an endless drift"},
                                                                       {Fault::hidden_power, "a hidden power"}}};

fit::Table false_transition(Fault fault, unsigned seed);

struct Verdicts {
  int wrong = 0;                       ///< sets with an answer that does not exist, or that misses the truth
  std::map<std::string, int> refused;  ///< the sets, by the code of the cause
};

/// Of the default fit, for the sets with seeds from `first_seed` on, on all cores.
Verdicts verdicts_on(Fault fault, int first_seed, int sets);

}  // namespace mfss::testing
