#include "run/hardware/device_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/base/errors.hpp"
#include "host/cpu/filter_backend.hpp"
#include "host/model/built_in.hpp"
#include "host/solve/start_vector.hpp"
#include "run/hardware/counted_batch.hpp"
#include "run/hardware/engine.hpp"
#include "run/hardware/records.hpp"

namespace mfss {
namespace {

/// What a backend gave, by the name of the operation.
using Transcript = std::vector<std::pair<std::string, std::vector<double>>>;

Hamiltonian trial_sample(int size, int index) {
  return {size, draw_potential({0, Distribution::box, size, kCriticalDisorder, static_cast<std::uint64_t>(index)})};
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
  // Keep normalises, so only this shows the length that the kernel leaves.
  ask(request::Advance{slot, scales});
  transcript.push_back({chebyshev, {ask(request::Extend{slot, 0, 1}).norm}});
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

Eigenproblem trial_problem(const EngineSpec& spec, int index) {
  const Study critical{.model = built_in_model(spec.model->symmetry, spec.model->dimension), .seed = 0};
  return problem_of(critical.model->draw(critical.key_at({spec.size, kCriticalDisorder}, index)), 0);
}

/// Every operation of the block iteration, in all slots alike. It gives the results of the last.
template <typename Scalar>
Transcript exercise_panels(BatchBackendOf<Scalar>& backend, StateHolder& holder, std::size_t parts) {
  using Kind = PanelOperation::Kind;
  const std::size_t width = kBlock * parts * (backend.has_kramers_pairs() ? 2 : 1);
  std::vector<double> numbers(2 * width * width);
  for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = start_amplitude(0, i);
  std::vector<step::OnPanels> batch(backend.slots());
  for (int slot = 0; slot < backend.slots(); ++slot) {
    batch[slot] = {
        slot,
        {{.kind = Kind::random, .target = 0, .first = 7},
         {.kind = Kind::solve, .target = 1, .source = 0},
         {.kind = Kind::keep, .target = 0, .source = 1, .count = kFewestStatesInBlock},
         {.kind = Kind::unit_vectors, .target = 0, .first = 1},
         {.kind = Kind::combine, .target = 1, .first = 0, .count = 2, .numbers = numbers},
         {.kind = Kind::multiply, .target = 2, .source = 1, .numbers = {numbers.begin(), numbers.begin() + kBlock}},
         {.kind = Kind::overlaps, .source = 2, .first = 0, .count = 3}}};
  }
  backend.run(std::span(batch));
  return {{"solve for a block", holder.amplitudes(backend.slots() - 1, kFewestStatesInBlock - 1)},
          {"products of blocks", batch.back().operations.back().numbers}};
}

/// Every step of Davidson's method in the last slot, while the others hold other samples. The first shift lies so far
/// below the spectrum that no pivot is small, and so single precision leaves errors of about 10⁻⁶ only. Whole states
/// would be a poor check: the method corrects a faulty factor, and the tails of a localised state are noise.
template <typename Scalar>
Transcript exercise_direct(const EngineSpec& spec) {
  const std::unique_ptr<Engine> engine = make_engine(spec);
  BatchBackendOf<Scalar>& backend = dynamic_cast<StepEngine<Scalar>&>(*engine).steps();
  StateHolder& holder = engine->states();
  constexpr double kTarget = 0.25;
  const double far_below = -9.0 - 2 * spec.model->dimension;  // the spectrum ends above −(W/2 + 2d)
  const int last = backend.slots() - 1;
  const auto ask = [&](const auto& step) {
    std::vector batch(backend.slots(), step);
    for (int slot = 0; slot <= last; ++slot) batch[slot].slot = slot;
    backend.run(std::span(batch));
    return batch.back();
  };
  std::vector<Eigenproblem> samples(backend.slots());
  for (int slot = 0; slot <= last; ++slot) samples[slot] = trial_problem(spec, last - slot);
  const auto factorise = [&](double shift) {
    std::vector<step::Factorise> batch(backend.slots());
    for (int slot = 0; slot <= last; ++slot) {
      const SparseHamiltonian* matrix = samples[slot].matrix.get();
      batch[slot] = {slot, matrix->diagonal, kTarget, shift, true, matrix};
    }
    backend.run(batch, [] { return false; });
    return static_cast<double>(batch.back().result.below.value_or(-1));
  };
  const auto of_basis = [&](std::initializer_list<double> coefficients) {
    std::vector<Scalar> all;
    for (const double each : coefficients) all.insert(all.end(), backend.has_kramers_pairs() ? 2 : 1, each);
    return all;
  };
  Transcript transcript;
  const std::string model =
      samples[0].matrix->stencil_side > 0
          ? ""
          : fmt::format("{} model, d = {}, ", name_of(spec.model->symmetry), spec.model->dimension);
  const auto note = [&](const char* name, std::vector<double> values) {
    transcript.emplace_back(model + "direct solver: " + name, std::move(values));
  };
  const auto note_column = [&](const char* name, const std::vector<Scalar>& column) {
    std::vector<double> parts;
    for (const Scalar entry : column) parts.insert(parts.end(), {std::real(entry), std::imag(entry)});
    parts.push_back(1);  // the scale of H, since the entries themselves may happen to be small
    note(name, parts);
  };
  const auto evaluate = [&](const char* name) {
    const std::vector<Scalar> first = of_basis({1});
    const Level level = ask(step::EvaluateOf<Scalar>{0, first}).result;
    note(name, holder.amplitudes(last, 0));
    note("residual", {level.energy, level.residual});
    return level;
  };
  factorise(far_below);
  ask(step::ExpandOf<Scalar>{});
  const Level first = evaluate("factorisation and solve");
  note_column("projection", ask(step::ExpandOf<Scalar>{0, 1, first}).column);
  const std::vector<Scalar> mixed = of_basis({0.6, -0.8});
  note_column("restart", ask(step::RestartOf<Scalar>{0, {mixed}}).columns.at(0));
  evaluate("restart");
  note("moments", comparable(holder.moments({&last, 1}, MomentPlan(spec.size, {1, 2}, spec.model->dimension))[0]));
  if (backend.has_panels()) {
    for (auto& [name, values] : exercise_panels(backend, holder, kDoublesIn<Scalar>))
      note(name.c_str(), std::move(values));
  }
  note("count of levels", {factorise(9.5)});
  return transcript;
}

std::vector<Comparison> check_direct(EngineSpec spec) {
  const SymmetryClass& model = class_of(spec.model->symmetry);
  const auto transcript = model.is_complex ? exercise_direct<ComplexNumber> : exercise_direct<double>;
  spec = {.solver = Solver::direct,
          .size = spec.size,
          .states = spec.states < kFewestStatesInBlock ? 1 : kFewestStatesInBlock,
          .gpu = spec.gpu,
          .slots = 2,
          .model = spec.model};
  const Transcript found = transcript(spec);
  spec.gpu.reset();
  spec.precision = Precision::double_precision;
  const Transcript expected = transcript(spec);
  std::vector<Comparison> results = compare_all(spec.size, found, expected, 1e-4);
  // Rounding can move a level, or a Kramers pair, across the shift, but at the thin edge of the band hardly two.
  results.back().tolerance = (model.has_kramers_pairs ? 2.5 : 1.5) / expected.back().second[0];
  return results;
}

/// Solves a few samples, and keeps the moments of the first.
class FirstState final : public ProblemStream {
 public:
  explicit FirstState(const EngineSpec& spec) : spec_(spec), engine_(make_engine(spec)) { engine_->solve(*this); }

  std::optional<Eigenproblem> next() override {
    if (given_ == spec_.slots) return std::nullopt;
    const int index = spec_.slots - ++given_;
    Eigenproblem problem = trial_problem(spec_, index);
    problem.id = index;
    return problem;
  }

  void finished(std::span<const Solution> solutions) override {
    for (const Solution& solution : solutions) {
      if (solution.id != 0 || !solution.converged) continue;
      values = comparable(engine_->states().moments(std::span(&solution.slot, 1),
                                                    MomentPlan(spec_.size, {0, 0.5, 1, 2}, spec_.model->dimension))[0]);
    }
  }

  std::vector<double> values;

 private:
  EngineSpec spec_;
  std::unique_ptr<Engine> engine_;
  int given_ = 0;
};

/// The largest L with at most so many rows.
int size_with_rows(Symmetry symmetry, int dimension, double rows) {
  return std::max(kMinSize, static_cast<int>(std::pow(rows / class_of(symmetry).components, 1.0 / dimension)));
}

/// The kernels take any pattern from their tables. So for a declared model, a built-in one with as many rows and the
/// same scalars meets the same cases.
EngineSpec built_in_like(EngineSpec engine) {
  if (engine.model->is_built_in()) return engine;
  const double rows = std::pow(engine.size, engine.model->dimension) * engine.model->rows_in_cell();
  engine.states = levels_for(engine) + 1;
  engine.model =
      engine.model->is_complex() ? built_in_model(Symmetry::unitary, 3) : built_in_model(Symmetry::orthogonal, 4);
  engine.size = size_with_rows(engine.model->symmetry, engine.model->dimension, rows);
  return engine;
}

}  // namespace

int size_of_check(const EngineSpec& given) {
  if (given.kind == SampleKind::bar) return given.size;
  const EngineSpec engine = built_in_like(given);
  return std::min(engine.size,
                  size_with_rows(engine.model->symmetry, engine.model->dimension, kind_of(engine)->checked_rows + 0.5));
}

std::vector<Comparison> check_engine(EngineSpec engine) {
  if (engine.kind == SampleKind::bar) return check_bars(engine);
  engine = built_in_like(engine);
  const cuda::Gpu& gpu = engine.gpu.value();
  if (kind_of(engine) == nullptr) engine.solver = Solver::direct;  // the default of an EngineSpec is the filter
  engine.size = size_of_check(engine);
  return engine.solver == Solver::filter ? check_filter(gpu, engine.size, cuda::choose_kernel(gpu, engine.size))
                                         : check_direct(engine);
}

void require_agreement(const EngineSpec& engine) {
  for (const Comparison& result : check_engine(engine)) {
    if (result.passed()) continue;
    throw failure("GPU {} ({}) disagrees with the CPU by {:.1e} in the {} at L = {}; {} tells more", engine.gpu->number,
                  engine.gpu->name, result.deviation, result.name, result.size,
                  operation("devices", "the command `mfss devices`"));
  }
}

std::vector<Comparison> check_solver(const cuda::Gpu& gpu, Solver solver) {
  std::vector<Comparison> results;
  const auto add = [&](const std::vector<Comparison>& more) {
    results.insert(results.end(), more.begin(), more.end());
  };
  // One multiprocessor, as the emulator has, would take minutes for the largest lattices.
  const bool is_fast = gpu.multiprocessors > 1;
  if (solver == Solver::filter) {
    for (int size = 3; cuda::choose_kernel(gpu, size) == cuda::Chebyshev::resident; ++size)
      add(check_filter(gpu, size, cuda::Chebyshev::resident));
    for (const int size : {3, 7, 10, 24, 25, 33}) add(check_filter(gpu, size, cuda::Chebyshev::tiled));
  } else {
    for (const int size : {3, 7, 10, kSizeWithLargeFronts})
      add(check_direct({.size = size, .states = kBlock, .gpu = gpu}));
    if (is_fast) add(check_direct({.size = 33, .states = kBlock, .gpu = gpu}));
    for (const Symmetry symmetry : all_symmetries()) {
      for (const int dimension : {2, 3, 4}) {
        const int size = size_with_rows(symmetry, dimension, is_fast ? 5000 : 150);
        add(check_direct({.size = size, .states = kBlock, .gpu = gpu, .model = built_in_model(symmetry, dimension)}));
      }
    }
  }
  const std::string name = solver_names()[static_cast<int>(solver)] + " solver: ";
  const EngineSpec on_cpu{.solver = solver, .size = 7};
  EngineSpec on_gpu = on_cpu;
  on_gpu.gpu = gpu;
  const std::vector<double> alone = FirstState(on_gpu).values;
  results.push_back(compare(name + "a whole state", on_cpu.size, alone, FirstState(on_cpu).values, 1e-6));
  on_gpu.slots = 3;
  results.push_back(compare(name + "the same bits in another batch", on_cpu.size, FirstState(on_gpu).values, alone, 0));
  return results;
}

}  // namespace mfss
