#include <fmt/format.h>

#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/store_fit.hpp"
#include "fit/estimates/estimator.hpp"
#include "run/jobs/run.hpp"

namespace mfss {
namespace {

std::string file_name(std::size_t number, Quantity quantity, const Study& study, const TableRequest& request) {
  if (quantity != Quantity::moments) return fmt::format("{}-{}", number, quantity->name);
  return fmt::format("{}-{}-q{}-{}", number, name_of(request.exponent.value_or(fit::Exponent::alpha)),
                     q_of(study, request), request.selection.lambda ? "fixed" : "mfss");
}

}  // namespace

std::vector<SavedFit> run_fits(const Campaign& campaign, const Store& store, const Work& work) {
  std::vector<SavedFit> results;
  std::vector<std::pair<std::string, FitRequest>> requests;
  for (std::size_t number = 0; const CampaignFit& fit : campaign.fits) {
    FitRequest request = fit.request;
    // The folder may hold another kind of sample too.
    const Quantity quantity = quantity_to_fit(campaign.study, request);
    if (quantity != Quantity::moments) request.table.quantity = quantity;
    const std::string name = file_name(++number, quantity, campaign.study, request.table);
    if (!request.each) requests.emplace_back(name, request);
    for (const FitRequest& own :
         request.each ? requests_for_each(campaign.samples, request) : std::vector<FitRequest>())
      requests.emplace_back(fmt::format("{}-{}{}", name, campaign.study.control(), own.table.selection.range->first),
                            own);
  }
  for (auto& [name, request] : requests) {
    SavedFit& result = results.emplace_back(name);

    request.options.work = work;
    try {
      FittedTable made = *fit_store(store, request);
      save_fit(store.folder() / "fits", result.name, made.table, made.fit);
      result.table = std::move(made.table);
      result.fit = std::move(made.fit);
    } catch (const std::invalid_argument& refusal) {  // the other fits may still do
      result.error = refusal.what();
    }
  }
  return results;
}

}  // namespace mfss
