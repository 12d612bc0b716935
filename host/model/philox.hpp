// Philox4x64-10, the counter-based random generator of Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy
// as 1, 2, 3", SC11 (2011). Its output is a function of a key and a counter, so any sample can be drawn by itself.
#pragma once

#include <array>
#include <cstdint>

namespace mfss {

using PhiloxCounter = std::array<std::uint64_t, 4>;
using PhiloxKey = std::array<std::uint64_t, 2>;

/// 256 random bits. Each round multiplies two of the words by constants, and mixes the upper halves of the products
/// with the other two words and the key.
constexpr PhiloxCounter philox(PhiloxCounter x, PhiloxKey key) {
  __extension__ using Wide = unsigned __int128;
  constexpr Wide kFirstMultiplier = 0xD2E7470EE14C6C93, kSecondMultiplier = 0xCA5A826395121157;
  // The key moves on between rounds by the binary digits of the golden ratio and of √3.
  constexpr PhiloxKey kKeyStep{0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B};
  for (int round = 0; round < 10; ++round) {
    const Wide first = kFirstMultiplier * x[0];
    const Wide second = kSecondMultiplier * x[2];
    x = {static_cast<std::uint64_t>(second >> 64U) ^ x[1] ^ key[0], static_cast<std::uint64_t>(second),
         static_cast<std::uint64_t>(first >> 64U) ^ x[3] ^ key[1], static_cast<std::uint64_t>(first)};
    key = {key[0] + kKeyStep[0], key[1] + kKeyStep[1]};
  }
  return x;
}

}  // namespace mfss
