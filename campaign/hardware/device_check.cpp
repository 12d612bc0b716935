#include "campaign/hardware/device_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "campaign/hardware/samples.hpp"
#include "cuda/direct_solver.hpp"
#include "host/base/errors.hpp"
#include "host/cpu/direct_backend.hpp"
#include "host/model/models.hpp"

namespace mfss {
namespace {

/// What a backend gave, by the name of the operation.
using Transcript = std::vector<std::pair<std::string, std::vector<double>>>;

Hamiltonian trial_sample(int size, int index) {
  return {size, draw_potential({0, Distribution::box, size, 16.5, static_cast<std::uint64_t>(index)})};
}

/// ln R and S/R, which are all of one magnitude.
std::vector<double> comparable(const Moments& moments) {
  std::vector<double> values;
  for (std::size_t i = 0; i < moments.r.size(); ++i)
    values.insert(values.end(), {std::log(moments.r[i]), moments.s[i] / moments.r[i]});
  return values;
}

template <typename Backend>
Transcript exercise(Backend& backend, const std::string& chebyshev) {
  const int slot = backend.slots() - 1;
  const int size = backend.shape().size;
  const auto ask = [&](auto request) {
    backend.run(std::span(&request, 1));
    return request;
  };
  Transcript transcript;
  const auto note_vector = [&](const std::string& name) {
    const request::Keep kept = ask(request::Keep{slot});
    transcript.emplace_back(name, backend.amplitudes(slot, 0));
    transcript.push_back({"residual", {kept.energy, kept.residual}});
  };
  const Hamiltonian hamiltonian = trial_sample(size, 0);
  ask(request::Load{slot, hamiltonian.potential, 0.25});
  ask(request::Start{slot, 7});
  note_vector("start vector");
  const Tridiagonal probed = ask(request::Probe{slot, 4}).result;
  transcript.emplace_back("probe", probed.diagonal);
  transcript.emplace_back("probe", probed.coupling);
  Eigensystem ritz = ask(request::Ritz{slot, &probed}).result;
  for (double& entry : ritz.vectors) entry = std::abs(entry);
  transcript.emplace_back("Ritz problem", ritz.values);
  transcript.emplace_back("Ritz problem", ritz.vectors);

  ask(request::Start{slot, 8});
  const std::vector<double> scales{0.07, 0.14, 0.13, 0.15, 0.12};
  for (int count = 0; count < backend.shape().basis; ++count) {
    const request::Extend extended = ask(request::Extend{slot, 0, count});
    transcript.push_back({"orthogonalisation", {extended.overlap, extended.norm}});
    ask(request::Advance{slot, scales});
    ask(request::Advance{slot, std::span(scales).subspan(2 + count), false});
    note_vector(chebyshev);
  }
  const std::vector<double> coefficients{0.6, -0.8};
  ask(request::Combine{slot, coefficients});
  note_vector("combination");
  const Moments moments = backend.moments(std::span(&slot, 1), MomentPlan(size, {0, 0.5, 1, 2}, 3, {1}))[0];
  transcript.emplace_back("moments", comparable(moments));
  const std::vector<std::uint32_t>& counts = moments.histograms.at(0).counts;
  transcript.push_back({"histogram", {counts.begin(), counts.end()}});
  return transcript;
}

Comparison compare(const std::string& name, int size, const std::vector<double>& found,
                   const std::vector<double>& expected, double tolerance) {
  double difference = found.size() == expected.size() && !found.empty() ? 0 : NAN;
  double norm = 0;
  for (std::size_t i = 0; i < std::min(found.size(), expected.size()); ++i) {
    difference += (found[i] - expected[i]) * (found[i] - expected[i]);
    norm += expected[i] * expected[i];
  }
  return {name, size, difference == 0 ? 0 : std::sqrt(difference / norm), tolerance};
}

std::vector<Comparison> compare_all(int size, const Transcript& found, const Transcript& expected, double tolerance) {
  std::vector<Comparison> results;
  results.reserve(found.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    results.push_back(compare(found[i].first, size, found[i].second, expected[i].second, tolerance));
  return results;
}

std::vector<Comparison> check_filter(const cuda::Gpu& gpu, int size, cuda::Chebyshev kernel) {
  const SlotShape shape{.size = size, .basis = 2};
  const std::string chebyshev =
      kernel == cuda::Chebyshev::resident ? "resident Chebyshev kernel" : "tiled Chebyshev kernel";
  cpu::CpuFilterBackend reference(shape);
  const Transcript expected = exercise(reference, chebyshev);
  return compare_all(size, exercise(*cuda::make_filter_backend(gpu, shape, 2, kernel), chebyshev), expected, 1e-10);
}

/// The smallest lattice whose last front is too large for one block, and so needs every kernel.
constexpr int kSizeWithLargeFronts = 15;

/// Every step of Davidson's method in the last slot, while the others hold other samples. The first shift lies so far
/// below the spectrum that no pivot is small, and so single precision leaves errors of about 10⁻⁶ only.
Transcript exercise_direct(BatchBackend& backend, StateHolder& holder) {
  constexpr double kTarget = 0.25, kFarBelow = -15;
  const int size = backend.shape().size;
  const auto ask = [&](const auto& step, const auto&... more) {
    std::vector batch(backend.slots(), step);
    for (int slot = 0; slot < backend.slots(); ++slot) batch[slot].slot = slot;
    backend.run(std::span(batch), more...);
    return batch.back();
  };
  const auto factorise = [&](double shift) {
    std::vector<Hamiltonian> samples(backend.slots());
    std::vector<step::Factorise> batch(backend.slots());
    for (int slot = 0; slot < backend.slots(); ++slot) {
      samples[slot] = trial_sample(size, backend.slots() - 1 - slot);
      batch[slot] = {slot, samples[slot].potential, kTarget, shift};
    }
    backend.run(batch, [] { return false; });
    return static_cast<double>(batch.back().result.below.value_or(-1));
  };
  Transcript transcript;
  const auto evaluate = [&](const std::string& name, const std::vector<double>& coefficients) {
    const Level level = ask(step::Evaluate{0, coefficients}).result;
    transcript.emplace_back(name, holder.amplitudes(backend.slots() - 1, 0));
    transcript.push_back({"direct solver: residual", {level.energy, level.residual}});
    return level;
  };
  factorise(kFarBelow);
  ask(step::Expand{});
  const Level first = evaluate("direct solver: factorisation and solve", {1});
  transcript.emplace_back("direct solver: projection", ask(step::Expand{0, 1, first}).column);
  const std::vector<double> mixed{0.6, -0.8};
  transcript.emplace_back("direct solver: restart", ask(step::Restart{0, {mixed}}).columns.at(0));
  evaluate("direct solver: restart", {1});
  const int last = backend.slots() - 1;
  transcript.emplace_back("direct solver: moments",
                          comparable(holder.moments({&last, 1}, MomentPlan(size, {1, 2}))[0]));
  // Rounding can move a level across the shift, but at the thin edge of the band hardly two.
  transcript.push_back({"direct solver: count of levels", {factorise(9.5)}});
  return transcript;
}

std::vector<Comparison> check_direct(const cuda::Gpu& gpu, int size) {
  const SlotShape shape{.size = size, .basis = 3};
  cpu::CpuDirectBackend reference(shape, Precision::double_precision);
  BatchOfOne on_cpu(reference);
  const auto on_gpu = cuda::make_batch_backend(gpu, shape, 2);
  std::vector<Comparison> results =
      compare_all(size, exercise_direct(*on_gpu, *on_gpu), exercise_direct(on_cpu, reference.vectors()), 1e-4);
  results.back().tolerance = 1.5 / static_cast<double>(site_count(size));  // one level
  return results;
}

/// Solves a few samples, and keeps the moments of the first.
class FirstState final : public ProblemStream {
 public:
  explicit FirstState(const EngineSpec& spec) : spec_(spec), engine_(make_engine(spec)) { engine_->solve(*this); }

  std::optional<Problem> next() override {
    if (given_ == spec_.slots) return std::nullopt;
    const int index = spec_.slots - ++given_;
    Problem problem = problem_of(
        {0, Distribution::box, spec_.size, 16.5, static_cast<std::uint64_t>(index), spec_.symmetry, spec_.dimension},
        0);
    problem.id = index;
    return problem;
  }

  void finished(std::span<const Solution> solutions) override {
    for (const Solution& solution : solutions) {
      if (solution.id != 0 || !solution.converged) continue;
      values = comparable(engine_->states().moments(std::span(&solution.slot, 1),
                                                    MomentPlan(spec_.size, {0, 0.5, 1, 2}, spec_.dimension))[0]);
      solves = static_cast<double>(solution.solves);
    }
  }

  std::vector<double> values;
  double solves = NAN;

 private:
  EngineSpec spec_;
  std::unique_ptr<Engine> engine_;
  int given_ = 0;
};

/// A whole state of another model, which takes every kernel for its scalar. Davidson's method would correct a faulty
/// factor at the price of more solves, so their number is compared too.
std::vector<Comparison> check_model(const cuda::Gpu& gpu, Symmetry symmetry, int dimension, int size) {
  EngineSpec spec{.solver = Solver::direct, .size = size, .symmetry = symmetry, .dimension = dimension};
  const FirstState expected(spec);
  spec.gpu = gpu;
  spec.slots = 2;
  const FirstState found(spec);
  const std::string name = fmt::format("{} model, d = {}: ", name_of(symmetry), dimension);
  return {compare(name + "a whole state", size, found.values, expected.values, 1e-5),
          compare(name + "its solves", size, {found.solves}, {expected.solves}, 1)};
}

/// The largest L with at most so many rows.
int size_with_rows(Symmetry symmetry, int dimension, double rows) {
  return std::max(kMinSize, static_cast<int>(std::pow(rows / model_of(symmetry).components, 1.0 / dimension)));
}

}  // namespace

void require_agreement(const EngineSpec& engine) {
  const cuda::Gpu& gpu = engine.gpu.value();
  // The direct solver's kernels are the same at any larger size, where the CPU would take long to check them.
  constexpr int kLargestDirect = 24;
  const int checked_size = std::min(engine.size, size_with_rows(engine.symmetry, engine.dimension, 5000));
  const std::vector<Comparison> results =
      !takes_papers_model(engine)       ? check_model(gpu, engine.symmetry, engine.dimension, checked_size)
      : engine.solver == Solver::direct ? check_direct(gpu, std::min(engine.size, kLargestDirect))
                                        : check_filter(gpu, engine.size, cuda::choose_kernel(gpu, engine.size));
  for (const Comparison& result : results) {
    if (result.passed()) continue;
    throw failure(
        "GPU {} ({}) disagrees with the CPU by {:.1e} in the {} at L = {}, so it is not used; {} "
        "tells more, and {} cpu works without it",
        gpu.number, gpu.name, result.deviation, result.name, result.size,
        operation("devices", "the command `mfss devices`"), setting("device"));
  }
}

std::vector<Comparison> check_gpu(const cuda::Gpu& gpu) {
  std::vector<Comparison> results;
  const auto add = [&](const std::vector<Comparison>& more) {
    results.insert(results.end(), more.begin(), more.end());
  };
  for (int size = 3; cuda::choose_kernel(gpu, size) == cuda::Chebyshev::resident; ++size)
    add(check_filter(gpu, size, cuda::Chebyshev::resident));
  for (const int size : {3, 7, 10, 24, 25, 33}) add(check_filter(gpu, size, cuda::Chebyshev::tiled));
  for (const int size : {3, 7, 10, kSizeWithLargeFronts}) add(check_direct(gpu, size));
  // Here fronts below the last are large too. One multiprocessor, as the emulator has, would take minutes.
  if (gpu.multiprocessors > 1) add(check_direct(gpu, 33));
  for (const Symmetry symmetry : all_symmetries()) {
    for (const int dimension : {2, 3, 4}) {
      if (!is_papers_model(symmetry, dimension))
        add(check_model(gpu, symmetry, dimension,
                        size_with_rows(symmetry, dimension, gpu.multiprocessors > 1 ? 5000 : 150)));
    }
  }
  for (std::size_t i = 1; i < solver_names().size(); ++i) {
    const EngineSpec on_cpu{.solver = static_cast<Solver>(i), .size = 7};
    EngineSpec on_gpu = on_cpu;
    on_gpu.gpu = gpu;
    const std::vector<double> alone = FirstState(on_gpu).values;
    results.push_back(
        compare(solver_names()[i] + " solver: a whole state", on_cpu.size, alone, FirstState(on_cpu).values, 1e-6));
    on_gpu.slots = 3;
    results.push_back(compare(solver_names()[i] + " solver: the same bits in another batch", on_cpu.size,
                              FirstState(on_gpu).values, alone, 0));
  }
  return results;
}

}  // namespace mfss
