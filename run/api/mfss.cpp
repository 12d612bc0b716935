#include "mfss/mfss.hpp"
#include "fit/analysis/fit_source.hpp"
#include "fit/analysis/state_analysis.hpp"
#include "run/campaign/campaign.hpp"
#include "run/jobs/run.hpp"
#include "run/work/single_state.hpp"

namespace mfss {
namespace {

template <typename Kind>
[[noreturn]] void throw_with_keywords(const Kind& error) {
  std::vector<Mention> mentions = error.mentions();
  for (Mention& mention : mentions) mention.on_command_line = mention.keyword;
  throw Kind(error.message(Spelling::keyword), mentions);
}

/// Calls `action`, and gives its errors the spelling of C++.
template <typename Action>
auto with_keywords(const Action& action) {
  try {
    return action();
  } catch (const BadInput& error) {
    throw_with_keywords(error);
  } catch (const Failure& error) {
    throw_with_keywords(error);
  }
}

/// Gives a fit the freedom that `mfss fit` has, unless the caller has said which it has.
fit::FitOptions as_the_command(fit::FitOptions options, const fit::Selection& given = {}) {
  fit::FitOptions::Freedom& choose = options.choose;
  if (choose.nothing || choose.range || choose.size_min || choose.irrelevant) return options;
  choose = {.range = !given.range,
            .size_min = !given.size_min,
            .irrelevant = options.irrelevant && !(options.corrections && options.corrections->size),
            .ratio = !given.lambda_max};
  return options;
}

StateRequest checked(StateRequest request) {
  request.q = checked_q("q", request.q);
  return request;
}

}  // namespace

RunSummary run(const std::filesystem::path& campaign_file, const RunOptions& options) {
  if (options.out.empty()) throw bad_input("{} is required", labelled("out"));
  return with_keywords(
      [&] { return run(read_campaign(campaign_file, {.budgeted = options.budget.has_value()}), options); });
}

Store open(const std::filesystem::path& folder) {
  return with_keywords([&] {
    Store store(folder);
    static_cast<void>(store.intact_study());  // refuses an empty or damaged one
    return store;
  });
}

fit::Table table(const Store& store, const TableRequest& request) {
  return with_keywords([&] { return *table_from_store(store, request); });
}

fit::Table table(const std::filesystem::path& file, const TableRequest& request) {
  return with_keywords([&] { return Source({file}).table(request); });
}

fit::Fit scaling_fit(const fit::Table& table, const fit::FitOptions& options) {
  return with_keywords([&] { return fit::fit(table, as_the_command(options)); });
}

fit::Fit scaling_fit(const Store& store, const FitRequest& request) {
  return with_keywords(
      [&] { return fit_store(store, {request.table, as_the_command(request.options, request.table.selection)})->fit; });
}

State state(const SampleKey& key, double energy, const Hardware& hardware) {
  checked_size("size", key.size);
  checked_dimension("dimension", key.dimension);
  checked_disorder("disorder", key.disorder);
  return with_keywords([&] { return compute_state(key, checked_energy("energy", energy), hardware); });
}

StateAnalysis moments(const State& state, const StateRequest& request) {
  const formats::Shape shape(state.key.dimension, state.key.size);
  return with_keywords([&] {
    return analyse(formats::from_grid({shape, intensities_of(state)}, {.shape = shape, .values = Values::intensity}),
                   checked(request));
  });
}

StateAnalysis moments(const std::filesystem::path& file, const StateRequest& request,
                      const formats::ReadOptions& options) {
  return with_keywords([&] { return analyse(formats::read_wavefunction(file, options), checked(request)); });
}

}  // namespace mfss
