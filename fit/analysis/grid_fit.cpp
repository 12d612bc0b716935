#include "fit/analysis/grid_fit.hpp"

#include <algorithm>

#include "fit/forms/judgement.hpp"
#include "fit/pooled/chooser.hpp"
#include "fit/quantities/box_moments.hpp"

namespace mfss {
namespace {

/// Nothing if these rows could not determine the fit.
std::optional<fit::Table> supporting_rows(const Study& study, const Counts& samples, const FitRequest& request) {
  OrRefusal<fit::Table> rows = layout(study, samples, request.table);
  return rows && fit::supported_orders(*rows, request.options) ? std::optional(*rows) : std::nullopt;
}

}  // namespace

Quantity quantity_to_fit(const Study& study, const FitRequest& request) {
  const TableRequest& table = request.table;
  const bool names_nothing = !table.quantity && table.z.empty() && !table.exponent && !table.q && !table.average &&
                             !table.selection.lambda_max && !request.each &&
                             !request.options.constraints.holds(Parameter::critical);
  const bool has_spacings = study.model->is_graph() && study.states->count >= kLevelsOfRatio && !study.bar_length;
  return has_spacings && names_nothing ? Quantity::spacing_ratio : quantity_of(study, table);
}

bool takes_critical_point_from_bars(const Study& study, const FitRequest& request) {
  return study.bar_length && !request.table.quantity && request.table.z.empty() && !request.table.selection.lambda &&
         !request.each && !request.options.orders && !request.options.prefactor &&
         !request.options.constraints.holds(Parameter::critical);
}

FitRequest request_for_bars(const FitRequest& request) {
  FitRequest bars = parse_fit_request(text::Settings());
  bars.table.quantity = Quantity::lyapunov;
  const fit::FitOptions& given = request.options;
  std::tie(bars.options.seed, bars.options.work, bars.options.constraints) =
      std::tie(given.seed, given.work, given.constraints);
  bars.options.whole_table = given.whole_table;
  if (given.refits > 0) bars.options.refits = given.refits;
  bars.options.constraints.held.erase(Parameter::y);
  bars.options.constraints.bounds.erase(Parameter::y);
  return bars;
}

FitRequest with_lambda_chosen(const Study& study, const Counts& samples, FitRequest request) {
  fit::Selection& selection = request.table.selection;
  if (request.options.orders || quantity_of(study, request.table) != Quantity::moments || selection.lambda ||
      selection.lambda_max)
    return request;
  if (request.options.constraints.holds(Parameter::critical)) {
    // The few sites of a box give its own terms large corrections, but nothing else.
    if (!selection.box_min && q_of(study, request.table) >= 0) selection.box_min = 1;
    selection.lambda_max = fit::boxes::kLargestRatio;
    if (!supporting_rows(study, samples, request)) selection.lambda_max = 0.5;
    return request;
  }
  // The corrections a₀ + a₁l^y + a₂l^2y have four unknowns, and so take four box sizes; without them three will do.
  // ν needs lattice sizes to spare beyond the two of a slope.
  const std::size_t boxes_needed = request.options.irrelevant ? 4 : 3;
  constexpr std::size_t kSizesNeeded = 4;
  std::size_t most = 0;
  std::optional<double> best;
  for (const int boxes_a_side : {10, 8, 6, 5, 4, 3, 2}) {
    selection.lambda_max = 1.0 / boxes_a_side;
    const std::optional<fit::Table> rows = supporting_rows(study, samples, request);
    if (!rows) continue;
    std::set<double> boxes;
    for (const fit::Block& block : rows->blocks) boxes.insert(block.boxes.begin(), block.boxes.end());
    const std::size_t met = std::min(boxes.size(), boxes_needed) + std::min(rows->sizes().size(), kSizesNeeded);
    if (met > most) std::tie(most, best) = std::pair(met, selection.lambda_max);
  }
  // If none does, the refusal that follows is that of the largest.
  if (best) selection.lambda_max = best;
  return request;
}

std::vector<FitRequest> requests_for_each(const Counts& samples, const FitRequest& request) {
  std::set<double> values;
  for (const auto& [point, count] : of_kind(samples, SampleKind::lattice)) {
    if (request.table.selection.keeps_block(point.control, point.size)) values.insert(point.control);
  }
  if (values.empty()) throw bad_input("{}: there are no lattices to choose from", setting("each"));
  std::vector<FitRequest> requests(values.size(), request);
  for (std::size_t i = 0; const double value : values) {
    FitRequest& own = requests[i++];
    own.each = false;
    own.table.selection.range = {value, value};
    own.table.selection.narrowing = 0;
    own.options.constraints.held[Parameter::critical] = {value};
  }
  return requests;
}

void check_fit(const Study& study, const Counts& samples, FitRequest request) {
  const Quantity quantity = quantity_of(study, request.table);
  if (quantity->kind == SampleKind::bar)
    return fit::check_supported(*layout(study, samples, request.table), request.options);
  if (request.each) {
    for (const FitRequest& each : requests_for_each(samples, request)) check_fit(study, samples, each);
    return;
  }
  if (takes_critical_point_from_bars(study, request)) {
    check_fit(study, samples, request_for_bars(request));
    request.options.constraints.bounds.erase(Parameter::critical);
    request.options.constraints.held[Parameter::critical] = {
        samples.begin()->first.control};  // any value will do for the check
  }
  request = with_lambda_chosen(study, samples, request);
  if (quantity == Quantity::moments) fit::check(observable_of(study, request.table));
  const fit::Table table = *layout(study, samples, request.table);
  for (const fit::Block& block : table.blocks) {
    if (const std::uint64_t count = samples.at(point_of(block)); count <= block.rows()) {
      throw bad_input("samples = {} at {} is too few; the covariance of {} box size(s) needs more than that", count,
                      block.place(study.control()), block.rows());
    }
  }
  fit::check_supported(table, request.options);
}

}  // namespace mfss
