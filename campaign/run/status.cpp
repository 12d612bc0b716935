#include "campaign/run/status.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "campaign/file/kinds.hpp"
#include "host/model/bar.hpp"
#include "host/text/warnings.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

std::optional<Campaign> campaign_of(const Store& store, StoreStatus& status) {
  const std::filesystem::path path = store.folder() / kCampaignCopy;
  // A campaign that a program has put together leaves an empty copy.
  if (std::error_code absent; std::filesystem::file_size(path, absent) == 0 || absent) return std::nullopt;
  try {
    Campaign campaign = read_campaign_of({.users = !store.model() || store.model()->is_users()}, path);
    if (store.model() && store.model()->is_users()) {  // its function gave these, and not the file
      campaign.model.name = store.model()->name;
      campaign.model.bar_name = store.model()->bar_name;
      campaign.model.dimension = store.model()->dimension;
    }
    const auto differs = difference(store.model().value_or(campaign.model), campaign.model);
    if (!differs) return campaign;
    add_warning(status, "campaign_copy",
                fmt::format("{} is of another model than the samples: {}", path.string(), *differs));
  } catch (const std::invalid_argument& error) {
    add_warning(status, "campaign_copy", error.what());
  }
  return std::nullopt;
}

Json to_json(const StoreStatus::Count& count) {
  return {{"done", count.done}, {"wanted", count.wanted ? Json(*count.wanted) : Json()}, {"missing", count.missing}};
}

}  // namespace

StoreStatus status_of(const Store& store) {
  StoreStatus status{.files = store.file_count()};
  const std::optional<Campaign> campaign = campaign_of(store, status);
  if (!campaign && !store.model() && store.damaged().empty()) {
    throw std::invalid_argument(
        fmt::format("{} {}", store.folder().string(),
                    std::filesystem::exists(store.folder()) ? "holds no samples and no campaign" : "does not exist"));
  }
  status.model = store.model().value_or(campaign ? campaign->model : StoreModel());
  for (const Store::Damage& damage : store.damaged()) status.damaged.push_back(damage.message);
  const auto count_at = [&](GridPoint point) -> StoreStatus::Count& {
    return (is_bar(point.size) ? status.bars : status.points)[{side_of(point.size), point.disorder}];
  };
  for (const auto& [point, indices] : store.all_samples()) status.total.done += count_at(point).done = indices.size();
  if (!campaign) return status;
  if (status.model.bar_length == 0) status.model.bar_length = campaign->model.bar_length;
  for (const auto& [point, wanted] : all_wanted(*campaign)) {
    StoreStatus::Count& count = count_at(point);
    count.wanted = wanted;
    count.missing = wanted - (count.done == 0 ? 0 : store.all_samples().at(point).count_below(wanted));
    status.total.wanted = status.total.wanted.value_or(0) + wanted;
    status.total.missing += count.missing;
  }
  return status;
}

Json to_json(const StoreStatus& status) {
  const StoreModel& model = status.model;
  Json json = to_json(status.total);
  json.update({{"description", describe(model)},
               {"model",
                {{"name", model.name},
                 {"seed", model.seed},
                 {"distribution", model.distribution},
                 {"energy", model.energy},
                 {"dimension", model.dimension},
                 {"symmetry", name_of(model.symmetry)},
                 {"control", model.control()},
                 {"disorder", model.fixed_disorder ? Json(*model.fixed_disorder) : Json()},
                 {"states", model.states},
                 {"q", model.q},
                 {"bar_length", model.bar_length}}},
               {"files", status.files},
               {"damaged", status.damaged},
               {"warnings", status.warnings},
               {"warning_codes", codes_of(status)},
               {"points", Json::array()},
               {"bars", Json::array()}});
  for (const bool of_bars : {false, true}) {
    for (const auto& [point, count] : of_bars ? status.bars : status.points) {
      Json row{{"L", point.size}, {"W", point.disorder}};
      if (model.fixed_disorder) row["E"] = point.disorder;
      row.update(to_json(count));
      if (of_bars) row["slices"] = count.done * model.bar_length * point.size;
      json[of_bars ? "bars" : "points"].push_back(std::move(row));
    }
  }
  return json;
}

std::string to_text(const StoreStatus& status) {
  std::vector<std::vector<std::string>> rows{{"L", status.model.control(), "done", "wanted"}};
  const auto add_row = [&](const std::string& size, const std::string& disorder, const StoreStatus::Count& count) {
    rows.push_back({size, disorder, std::to_string(count.done), count.wanted ? std::to_string(*count.wanted) : "–"});
  };
  for (const auto& [point, count] : status.points)
    add_row(std::to_string(point.size), fmt::format("{}", point.disorder), count);
  for (const auto& [point, count] : status.bars)
    add_row(fmt::format("{} (bars)", point.size), fmt::format("{}", point.disorder), count);
  add_row("all", "", status.total);
  const std::string verdict = status.total.missing == 0 ? "; the campaign is complete"
                                                        : fmt::format("; {} samples to do", status.total.missing);
  return fmt::format("{}\n{}{} file{}{}\n", describe(status.model), text::align(rows), status.files,
                     status.files == 1 ? "" : "s", status.total.wanted ? verdict : "");
}

}  // namespace mfss
