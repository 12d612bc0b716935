// Slices a second of the transfer matrix on one thread, beside LAPACK's QR after every 8 slices.
//
//     bench_bars [SYMMETRY d L W]...
//
// The peer is charged for its QR alone, with Q formed: its slices and its random numbers are free. Ours are whole bars.
#include <fmt/format.h>

#include "host/bars/transfer.hpp"
#include "host/model/bar.hpp"
#include "host/model/sample.hpp"
#include "main.hpp"
#include "stopwatch.hpp"
#include "support/plain_bar.hpp"

namespace mfss::bench {
namespace {

template <typename Scalar>
void compare_bars(SampleKey key) {
  constexpr int kInterval = 8;
  constexpr double kSeconds = 1;

  testing::PlainBar<Scalar> peer(Bar(key, 0), bars::Transfer(Bar(key, 0)).vectors().values());
  peer.walk(0, kInterval, kInterval);
  double ours = 0, theirs = 0, our_slices = 0, their_slices = 0;
  while (ours < kSeconds) {  // in turns, so that a busy machine slows them alike
    ++key.index;
    ours += seconds_of([&] {
      bars::Transfer transfer(Bar(key, 0));
      transfer.forget_start(key.size, kUsualBarLength * key.size);
      transfer.walk(kUsualBarLength * key.size);
      our_slices += static_cast<double>(transfer.position());
    });
    for (; theirs < std::min(ours, kSeconds); their_slices += kInterval) {
      peer.orthonormalise();
      theirs += peer.seconds_in_lapack;
    }
  }
  fmt::print("{}, d = {}, L = {}: {:.3g} µs a slice; QR {:.3g}; ratio {:.1f}\n", name_of(key.symmetry), key.dimension,
             key.size, 1e6 * ours / our_slices, 1e6 * theirs / their_slices, theirs / their_slices * our_slices / ours);
  std::fflush(stdout);
}

void run_bars(std::vector<std::string> words) {
  if (words.empty()) {
    for (const auto& [name, critical] :
         {std::pair("orthogonal", "16.5"), {"unitary", "18.8"}, {"symplectic", "19.9"}}) {
      for (const char* size : {"6", "10", "16"}) words.insert(words.end(), {name, "3", size, critical});
    }
  }
  for (std::size_t i = 0; i < words.size(); i += 4) {
    const SampleKey key{.size = std::stoi(words.at(i + 2)),
                        .disorder = std::stod(words.at(i + 3)),
                        .symmetry = parse_symmetry("SYMMETRY", words[i]),
                        .dimension = checked_dimension("d", std::stoi(words.at(i + 1)))};
    (parts_of(key.symmetry) == 1 ? compare_bars<double> : compare_bars<std::complex<double>>)(key);
  }
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run_bars, argc, argv); }
