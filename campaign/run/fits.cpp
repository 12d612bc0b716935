#include "campaign/run/fits.hpp"

#include <fmt/format.h>

#include "analysis/bar_tables.hpp"
#include "analysis/fit_output.hpp"
#include "analysis/fit_source.hpp"
#include "analysis/spacing_tables.hpp"
#include "analysis/store_fit.hpp"

namespace mfss {
namespace {

std::string file_name(std::size_t number, const TableRequest& request, const StoreModel& model) {
  if (is_of_bars(request, model.states > 0)) return fmt::format("{}-lyapunov", number);
  if (is_of_spacings(request)) return fmt::format("{}-spacing-ratio", number);
  return fmt::format("{}-{}-q{}-{}", number, name_of(request.exponent.value_or(fit::Exponent::alpha)),
                     request.q.value_or(0), request.selection.lambda ? "fixed" : "mfss");
}

}  // namespace

std::vector<SavedFit> run_fits(const Campaign& campaign, const Store& store, const fit::Work& work) {
  std::vector<SavedFit> results;
  std::vector<std::pair<std::string, FitRequest>> requests;
  for (std::size_t number = 0; const FitRequest& request : campaign.fits) {
    const std::string name = file_name(++number, request.table, campaign.model);
    if (!request.each) requests.emplace_back(name, request);
    for (const FitRequest& own :
         request.each ? requests_for_each(campaign.samples, request) : std::vector<FitRequest>())
      requests.emplace_back(fmt::format("{}-{}{}", name, campaign.model.control(), own.table.selection.range->first),
                            own);
  }
  for (auto& [name, request] : requests) {
    SavedFit& result = results.emplace_back(name);
    if (is_of_bars(request.table, campaign.model.states > 0)) request.table.quantity = Quantity::lyapunov;
    request.options.work = work;
    try {
      FittedTable made = fit_store(store, request);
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
