#include "analysis/tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <stdexcept>

#include "analysis/band_edge.hpp"
#include "analysis/bar_tables.hpp"
#include "analysis/fit_source.hpp"
#include "analysis/origin.hpp"
#include "analysis/spacing_tables.hpp"
#include "analysis/store_fit.hpp"
#include "fit/forms/judgement.hpp"
#include "host/text/warnings.hpp"

namespace mfss {
namespace {

std::size_t position_of_q(const StoreModel& model, double q) {
  if (model.states == 0)
    throw std::invalid_argument("there are only bars, which have no moments; add a [[grid]] to the campaign");
  const auto found = std::ranges::find_if(model.q, [&](double each) { return std::abs(each - q) < 1e-9; });
  if (found == model.q.end()) {
    throw std::invalid_argument(fmt::format("q = {} is not measured; there are q = {}", q, fmt::join(model.q, ", ")));
  }
  return found - model.q.begin();
}

fit::Observable observable_of(const StoreModel& model, const TableRequest& request) {
  return {.exponent = request.exponent.value_or(fit::Exponent::alpha),
          .q = model.q[position_of_q(model, request.q.value_or(0))],
          .average = request.average.value_or(fit::Average::ensemble),
          .dimension = std::max(model.dimension, 1)};
}

GridPoint point_of(const fit::Block& block) { return {static_cast<int>(block.size), block.disorder}; }

}  // namespace

fit::Table layout(const std::map<GridPoint, std::uint64_t>& samples, const TableRequest& request) {
  if (is_of_bars(request, true)) return bar_layout(samples, request);
  if (is_of_spacings(request)) return spacing_layout(samples, request);
  fit::Selection selection = request.selection;
  if (!selection.lambda && !request.has_only_single_rows) {  // the paper's choice
    selection.lambda_max = selection.lambda_max.value_or(0.1);
    selection.box_min = selection.box_min.value_or(request.q.value_or(0) <= 0.5 ? 2 : 1);
  }
  fit::Table all;
  for (const auto& [point, count] : samples) {
    const std::vector<int> boxes = request.has_only_single_rows ? std::vector{1} : box_sizes(point.size);
    const std::size_t n = boxes.size();
    fit::Block& block =
        all.blocks.emplace_back(point.disorder, point.size, std::vector<double>(boxes.begin(), boxes.end()),
                                std::vector(n, 1.0), std::vector(n, 1.0), std::vector(n * n, 0.0));
    for (std::size_t i = 0; i < n; ++i) block.correlation[i * n + i] = 1;
  }
  fit::Table chosen = fit::select(all, selection);
  for (const fit::Block& block : all.blocks) {
    const std::string warning = fmt::format("sizes with none of the chosen boxes are left out: L = {}", block.size);
    if (selection.keeps_block(block.disorder, block.size) && std::ranges::count(chosen.warnings, warning) == 0 &&
        std::ranges::none_of(block.boxes, [&](double box) { return selection.keeps_box(block.size, box); })) {
      add_warning(chosen, "sizes_left_out", warning);
    }
  }
  return chosen;
}

Estimates::Estimates(const Store& store, const TableRequest& request, std::size_t groups)
    : model_(store.intact_model()), observable_(observable_of(model_, request)) {
  std::map<GridPoint, std::uint64_t> counts;
  for (const auto& [point, indices] : store.samples()) counts[point] = indices.size();
  TableRequest of_model = request;
  of_model.has_only_single_rows = model_.is_graph();
  const fit::Table wanted = layout(counts, of_model);
  inherit_warnings(blank_, wanted);
  model_.bar_length = 0;  // these rows are of no bars
  const std::string control = model_.control();
  std::map<GridPoint, double> beyond_band;
  for (const double size : wanted.sizes()) beyond_band.merge(points_beyond_band(store, static_cast<int>(size)));
  std::map<int, std::vector<double>> boxes;
  for (const fit::Block& block : wanted.blocks) {
    if (counts.at(point_of(block)) < 2) {
      add_warning(blank_, "single_sample",
                  "points with a single sample have no error, and are left out: " + block.place(control));
      continue;
    }
    if (beyond_band.contains(point_of(block)) &&
        warn_of_band_edge(blank_, model_, beyond_band.at(point_of(block)), block))
      continue;
    points_.try_emplace(point_of(block), observable_, block.disorder, block.size, block.boxes, groups);
    boxes[point_of(block).size] = block.boxes;
    if (observable_.q < 0 && block.boxes.front() == 1)
      add_warning(blank_, "single_sites", "l = 1 is unreliable for q < 0: " + block.place(control));
  }
  if (points_.empty()) {
    throw std::invalid_argument(beyond_band.empty() ? "no point has the two samples that an error bar needs"
                                                    : "every energy lies beyond the band's edge; move the grid");
  }

  add_doubts(blank_, store, [&](GridPoint point) { return points_.contains(point); });

  for (const auto& [size, chosen] : boxes) {
    const std::vector<int> stored = box_sizes(size);
    std::vector<std::size_t> columns;
    for (std::size_t i = 0; i < model_.states * stored.size(); ++i) {
      if (std::ranges::binary_search(chosen, static_cast<double>(stored[i % stored.size()]))) columns.push_back(i);
    }
    Moments picked;
    store.read_moments(size, position_of_q(model_, observable_.q), [&](double disorder, auto r, auto s) {
      const auto point = points_.find({size, disorder});
      if (point == points_.end()) return;
      picked.r.resize(r.size() / stored.size() * chosen.size());  // an imported sample may have fewer states than most
      picked.s.resize(picked.r.size());
      for (std::size_t i = 0; i < picked.r.size(); ++i)
        std::tie(picked.r[i], picked.s[i]) = std::pair(r[columns[i]], s[columns[i]]);
      point->second.add(picked.r, picked.s);
    });
  }
}

fit::Table Estimates::table(fit::Exponent exponent) const {
  fit::Observable observable = observable_;
  observable.exponent = exponent;
  fit::Table table;
  for (const std::string& warning : fit::check(observable)) add_warning(table, "poor_observable", warning);
  for (const std::string& warning : blank_.warnings) add_warning(table, code_of(blank_, warning), warning);
  std::size_t samples = 0;
  for (const auto& [point, estimator] : points_) samples += estimator.samples();
  table.origin = {{"exponent", name_of(exponent)},
                  {"q", fmt::format("{}", observable.q)},
                  {"average", name_of(observable.average)}};
  describe_origin(table, model_, samples);
  for (const auto& [point, estimator] : points_) estimator.add_to(table, exponent);
  condense_warnings(table);
  return table;
}

fit::Table table_from_store(const Store& store, const TableRequest& request) {
  if (is_of_bars(request, store.intact_model().states > 0)) return bar_table(store, request);
  if (is_of_spacings(request)) return spacing_table(store, request);
  const fit::Observable observable = observable_of(store.intact_model(), request);
  fit::check(observable);
  return Estimates(store, request).table(observable.exponent);
}

fit::Table load_table(const std::filesystem::path& source, const TableRequest& request,
                      const std::vector<std::string>& columns) {
  if (std::error_code ignored; std::filesystem::is_directory(source, ignored)) {
    if (!columns.empty())
      throw std::invalid_argument(fmt::format("{} is a store, which has no columns to name", source.string()));
    return table_from_store(Store(source), request);
  }
  return table_from_files({&source, 1}, request, columns);
}

FitRequest with_lambda_chosen(const std::map<GridPoint, std::uint64_t>& samples, FitRequest request) {
  fit::Selection& selection = request.table.selection;
  if (request.options.orders || is_of_bars(request.table, true) || is_of_spacings(request.table) || selection.lambda ||
      selection.lambda_max)
    return request;
  if (request.options.constraints.holds("Wc")) return with_boxes_for_critical_point(samples, request);
  // The corrections a₀ + a₁l^y + a₂l^2y have four unknowns, and so take four box sizes; without them three will do.
  // ν needs lattice sizes to spare beyond the two of a slope.
  const std::size_t boxes_needed = request.options.irrelevant ? 4 : 3;
  constexpr std::size_t kSizesNeeded = 4;
  std::size_t most = 0;
  std::optional<double> best;
  for (const int boxes_a_side : {10, 8, 6, 5, 4, 3, 2}) {
    selection.lambda_max = 1.0 / boxes_a_side;
    try {
      const fit::Table rows = layout(samples, request.table);
      std::set<double> boxes;
      for (const fit::Block& block : rows.blocks) boxes.insert(block.boxes.begin(), block.boxes.end());
      fit::check_supported(rows, request.options);
      const std::size_t met = std::min(boxes.size(), boxes_needed) + std::min(rows.sizes().size(), kSizesNeeded);
      if (met > most) std::tie(most, best) = std::pair(met, selection.lambda_max);
    } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): a larger λ may do
    }
  }
  // If none does, the refusal that follows is that of the largest.
  if (best) selection.lambda_max = best;
  return request;
}

