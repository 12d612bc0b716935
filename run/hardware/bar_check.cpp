// A GPU's bars against the CPU's: the pivots after a few steps depend on every kernel.
#include <fmt/format.h>

#include <cmath>

#include "cuda/bar_device.hpp"
#include "host/bars/exponents.hpp"
#include "host/declared/declared_model.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/device_check.hpp"

namespace mfss {
namespace {

/// In the second slot, beside a bar that takes other steps. `try_for(first, steps)` describes a try.
Comparison compare_tries(const std::string& name, int size, bars::BatchVectors& batch, bars::CarriedVectors& alone,
                         std::int64_t first, const auto& try_for) {
  // Two steps lose a few digits at most, and a fault of one per cent moves the logarithms by a thousandth or more.
  Comparison result{name, size, 0, 1e-6};
  batch.restart(0);
  batch.restart(1);
  for (const int steps : {1, 2}) {
    if (!alone.draw(first, steps)) break;
    std::array tries{try_for(first, steps), try_for(first, steps)};
    tries[0].steps = 1;
    tries[0].factors = tries[0].factors.first(tries[0].factors.size() / steps);
    tries[1].slot = 1;
    const bars::Growth found = batch.try_steps(tries)[1];
    const bars::Growth expected = alone.try_steps(steps);
    double square = std::pow(std::log(found.largest / expected.largest), 2);
    for (std::size_t k = 0; k < found.factors.size(); ++k)
      square += std::pow(std::log(found.factors[k] / expected.factors[k]), 2);
    result.deviation += std::sqrt(square / static_cast<double>(found.factors.size()));
    result.tolerance += 1e-13 * expected.loss;  // what rounding leaves of the smallest pivot
    batch.accept(1);
    alone.accept();
    first += steps;
  }
  return result;
}

std::vector<Comparison> check_sectors(const cuda::Gpu& gpu, const SparseBar& bar, int size) {
  const std::unique_ptr<bars::BatchDevice> device = cuda::make_bar_device(gpu, 2);
  const bars::Equations equations = bars::Equations::of(bar);
  std::vector<Comparison> results;
  for (const bars::StepPlan& plan : bars::survey_of(bar).plans) {
    bars::RecentValues values(equations);
    const std::size_t stride = plan.factor_count * plan.parts;
    std::vector<double> factors(2 * stride);
    const auto try_for = [&](std::int64_t first, int steps) {
      for (int i = 0; i < steps; ++i) plan.find_factors(values.at(first + i, plan.lead, 1), &factors[i * stride]);
      return bars::BatchVectors::Try{0, steps, first, nullptr, std::span(factors).first(steps * stride)};
    };
    results.push_back(compare_tries(bar.parts == 1 ? "declared bars, real" : "declared bars, complex", size,
                                    *device->vectors_for(equations, plan), *bars::make_vectors(equations, plan),
                                    plan.lead, try_for));
  }
  return results;
}

/// A strip of an even width, whose hops along it come in blocks of two.
SparseBar strip_of_pairs(int width, int parts) {
  SparseBar bar{.cell = {.slice_ends = {width}, .slice_x = {1}}, .parts = parts};
  std::vector<int>& columns = bar.cell.columns;
  for (int row = 0; row < width; ++row) {
    columns.push_back(row);
    if (row + 1 < width) columns.push_back(row + 1);
    columns.insert(columns.end(), {width + row / 2 * 2, width + row / 2 * 2 + 1});
    bar.cell.starts.push_back(static_cast<int>(columns.size()));
  }
  bar.cell.is_used.assign(columns.size(), true);
  bar.draw = [starts = bar.cell.starts, parts](std::uint64_t cell, double* values) {
    for (std::uint64_t i = 0; std::cmp_less(i, starts.back() * parts); ++i)
      values[i] = static_cast<std::int64_t>(philox({cell, i}, {})[0]) * 0x1p-63;
    for (std::size_t row = 0; parts == 2 && row + 1 < starts.size(); ++row) values[2 * starts[row] + 1] = 0;
  };
  return bar;
}

}  // namespace

std::vector<Comparison> check_bars(const EngineSpec& engine) {
  const cuda::Gpu& gpu = engine.gpu.value();
  if (const auto* model = engine.model->as<DeclaredModel>()) {
    const SampleKey key{.size = engine.size, .disorder = model->typical_control};
    return check_sectors(gpu, std::get<SparseBar>(model->draw_bar(key, model->typical_energy)), engine.size);
  }
  const Bar bar(Study{.model = engine.model}.key_at({engine.size, kCriticalDisorder}, 0), 0.25);
  const auto try_for = [&](std::int64_t first, int steps) { return bars::BatchVectors::Try{0, steps, first, &bar}; };
  return {compare_tries(fmt::format("{} bars, d = {}", name_of(engine.model->symmetry), engine.model->dimension),
                        engine.size, *cuda::make_bar_device(gpu, 2)->vectors_for(bar), *bars::make_vectors(bar), 0,
                        try_for)};
}

std::vector<Comparison> check_all_bars(const cuda::Gpu& gpu) {
  const double most_sites = gpu.multiprocessors > 1 ? 600 : 40;  // one, as the emulator has, would take minutes
  std::vector<Comparison> results;
  for (const Symmetry symmetry : all_symmetries()) {
    for (const auto& [dimension, distribution] :
         {std::pair(2, Distribution::gaussian), {3, Distribution::box}, {4, Distribution::cauchy}}) {
      for (const int size : {kMinSize, static_cast<int>(std::pow(most_sites, 1.0 / (dimension - 1)))})
        results.push_back(
            check_bars({.size = size, .gpu = gpu, .model = built_in_model(symmetry, dimension, distribution)}).front());
    }
  }
  for (const int parts : {1, 2}) {
    const int width = static_cast<int>(most_sites) / 4 * 2;
    results.push_back(check_sectors(gpu, strip_of_pairs(width, parts), width).at(0));
  }
  return results;
}

}  // namespace mfss
