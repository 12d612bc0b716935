#include "run/hardware/engine.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "cuda/direct_solver.hpp"
#include "host/base/errors.hpp"
#include "host/cpu/filter_backend.hpp"
#include "host/cpu/sparse_backend.hpp"
#include "host/declared/declared_model.hpp"
#include "host/model/bar.hpp"
#include "host/solve/filter.hpp"
#include "run/hardware/counted_batch.hpp"
#include "run/hardware/model_costs.hpp"
#include "run/hardware/records.hpp"

namespace mfss {
namespace {

using Spec = const EngineSpec&;
using Matrices = EngineKind::Matrices;

template <typename Backend>
class FilterEngine final : public Engine {
 public:
  explicit FilterEngine(std::unique_ptr<Backend> backend) : backend_(std::move(backend)) {}

  void solve(ProblemStream& stream) override { solve_filtered(*backend_, stream); }
  StateHolder& states() override { return *backend_; }
  [[nodiscard]] int slots() const override { return backend_->slots(); }

 private:
  std::unique_ptr<Backend> backend_;
};

template <typename Scalar, typename Backend>
class DirectEngine final : public StepEngine<Scalar> {
 public:
  /// `factor` is that which a backend on the CPU refers to.
  explicit DirectEngine(std::unique_ptr<Backend> backend, std::unique_ptr<cpu::SparseFactor<Scalar>> factor = {})
      : factor_(std::move(factor)), backend_(std::move(backend)) {}

  BatchBackendOf<Scalar>& steps() override { return *backend_; }
  StateHolder& states() override { return *backend_; }
  [[nodiscard]] int slots() const override { return backend_->slots(); }