void check_fit(const StoreModel& model, const std::map<GridPoint, std::uint64_t>& all, const FitRequest& asked) {
  if (is_of_bars(asked.table, model.states > 0))
    return fit::check_supported(bar_layout(of_one_kind(all, true), asked.table), asked.options);
  const std::map<GridPoint, std::uint64_t> samples = of_one_kind(all, false);
  FitRequest request = asked;
  if (asked.each) {
    for (const FitRequest& each : requests_for_each(samples, asked)) check_fit(model, samples, each);
    return;
  }
  if (takes_critical_point_from_bars(asked, samples.size() < all.size())) {
    fit::check_supported(bar_layout(of_one_kind(all, true), {}), request_for_bars(asked).options);
    request.options.constraints.bounds.erase("Wc");
    request.options.constraints.held["Wc"] = {samples.begin()->first.disorder};  // any value will do for the check
  }
  request = with_lambda_chosen(samples, request);
  if (is_of_spacings(request.table)) {
    require_levels(model);
  } else {
    fit::check(observable_of(model, request.table));
  }
  const fit::Table table = layout(samples, request.table);
  for (const fit::Block& block : table.blocks) {
    if (const std::uint64_t count = samples.at(point_of(block)); count <= block.rows()) {
      throw std::invalid_argument(
          fmt::format("samples = {} at {} is too few; the covariance of {} box size(s) needs more than that", count,
                      block.place(model.control()), block.rows()));
    }
  }
  fit::check_supported(table, request.options);
}

}  // namespace mfss
