// Our side of bench/fit.py: times a fit with 1000 refits, a search and the default fit, and writes the data and every
// refit as JSON.
#include <iostream>
#include <nlohmann/json.hpp>

#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/fit_source.hpp"
#include "fit/single/assess.hpp"
#include "fit/single/refits.hpp"
#include "stopwatch.hpp"
#include "support/synthetic.hpp"

namespace mfss::bench {
namespace {

Json measure() {
  const fit::Table table = testing::paper_shaped_table(1);
  const fit::FitOptions options{.orders = fit::Orders({3, 2, 2, 1, 1, 1, 2, 0})};
  std::optional<fit::Fit> made;
  Json json{{"seconds", seconds_of([&] { made = fit::fit(table, options); })}};
  json["fit"] = to_json(*made, table);

  const fit::ScalingData data(table);
  const fit::ScalingModel model(data, *options.orders, false);
  const fit::Refitter refitter(model, fit::minimise(model));
  for (int replica = 0; replica < options.refits; ++replica) {
    const Eigen::VectorXd whitened = refitter.synthetic(options.seed, replica);
    json["refits"].push_back(
        {{"whitened", std::vector(whitened.begin(), whitened.end())}, {"chi2", refitter.refit(whitened).chi2}});
  }

  json["search_seconds"] =
      seconds_of([&] { made = fit::single_best_fit(data, fit::multifractal_form(), {.work = {2}}, {}); });
  json["searched"] = made->searched.size();

  fit::FitOptions usual = parse_fit_request(text::Settings()).options;
  usual.work.threads = 2;
  json["default_seconds"] = seconds_of([&] { made = fit::fit(table, usual); });
  json["pool"] = made->pool.size();
  return json;
}

}  // namespace
}  // namespace mfss::bench

int main() {
  try {
    std::cout << mfss::bench::measure();
  } catch (const std::exception& error) {
    std::cerr << "bench_fit: " << error.what() << "\n";
    return 1;
  }
}
