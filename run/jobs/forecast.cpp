#include "run/jobs/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "host/bars/exponents.hpp"
#include "host/base/errors.hpp"
#include "host/declared/declared_model.hpp"
#include "host/model/bar.hpp"
#include "run/campaign/campaign.hpp"
#include "run/hardware/costs.hpp"

namespace mfss {

namespace {

Json cell_of(const declared::Declaration& model) {
  std::size_t hops = 0;
  for (const declared::Term& term : model.terms)
    hops += std::ranges::count_if(model.sites_meant_by(term.from), [&](int site) { return !term.is_on(site); });
  return {
      {"dimension", model.dimension}, {"sites", model.sites.size()}, {"rows", model.rows_in_cell()}, {"hops", hops}};
}

Json understood_at(const Study& study, Point point) {
  const SampleKey key = study.key_at(point, 0);
  const std::size_t cells = cells_of(point.size, study.model->dimension - (point.kind == SampleKind::bar ? 1 : 0));
  Json facts{{"rows", cells * study.model->rows_in_cell()}};
  if (point.kind == SampleKind::lattice) return facts;
  const auto bar = std::get<SparseBar>(study.model->draw_bar(key, study.target_at(point.control)));
  const bars::BarSurvey survey = bars::survey_of(bar);
  facts.update({{"channels", bars::channels_of(bar)},
                {"sectors", survey.sectors},
                {"method", survey.takes_steps ? "sparse steps" : "elimination"}});
  return facts;
}

}  // namespace

Forecast forecast(const Campaign& campaign, const RunOptions& options) {
  if (options.budget)
    throw bad_input("{} needs numbers of samples, which a run with {} has not yet; see {}", setting("dry-run"),
                    setting("budget"), operation("plan"));
  const Store store = open_for(campaign, options.out, false);
  const WorkQueue queue(campaign.samples, store.samples(), options.shard);
  const Plan plan(options.hardware, campaign.study, queue.missing(), "grid.sizes", options.notify);
  Forecast result{.threads = plan.threads()};
  const auto* declared = campaign.study.model->as<DeclaredModel>();
  if (declared != nullptr) result.model = cell_of(declared->declaration);
  for (const auto& [size, seconds] : Costs(campaign.study).measured(plan, campaign.samples)) {
    const SizePlan& own = plan.of(size);
    const std::uint64_t samples = queue.missing().at(size);
    int busy = 0;  // GPUs, or cores. The help that a CPU gives to GPUs is left out.
    for (const DevicePlan& device : plan.devices()) {
      if (!device.sizes.contains(size) || device.sizes.at(size).engine.gpu.has_value() != own.engine.gpu.has_value())
        continue;
      busy += own.engine.gpu ? 1 : device.workers / own.share * own.engine.threads;
    }
    result.sizes.push_back(
        {.size = size,
         .samples = samples,
         .solver = size.kind == SampleKind::bar ? "bars" : solver_names()[static_cast<std::size_t>(own.engine.solver)],
         .seconds_per_sample = seconds,
         .seconds = seconds * static_cast<double>(samples) / busy,
         .memory = plan.bytes(size),
         .disk = samples * stored_bytes(campaign.study, size)});
    if (declared != nullptr)
      result.sizes.back().understood = understood_at(
          campaign.study, std::prev(campaign.samples.upper_bound({size.side, INFINITY, size.kind}))->first);
  }

  return result;
}

}  // namespace mfss
