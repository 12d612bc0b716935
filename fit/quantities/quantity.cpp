#include "fit/quantities/quantity.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "fit/tables/few_samples.hpp"

namespace mfss {
namespace {

/// The first three are those that Quantity names.
std::deque<Quantity::Definition>& known_quantities() {
  static std::deque known{box_moments(), lyapunov_exponents(), ratio_of_spacings()};
  return known;
}

struct Sums {
  double count = 0, sum = 0, sum_of_squares = 0;
};

}  // namespace

const Quantity::Definition* Quantity::operator->() const { return &known_quantities().at(place_); }

Quantity add_quantity(Quantity::Definition definition) {
  known_quantities().push_back(std::move(definition));
  return Quantity(known_quantities().size() - 1);
}

std::vector<std::string> quantity_names() {
  std::vector<std::string> names(known_quantities().size());
  std::ranges::transform(known_quantities(), names.begin(), &Quantity::Definition::name);
  return names;
}

Quantity quantity_of(const Study& study, const TableRequest& request) {
  return request.quantity.value_or(study.states && request.z.empty() ? Quantity::moments : Quantity::lyapunov);
}

OrRefusal<fit::Table> layout(const Study& study, const Counts& counts, const TableRequest& request) {
  const Quantity quantity = quantity_of(study, request);
  const Layout rows = quantity->layout(study, of_kind(counts, quantity->kind), request);
  return fit::try_select(rows.all, rows.selection);
}

OrRefusal<fit::Table> table_from_store(const Store& store, const TableRequest& request) {
  return quantity_of(store.intact_study(), request)->table(store, request);
}

Layout plain_layout(const std::string& name, const Counts& counts, const TableRequest& request) {
  const fit::Selection& chosen = request.selection;
  for (const auto& [option, is_given] : {std::pair("exponent", request.exponent.has_value()),
                                         {"q", request.q.has_value()},
                                         {"average", request.average.has_value()},
                                         {"lambda", chosen.lambda.has_value()},
                                         {"lambda-max", chosen.lambda_max.has_value()},
                                         {"box-min", chosen.box_min.has_value()}}) {
    if (is_given)
      throw bad_input("{} is for the moments of states, and not for the quantity {}", setting(option), name);
  }
  Layout rows{{.origin = {{"quantity", name}}}, chosen};
  for (const auto& [point, count] : counts)
    rows.all.blocks.push_back({point.control, 1.0 * point.size, {}, {1}, {1}, {1}});
  return rows;
}

OrRefusal<fit::Table> table_of_means(const Store& store, const Layout& layout, const LatticeValues& values) {
  const Study& study = store.intact_study();
  fit::Table table = fit::select(layout.all, layout.selection);
  std::map<Point, Sums> sums;
  std::map<Point, double> beyond_band;
  for (const double each : table.sizes()) {
    const auto size = static_cast<int>(each);
    beyond_band.merge(points_beyond_band(store, size));
    values.read(store, size, [&](double control, double value) {
      Sums& own = sums[{size, control}];
      own = {own.count + 1, own.sum + value, own.sum_of_squares + value * value};
    });
  }

  std::set<Point> used;
  double samples = 0;
  std::vector<double> counts;
  for (fit::Block block : std::exchange(table.blocks, {})) {
    const Point point = point_of(block);
    const auto [count, sum, sum_of_squares] = sums[point];
    if (count < 2) {
      add_warning(
          table, "single_sample",
          fmt::format("points without two samples {} are left out: {}", values.needs, block.place(study.control())));
      continue;
    }
    if (beyond_band.contains(point) && warn_of_band_edge(table, study, beyond_band.at(point), block)) continue;
    block.values[0] = sum / count;
    block.errors[0] = std::sqrt(std::max(sum_of_squares - sum * sum / count, 0.0) / (count - 1) / count);
    table.blocks.push_back(std::move(block));
    used.insert(point);
    samples += count;
    counts.push_back(count);
  }
  if (table.blocks.empty()) return bad_input("no point within the band has two samples {}", values.needs);
  fit::borrow_scatter(table, counts);
  add_doubts(table, store, [&](Point point) { return used.contains(point); });
  describe_origin(table, study, SampleKind::lattice, static_cast<std::size_t>(samples));
  condense(table.warnings);
  return table;
}

Quantity::Definition mean_of_measured(const std::string& name,
                                      const std::function<double(const SolvedSample&)>& measure) {
  const LatticeValues values{[name](const Store& store, int size, const auto& visit) {
    store.read_column({size}, name, [&](double control, std::span<const double> value) { visit(control, value[0]); });
  }};
  return {.name = name,
          .layout = [name](const Study&, const Counts& counts,
                           const TableRequest& request) { return plain_layout(name, counts, request); },
          .table =
              [name, values](const Store& store, const TableRequest& request) {
                return table_of_means(store, plain_layout(name, store.counts(), request), values);
              },
          .measurement = Measurement{name, [](int /*size*/) { return std::vector<std::size_t>{1}; },
                                     [measure](const SolvedSample& sample) { return std::vector{measure(sample)}; }}};
}

}  // namespace mfss
