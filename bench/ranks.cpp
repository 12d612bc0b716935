// What a request for work costs the leader. Run it with `scripts/bench ranks`. Rank 1 stands for a large crew: it keeps
// many requests on their way, so that the leader's own code is never idle.
#include <fmt/format.h>

#include <iostream>

#include "run/mpi/launch.hpp"
#include "run/ranks/roles.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

constexpr int kRequests = 500'000, kOnTheirWay = 32;

void lead(Ranks& ranks) {
  std::map<Point, std::uint64_t> wanted;
  for (int point = 0; point < 11 * 17; ++point) wanted[{20 + point % 11 * 10, 15 + point % 17 * 0.1875}] = 1'000'000;
  const std::map<Point, IndexSet> done;
  WorkQueue queue(wanted, done, {});
  Leader leader(&ranks);
  leader.begin(queue, 1);
  const double seconds = seconds_of([&] {
    while (!leader.finished()) leader.serve();
  });
  fmt::print("{:.2f} µs for a request and its answer\n", 1e6 * seconds / kRequests);
}

void ask(Ranks& ranks) {
  for (int asked = 0, answered = -1; answered < kRequests;) {  // the first message only says to begin
    for (; asked < std::min(answered + kOnTheirWay, kRequests); ++asked)
      ranks.send(0, encode(Report{.request = WorkRequest()}));
    while (ranks.receive()) ++answered;
  }
  ranks.send(0, encode(Report{.last = true}));
}

}  // namespace
}  // namespace mfss::bench

int main() {
  try {
    const std::unique_ptr<mfss::Ranks> ranks = mfss::mpi::join("bench", {});
    if (!ranks || ranks->count() != 2) throw std::invalid_argument("start it with mpirun -n 2");
    (ranks->rank() == 0 ? mfss::bench::lead : mfss::bench::ask)(*ranks);
  } catch (const std::exception& error) {
    std::cerr << "bench_ranks: " << error.what() << "\n";
    return 1;
  }
}
