// Whole states a second of the complex models on one thread, beside shift-invert Lanczos on MUMPS.
//
//     bench_models [SYMMETRY d L W E]...
//
// The contenders take turns on the same samples, so that a busy machine slows them alike.
#include <fmt/format.h>

#include <utility>

#include "complex_mumps_peer.hpp"
#include "main.hpp"
#include "run/hardware/records.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

/// With the drawing of each sample, and the reduction that a campaign would make. The peer gets both for free.
class ModelContender final : public ProblemStream {
 public:
  explicit ModelContender(const Study& model, int size)
      : engine_(make_engine(engine_for(model, {size}))), plan_(moment_plan(model, size)) {}

  Solution solve(const SampleKey& key, double energy) {
    problem_ = problem_of(study_of(key, energy).model->draw(key), energy);
    engine_->solve(*this);
    if (!solution_.converged) throw std::runtime_error("a sample was not solved");
    return solution_;
  }

  std::optional<Eigenproblem> next() override { return std::exchange(problem_, std::nullopt); }
  void finished(std::span<const Solution> solutions) override {
    solution_ = solutions[0];
    engine_->states().moments(std::span(&solution_.slot, 1), plan_);
  }

 private:
  std::unique_ptr<Engine> engine_;
  MomentPlan plan_;
  std::optional<Eigenproblem> problem_;
  Solution solution_;
};

void compare_model(SampleKey key, double energy) {
  const SparseHamiltonian example = draw_hamiltonian(key);
  const std::unique_ptr<ComplexMumpsPeer> peer = ComplexMumpsPeer::fastest(example, energy);
  ModelContender contender(study_of(key, energy), key.size);
  contender.solve(key, energy);  // memory is touched before the clock runs
  double ours = 0;
  double theirs = 0;
  double solves = 0;
  constexpr double kSeconds = 10;
  while (key.index < 3 || theirs < kSeconds) {
    ++key.index;
    const SparseHamiltonian matrix = draw_hamiltonian(key);
    Solution solution;
    double level = 0;
    ours += seconds_of([&] { solution = contender.solve(key, energy); });
    theirs += seconds_of([&] { level = peer->nearest_level(matrix, energy); });
    if (std::abs(level - solution.levels[0].energy) > 1e-9) throw std::runtime_error("MUMPS found another state");
    solves += static_cast<double>(solution.solves);
  }
  const auto count = static_cast<double>(key.index);
  fmt::print("{}, d = {}, L = {}: {} samples, {:.3g} states/s with {:.1f} solves; MUMPS ({}) {:.3g}; ratio {:.2f}\n",
             name_of(key.symmetry), key.dimension, key.size, key.index, count / ours, solves / count, peer->ordering(),
             count / theirs, theirs / ours);
  std::fflush(stdout);
}

void run_models(std::vector<std::string> words) {
  if (words.empty()) words = {"unitary", "3", "30", "18.9", "0", "symplectic", "2", "128", "5.95", "1"};
  for (std::size_t i = 0; i < words.size(); i += 5) {
    const SampleKey key{.size = std::stoi(words.at(i + 2)),
                        .disorder = std::stod(words.at(i + 3)),
                        .symmetry = parse_symmetry("SYMMETRY", words[i]),
                        .dimension = std::stoi(words.at(i + 1))};
    if (!class_of(key.symmetry).is_complex) throw std::invalid_argument("the peer here is for the complex models");
    compare_model(key, std::stod(words.at(i + 4)));
  }
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run_models, argc, argv); }