 private:
  std::unique_ptr<cpu::SparseFactor<Scalar>> factor_;
  std::unique_ptr<Backend> backend_;
};

const SymmetryClass& class_in(Spec spec) { return class_of(spec.model->symmetry); }
SlotShape shape_of(Spec spec) {
  return (spec.solver == Solver::direct ? direct_shape : filter_shape)(spec.size, spec.states);
}

std::shared_ptr<const Ordering> ordering_for(Spec spec) {
  return ordering_of(structure_of(spec.model->symmetry, spec.model->dimension, spec.size));
}

Precision precision_of(Spec spec) {
  constexpr int kRowsForEachState = 500;  // beyond which the factorisation is most of the time
  const bool has_many = spec.states > kMostStatesInSingle && rows_of(spec) <= kRowsForEachState * spec.states;
  return has_many ? Precision::double_precision : spec.precision;
}

std::optional<cpu::Compression> compression_of(Spec spec) {
  if (spec.solver != Solver::direct || spec.gpu || !spec.model->is_built_in() ||
      precision_of(spec) != Precision::single || !spec.may_compress)
    return std::nullopt;
  std::optional<cpu::Compression> compression =
      spec.model->is_papers() ? cpu::usual_compression(spec.size)
                              : cpu::compression_for(*ordering_for(spec), class_in(spec).has_kramers_pairs);
  // A block spends more on its solves, which a better factor saves, and counts its levels with that factor.
  if (compression && spec.states >= kFewestStatesInBlock) compression->tolerance /= 3;
  return compression;
}

template <typename Scalar>
std::unique_ptr<Engine> on_cpu(Spec spec, std::unique_ptr<cpu::SparseFactor<Scalar>> factor) {
  auto backend = std::make_unique<cpu::SparseBackend<Scalar>>(*factor, static_cast<int>(std::lround(rows_of(spec))),
                                                              shape_of(spec), class_in(spec).has_kramers_pairs);
  return std::make_unique<DirectEngine<Scalar, cpu::SparseBackend<Scalar>>>(std::move(backend), std::move(factor));
}

template <typename Scalar>
std::unique_ptr<Engine> on_gpu(std::unique_ptr<cuda::GpuBatchBackendOf<Scalar>> backend) {
  return std::make_unique<DirectEngine<Scalar, cuda::GpuBatchBackendOf<Scalar>>>(std::move(backend));
}

template <typename Backend>
std::unique_ptr<Engine> filtering(std::unique_ptr<Backend> backend) {
  return std::make_unique<FilterEngine<Backend>>(std::move(backend));
}

template <typename Scalar>
std::unique_ptr<Engine> general_engine(Spec spec) {
  const std::shared_ptr<const Ordering> ordering = ordering_for(spec);
  if (spec.gpu)
    return on_gpu(cuda::make_batch_backend<Scalar>(*spec.gpu, *ordering, class_in(spec).has_kramers_pairs,
                                                   shape_of(spec), spec.slots));
  if (precision_of(spec) == Precision::single && spec.may_compress)
    return on_cpu(spec, cpu::make_thinned_factor<Scalar>(*ordering, spec.threads, compression_of(spec)));
  return on_cpu(spec, cpu::make_sparse_factor<Scalar>(*ordering, precision_of(spec), spec.threads));
}

std::unique_ptr<Engine> make_general(Spec spec) {
  return class_in(spec).is_complex ? general_engine<ComplexNumber>(spec) : general_engine<double>(spec);
}

std::size_t general_bytes(Spec spec) {
  const std::shared_ptr<const Ordering> ordering = ordering_for(spec);
  const SymmetryClass& model = class_in(spec);
  if (spec.gpu)
    return cuda::batch_bytes(*ordering, model.is_complex, model.has_kramers_pairs, shape_of(spec), spec.slots);
  const bool is_thinned = precision_of(spec) == Precision::single && spec.may_compress;
  return (is_thinned ? cpu::thinned_factor_bytes(*ordering, model.is_complex, compression_of(spec))
                     : cpu::sparse_factor_bytes(*ordering, model.is_complex, precision_of(spec))) +
         cpu::sparse_backend_bytes(*ordering->pattern, model.is_complex, shape_of(spec));
}

std::size_t no_bytes(Spec /*spec*/) { return 0; }

/// The factor has over 2d entries for each pair of rows of a plane through the lattice, of 4 bytes for each part.
/// Compressed, it is still half as large.
std::size_t least_factor_bytes(Spec spec) {
  const double pairs = std::pow(rows_of(spec) / spec.size, 2);
  return static_cast<std::size_t>(
      std::min(4 * spec.model->dimension * pairs * (class_in(spec).is_complex ? 2 : 1), 1e18));
}

/// Its vectors alone. A function's first sample has been drawn already.
std::size_t least_users_bytes(Spec spec) {
  const double rows = spec.model->as<OwnModel>() != nullptr
                          ? 0
                          : std::pow(spec.size, spec.model->dimension) * spec.model->rows_in_cell();
  return static_cast<std::size_t>(std::min(1000 * rows, 1e18));
}

/// Its window holds a few states anyway. Beyond those, its time grows as about the cube of their number.
double filter_cost(Spec spec) {
  const double of_one = 4e-4 + usual_products(spec.size) * rows_of(spec) / 1.4e9;
  return of_one * (1 + std::pow((spec.states - 1) / 17.0, 3));
}

/// The solves that the states beyond the first add, in units of the time of a solve for one vector.
double more_solves(Spec spec) {
  constexpr double kPanelOverVector = 3.5;
  return spec.states < kFewestStatesInBlock ? 9 * (spec.states - 1) : kPanelOverVector * (9 + spec.states / 2.5);
}

/// The block iteration's products of panels, and its small eigenproblems.
double block_cost(Spec spec) {
  if (spec.states < kFewestStatesInBlock) return 0;
  // No basis is larger than the whole space.
  const double basis =
      std::min<double>(kBlock * PanelRoom(spec.states).basis, rows_of(spec)) * parts_of(spec.model->symmetry);
  return basis * basis * (2e-10 * std::pow(spec.size, spec.model->dimension) + 3e-9 * basis);
}

/// The flops of the factorisation, and the bytes of the factor that each solve reads twice. Compression saves the more
/// of both, the larger the lattice.
double stencil_cost(Spec spec) {
  const double sites = rows_of(spec);
  const double solves = 10 + spec.size / 20.0 + std::pow(spec.size / 36.0, 3) + more_solves(spec);
  const double kept = compresses(spec) ? std::pow(34.0 / spec.size, 1.35) : 1;
  return 2e-4 + block_cost(spec) + (12.5 - 60 / (spec.size + 4.0)) * sites * sites * kept / 6.6e10 +
         solves * sites * (80 * spec.size * std::sqrt(kept) / 1.2e10 + 2e-8);
}

constexpr double kFlopsPerSecond = 5e10;

/// The factorisation, whose largest front has a few times the rows of a plane, and a dozen solves.
double general_cost(Spec spec) {
  const double plane = rows_of(spec) / spec.size;
  const double parts = class_in(spec).is_complex ? 2 : 1;
  const double solves = 12 + more_solves(spec);
  return 2e-4 + block_cost(spec) + 10 * parts * parts * plane * plane * plane / kFlopsPerSecond +
         solves * parts * plane * (6e-9 * plane + 4e-8 * spec.size);
}

constexpr std::array kEngines{
    EngineKind{
        Matrices::stencil, Solver::direct, false,
        [](Spec s) { return on_cpu(s, cpu::make_cubic_factor(s.size, precision_of(s), s.threads, compression_of(s))); },
        [](Spec s) {
          return cpu::CpuFilterBackend::bytes(
                     {s.size, cpu::basis_room(shape_of(s)), s.states}) +  // which has as many vectors
                 (compresses(s) ? cpu::compressed_multifrontal_bytes(s.size)
                                : cpu::multifrontal_bytes(s.size, precision_of(s)));
        },
        least_factor_bytes, stencil_cost},
    EngineKind{Matrices::stencil, Solver::direct, true,
               [](Spec s) { return on_gpu(cuda::make_batch_backend(*s.gpu, shape_of(s), s.slots)); },
               [](Spec s) { return cuda::batch_bytes(shape_of(s), s.slots); }, least_factor_bytes, stencil_cost,
               24 * 24 * 24},
    EngineKind{Matrices::stencil, Solver::filter, false,
               [](Spec s) { return filtering(std::make_unique<cpu::CpuFilterBackend>(shape_of(s))); },
               [](Spec s) { return cpu::CpuFilterBackend::bytes(shape_of(s)); }, no_bytes, filter_cost},
    EngineKind{Matrices::stencil, Solver::filter, true,
               [](Spec s) {
                 return filtering(
                     cuda::make_filter_backend(*s.gpu, shape_of(s), s.slots, cuda::choose_kernel(*s.gpu, s.size)));
               },
               [](Spec s) { return cuda::filter_bytes(shape_of(s), s.slots); }, no_bytes, filter_cost, 50 * 50 * 50},
    EngineKind{Matrices::built_in, Solver::direct, false, make_general, general_bytes, least_factor_bytes,
               general_cost},
    EngineKind{Matrices::built_in, Solver::direct, true, make_general, general_bytes, least_factor_bytes, general_cost,
               5000},
    // A few dense complex matrices, and the time for a few vectors of a real one.
    EngineKind{Matrices::small, Solver::direct, false, make_user_engine,
               [](Spec s) { return static_cast<std::size_t>(64 * rows_of(s) * rows_of(s)); }, no_bytes,
               [](Spec s) { return rows_of(s) * rows_of(s) * (7e-8 + 1.4e-10 * rows_of(s)); }},
    EngineKind{Matrices::users, Solver::direct, false, make_user_engine, [](Spec s) { return cost_of(s).bytes; },
               least_users_bytes, [](Spec s) { return cost_of(s).seconds; }},
    EngineKind{Matrices::users, Solver::direct, true, make_user_engine, counted_batch_bytes, least_users_bytes,
               [](Spec s) { return cost_of(s).seconds; }},
    EngineKind{Matrices::bars, Solver::direct, false, nullptr, bar_bytes, no_bytes, bar_cost},
    EngineKind{Matrices::bars, Solver::direct, true, nullptr, bar_bytes, no_bytes, bar_cost},
};

const EngineKind& required_kind(Spec spec) {
  if (const EngineKind* kind = kind_of(spec)) return *kind;
  throw bad_input("this model needs the direct solver");
}

}  // namespace

const EngineKind* kind_of(Spec spec) {
  const Matrices own = spec.kind == SampleKind::bar ? Matrices::bars
                       : spec.as_any_matrix         ? Matrices::small
                       : !spec.model->is_built_in() ? Matrices::users
                       : spec.model->is_papers()    ? Matrices::stencil
                                                    : Matrices::built_in;
  const auto* found = std::ranges::find_if(kEngines, [&](const EngineKind& kind) {
    return kind.matrices == own && kind.on_gpu == spec.gpu.has_value() &&
           (kind.solver == Solver::direct) == (spec.solver == Solver::direct);
  });
  return found == kEngines.end() ? nullptr : found;
}

EngineSpec engine_for(const Study& study, SampleSize size) {
  return {.solver = Solver::direct,
          .size = size.side,
          .states = study.states ? study.states->count : 1,
          .model = study.model,
          .kind = size.kind,
          .bar_length = study.bar_length.value_or(0)};
}

double rows_of(Spec spec) { return class_in(spec).components * std::pow(spec.size, spec.model->dimension); }
bool compresses(Spec spec) { return compression_of(spec).has_value(); }
std::unique_ptr<Engine> make_engine(Spec spec) { return required_kind(spec).make(spec); }
std::size_t engine_bytes(Spec spec) { return required_kind(spec).bytes(spec); }
double nominal_cost(Spec spec) { return required_kind(spec).cost(spec); }

const std::vector<std::string>& solver_names() {
  static const std::vector<std::string> kNames{"auto", "filter", "direct"};
  return kNames;
}

int useful_slots(Spec spec) {
  if (spec.solver != Solver::direct) return cuda::filter_slots(spec.gpu.value(), spec.size);
  if (!spec.gpu) return 1;
  const double rows = spec.model->is_built_in()
                          ? rows_of(spec)
                          : std::pow(spec.size, spec.model->dimension) * spec.model->rows_in_cell();
  // An LU's panels have one block for each bar, so two to four for each multiprocessor fill the device. Narrow bars
  // need more, to share the launches.
  constexpr double kRowsOfFullBatch = 256;
  if (spec.kind == SampleKind::bar)
    return static_cast<int>(spec.gpu->multiprocessors * std::clamp(4 * kRowsOfFullBatch * spec.size / rows, 2.0, 32.0));
  // Another model fills a GPU about as the cubic lattice with as many rows does.
  return cuda::batch_slots(*spec.gpu, static_cast<int>(std::lround(std::cbrt(rows))));
}

std::optional<std::string> why_not_on_gpu(Spec spec) {
  if (!spec.model->is_built_in() && spec.model->as<DeclaredModel>() == nullptr) return "a function draws them";
  if (spec.size > kMaxSize) return fmt::format("L is over {}", kMaxSize);
  if (spec.kind == SampleKind::bar) return why_bars_not_on_gpu(spec);
  if (spec.model->is_built_in()) return std::nullopt;
  if (levels_for(spec) >= kMostStatesInBlock ||
      cpu::is_tiny(survey_of(spec)->ordering->pattern->sites(), levels_for(spec) + 1))
    return "the states are too many for the rows";
  return std::nullopt;
}

}  // namespace mfss
