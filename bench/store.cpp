// For bench/store.py: `bench_store FOLDER SAMPLES FILES` writes a store on the paper's grid, with made-up moments.
#include <iostream>
#include <random>

#include "host/store/atomic_file.hpp"
#include "host/store/sample_writer.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

constexpr int kSizes = 11, kDisorders = 17;

void write_store(const std::filesystem::path& folder, std::size_t samples, std::size_t files) {
  const Study study{.states = StateMeasures{.histogram_lambdas = {kDefaultLambda}}};
  std::minstd_rand random(1);
  std::uniform_real_distribution<double> noise(1, 2);
  prepare_folder(folder);
  std::vector<std::size_t> written(kSizes);
  double seconds = 0;
  for (std::size_t file = 0; file < files; ++file) {
    const int size = 20 + 10 * static_cast<int>(file % kSizes);
    std::vector<SampleRecord> records((file + 1) * samples / files - file * samples / files);
    for (SampleRecord& record : records) {
      const std::size_t number = written[file % kSizes]++;
      Moments moments{std::vector<double>(study.states->q.size() * box_sizes(size).size())};
      for (double& r : moments.r) moments.s.push_back(-(r = noise(random)) * noise(random));
      moments.histograms = {{size / 10, std::vector<std::uint32_t>(200, 5)}};
      record = {15 + 0.1875 * static_cast<double>(number % kDisorders), number / kDisorders, {0}, {0}, {moments}};
    }
    seconds += seconds_of([&] { write_samples(folder, study, {size}, records); });
  }
  std::cout << seconds / static_cast<double>(files) << "\n";
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) {
  try {
    if (argc != 4) throw std::invalid_argument("usage: bench_store FOLDER SAMPLES FILES");
    mfss::bench::write_store(argv[1], std::stoul(argv[2]), std::stoul(argv[3]));
  } catch (const std::exception& error) {
    std::cerr << "bench_store: " << error.what() << "\n";
    return 1;
  }
}
