#include "fit/quantities/box_moments.hpp"
#include "fit/tables/few_samples.hpp"

#include <algorithm>
#include <cmath>

namespace mfss {
namespace {

std::size_t position_of_q(const Study& study, double q) {
  if (!study.states)
    throw std::invalid_argument("there are only bars, which have no moments; add a [[grid]] to the campaign");
  const auto found = std::ranges::find_if(study.states->q, [&](double each) { return std::abs(each - q) < 1e-9; });
  if (found == study.states->q.end()) {
    throw std::invalid_argument(
        fmt::format("q = {} is not measured; there are q = {}", q, fmt::join(study.states->q, ", ")));
  }
  return found - study.states->q.begin();
}

Layout moment_layout(const Study& study, const Counts& counts, const TableRequest& request) {
  const bool has_boxes = !study.model->is_graph();
  Layout rows{.selection = request.selection};
  if (fit::Selection& selection = rows.selection; !selection.lambda && has_boxes) {  // the paper's choice
    selection.lambda_max = selection.lambda_max.value_or(0.1);
    selection.box_min = selection.box_min.value_or(q_of(study, request) <= 0.5 ? 2 : 1);
  }
  for (const auto& [point, count] : counts) {
    const std::vector<int> boxes = has_boxes ? box_sizes(point.size) : std::vector{1};
    const std::size_t n = boxes.size();
    fit::Block& block =
        rows.all.blocks.emplace_back(point.control, point.size, std::vector<double>(boxes.begin(), boxes.end()),
                                     std::vector(n, 1.0), std::vector(n, 1.0), std::vector(n * n, 0.0));
    for (std::size_t i = 0; i < n; ++i) block.correlation[i * n + i] = 1;
  }
  return rows;
}

OrRefusal<fit::Table> moment_table(const Store& store, const TableRequest& request) {
  const fit::Observable observable = observable_of(store.intact_study(), request);
  fit::check(observable);
  return Estimates(store, request).table(observable.exponent);
}

}  // namespace

double q_of(const Study& study, const TableRequest& request) {
  if (request.q || !study.model->has_vacancies() || !study.states) return request.q.value_or(0);
  return std::ranges::min(study.states->q, {}, [](double q) { return q > 0 ? std::abs(q - 1) : INFINITY; });
}

Quantity::Definition box_moments() { return {"moments", SampleKind::lattice, moment_layout, moment_table}; }

fit::Observable observable_of(const Study& study, const TableRequest& request) {
  return {.exponent = request.exponent.value_or(fit::Exponent::alpha),
          .q = study.states->q[position_of_q(study, q_of(study, request))],
          .average = request.average.value_or(fit::Average::ensemble),
          .dimension = study.model->dimension};
}

Estimates::Estimates(const Store& store, const TableRequest& request, std::size_t groups)
    : study_(store.intact_study()), observable_(observable_of(study_, request)) {
  const Counts counts = store.counts();
  const auto [all, selection] = moment_layout(study_, counts, request);
  OrRefusal<fit::Table> chosen = fit::try_select(all, selection);
  if (!chosen) {
    why_empty_ = chosen.refusal();
    return;
  }
  const fit::Table& wanted = *chosen;
  std::set<double> left_out;
  for (const fit::Block& block : all.blocks) {
    if (selection.keeps_block(block.disorder, block.size) &&
        std::ranges::count(wanted.blocks, block.size, &fit::Block::size) == 0 && left_out.insert(block.size).second)
      add_warning(blank_, "sizes_left_out",
                  fmt::format("sizes with none of the chosen boxes are left out: L = {}", block.size));
  }
  const std::string control = study_.control();
  std::map<Point, double> beyond_band;
  for (const double size : wanted.sizes()) beyond_band.merge(points_beyond_band(store, static_cast<int>(size)));
  std::map<int, std::vector<double>> boxes;
  for (const fit::Block& block : wanted.blocks) {
    if (counts.at(point_of(block)) < 2) {
      add_warning(blank_, "single_sample",
                  "points with a single sample have no error, and are left out: " + block.place(control));
      continue;
    }
    if (beyond_band.contains(point_of(block)) &&
        warn_of_band_edge(blank_, study_, beyond_band.at(point_of(block)), block))
      continue;
    points_.try_emplace(point_of(block), observable_, block.disorder, block.size, block.boxes, groups);
    boxes[point_of(block).size] = block.boxes;
    if (observable_.q < 0 && block.boxes.front() == 1)
      add_warning(blank_, "single_sites", "l = 1 is unreliable for q < 0: " + block.place(control));
  }
  if (points_.empty()) {
    why_empty_ = BadInput(beyond_band.empty() ? "no point has the two samples that an error bar needs"
                                              : "every energy lies beyond the band's edge; move the grid");
  }

  add_doubts(blank_, store, [&](Point point) { return points_.contains(point); });

  for (const auto& [size, kept_boxes] : boxes) {
    const std::vector<int> stored = box_sizes(size);
    std::vector<std::size_t> columns;
    for (std::size_t i = 0; i < study_.states->count * stored.size(); ++i) {
      if (std::ranges::binary_search(kept_boxes, static_cast<double>(stored[i % stored.size()]))) columns.push_back(i);
    }
    Moments picked;
    store.read_moments(size, position_of_q(study_, observable_.q), [&](double disorder, auto r, auto s) {
      const auto point = points_.find({size, disorder});
      if (point == points_.end()) return;
      picked.r.resize(r.size() / stored.size() *
                      kept_boxes.size());  // an imported sample may have fewer states than most
      picked.s.resize(picked.r.size());
      for (std::size_t i = 0; i < picked.r.size(); ++i)
        std::tie(picked.r[i], picked.s[i]) = std::pair(r[columns[i]], s[columns[i]]);
      point->second.add(picked.r, picked.s);
    });
  }
}

OrRefusal<fit::Table> Estimates::table(fit::Exponent exponent) const {
  if (why_empty_) return *why_empty_;
  fit::Observable observable = observable_;
  observable.exponent = exponent;
  fit::Table table;
  for (const std::string& warning : fit::check(observable)) add_warning(table, "poor_observable", warning);
  table.warnings.insert(table.warnings.end(), blank_.warnings.begin(), blank_.warnings.end());
  std::size_t samples = 0;
  for (const auto& [point, estimator] : points_) samples += estimator.samples();
  table.origin = {{"exponent", name_of(exponent)},
                  {"q", fmt::format("{}", observable.q)},
                  {"average", name_of(observable.average)}};
  describe_origin(table, study_, SampleKind::lattice, samples);
  std::vector<double> counts;
  for (const auto& [point, estimator] : points_) {
    if (const std::optional<BadInput> fault = estimator.add_to(table, exponent)) return *fault;
    counts.push_back(static_cast<double>(estimator.samples()));
  }
  fit::borrow_scatter(table, counts);
  condense(table.warnings);
  return table;
}

}  // namespace mfss
