// Whole states a second of other models than the paper's, on one thread.
//
//     bench_models [NAME...]
//
// Each stands beside shift-invert Lanczos on MUMPS or, if it is the paper's model declared, beside the built-in one.
// The contenders take turns on the same samples, so that a busy machine slows them alike.
#include <fmt/format.h>

#include <utility>

#include "host/model/built_in.hpp"
#include "main.hpp"
#include "mumps_peer.hpp"
#include "run/campaign/campaign.hpp"
#include "run/hardware/records.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {
namespace {

constexpr double kSeconds = 4;
/// Some samples get a count of their levels, so it takes many to give those their true share. MUMPS takes every eighth.
constexpr int kFewestSamples = 64, kStride = 8;

/// With the drawing of each sample, and the reduction that a campaign would make. MUMPS gets both for free.
class ModelContender final : public ProblemStream {
 public:
  ModelContender(Study study, Point point)
      : study_(std::move(study)),
        point_(point),
        engine_(make_engine(engine_for(study_, {point.size}))),
        plan_(moment_plan(study_, point.size)) {
    solve(0);  // memory is touched before the clock runs
    seconds = 0;
  }

  /// Gives the level.
  double solve(std::uint64_t index) {
    seconds += seconds_of([&] {
      problem_ = problem_of(study_.model->draw(study_.key_at(point_, index)), study_.energy);
      engine_->solve(*this);
    });
    if (!solution_.converged) throw std::runtime_error("a sample was not solved");
    return solution_.levels[0].energy;
  }

  std::optional<Eigenproblem> next() override { return std::exchange(problem_, std::nullopt); }
  void finished(std::span<const Solution> solutions) override {
    solution_ = solutions[0];
    engine_->states().moments(std::span(&solution_.slot, 1), plan_);
  }

  double seconds = 0;

 private:
  Study study_;
  Point point_;
  std::unique_ptr<Engine> engine_;
  MomentPlan plan_;
  std::optional<Eigenproblem> problem_;
  Solution solution_;
};

void compare_with_mumps(const std::string& name, const Study& study, Point point) {
  const auto matrix_of = [&](std::uint64_t index) {
    const Sample sample = study.model->draw(study.key_at(point, index));
    return sample.vacant_rows.empty() ? sample.hamiltonian : without_rows(sample.hamiltonian, sample.vacant_rows).first;
  };
  const std::unique_ptr<MumpsPeer> peer = MumpsPeer::fastest(matrix_of(0), study.energy, study.model->has_vacancies());
  ModelContender ours(study, point);
  double theirs = 0;
  int count = 0;
  while (count < kFewestSamples) {
    double level = 0;
    for (int i = 0; i < kStride; ++i) level = ours.solve(++count);
    const SparseHamiltonian matrix = matrix_of(count);
    theirs += seconds_of([&] { level -= peer->nearest_level(matrix, study.energy); });
    if (std::abs(level) > 1e-9) throw std::runtime_error("MUMPS found another state");
  }
  theirs *= kStride;
  fmt::print("{}, L = {}, {} rows: {} samples, {:.3g} states/s; MUMPS ({}) {:.3g}; ratio {:.2f}\n", name, point.size,
             matrix_of(0).rows(), count, count / ours.seconds, peer->ordering, count / theirs, theirs / ours.seconds);
}

void compare_with_built_in(const Study& study, int size) {
  ModelContender declared(study, {size, kCriticalDisorder});
  ModelContender built_in({}, {size, kCriticalDisorder});
  int count = 0;
  while (count < kFewestSamples || built_in.seconds < kSeconds) declared.solve(++count), built_in.solve(count);
  fmt::print("anderson, L = {}: {} samples, {:.3g} states/s; {:.2f} times the built-in model's time\n", size, count,
             count / declared.seconds, declared.seconds / built_in.seconds);
}

Study example(const std::string& name) { return read_study(MFSS_SOURCE_DIR "/examples/models/" + name + ".toml"); }

void run_models(const std::vector<std::string>& names) {
  const auto is_wanted = [&](const std::string& name) { return names.empty() || std::ranges::count(names, name) > 0; };
  for (const auto& [name, study, point] : std::vector<std::tuple<std::string, Study, Point>>{
           {"unitary", {.model = built_in_model(Symmetry::unitary, 3)}, {30, 18.9}},
           {"symplectic", {.model = built_in_model(Symmetry::symplectic, 2), .energy = 1}, {128, 5.95}},
           {"lieb", example("lieb"), {25, 8.6}},
           {"bcc", read_study({{"lattice", "bcc"}}), {31, 20.8}},
           {"chern", example("chern"), {174, 1.9}},
           {"percolation", example("percolation"), {54, 0.384}}}) {
    if (is_wanted(name)) compare_with_mumps(name, study, point);
    std::fflush(stdout);
  }
  for (const int size : {20, 40}) {
    if (is_wanted("anderson")) compare_with_built_in(example("anderson"), size);
  }
}

}  // namespace
}  // namespace mfss::bench

int main(int argc, char** argv) { return mfss::bench::main_of(mfss::bench::run_models, argc, argv); }
