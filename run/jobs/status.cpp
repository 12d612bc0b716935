#include "run/jobs/status.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "host/base/errors.hpp"
#include "host/declared/declared_model.hpp"
#include "host/model/bar.hpp"
#include "host/model/own_model.hpp"
#include "host/text/words.hpp"
#include "run/campaign/campaign.hpp"

namespace mfss {
namespace {

std::optional<Campaign> campaign_of(const Store& store, StoreStatus& status) {
  const std::filesystem::path path = store.folder() / kCampaignCopy;
  // A campaign that a program has put together leaves an empty copy.
  if (std::error_code absent; std::filesystem::file_size(path, absent) == 0 || absent) return std::nullopt;
  try {
    const Study* stored = store.study();
    const bool may_be_own = stored == nullptr || stored->model->as<OwnModel>() != nullptr;
    Campaign campaign =
        read_campaign(path, {.users = may_be_own, .stored = stored == nullptr ? nullptr : stored->model});
    if (stored == nullptr) return campaign;
    if (may_be_own) campaign.study.model = stored->model;  // its functions gave that, and not the file
    const auto differs = difference(*stored, campaign.study);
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
  if (!campaign && store.study() == nullptr && store.damaged().empty()) {
    throw std::invalid_argument(
        fmt::format("{} {}", store.folder().string(),
                    std::filesystem::exists(store.folder()) ? "holds no samples and no campaign" : "does not exist"));
  }
  status.study = store.study() != nullptr ? *store.study() : campaign ? campaign->study : Study();
  for (const Store::Damage& damage : store.damaged()) status.damaged.push_back(damage.message);

  for (const auto& [point, indices] : store.samples()) status.total.done += status.points[point].done = indices.size();
  if (!campaign) return status;
  if (!status.study.bar_length) status.study.bar_length = campaign->study.bar_length;
  for (const auto& [point, wanted] : campaign->samples) {
    StoreStatus::Count& count = status.points[point];
    count.wanted = wanted;
    count.missing = wanted - (count.done == 0 ? 0 : store.samples().at(point).count_below(wanted));
    status.total.wanted = status.total.wanted.value_or(0) + wanted;
    status.total.missing += count.missing;
  }
  return status;
}

Json to_json(const StoreStatus& status) {
  const Study& study = status.study;
  const Model& model = *study.model;
  Json json = to_json(status.total);
  json.update({{"description", describe(study)},
               {"model",
                {{"name", model.name(study.main_kind())},
                 {"seed", study.seed},
                 {"distribution", distribution_name(model)},
                 {"energy", study.energy},
                 {"dimension", model.is_graph() ? 0 : model.dimension},
                 {"symmetry", name_of(model.symmetry)},
                 {"control", study.control()},
                 {"disorder", study.fixed_disorder ? Json(*study.fixed_disorder) : Json()},
                 {"states", study.states ? study.states->count : 0},
                 {"q", study.states ? study.states->q : default_q()},
                 {"bar_length", study.bar_length.value_or(0)}}},
               {"files", status.files},
               {"damaged", status.damaged},
               {"warnings", texts_of(status.warnings)},
               {"warning_codes", codes_of(status.warnings)},
               {"points", Json::array()},
               {"bars", Json::array()}});
  if (const auto* declared = model.as<DeclaredModel>()) json["model"]["declaration"] = Json::parse(declared->text);
  for (const auto& [point, count] : status.points) {
    const bool of_bars = point.kind == SampleKind::bar;
    Json row{{"L", point.size}, {"W", point.control}};
    if (study.fixed_disorder) row["E"] = point.control;
    row.update(to_json(count));
    if (of_bars) row["slices"] = count.done * *study.bar_length * point.size;
    json[of_bars ? "bars" : "points"].push_back(std::move(row));
  }
  return json;
}

std::string to_text(const StoreStatus& status) {
  std::vector<std::vector<std::string>> rows{{"L", status.study.control(), "done", "wanted"}};
  const auto add_row = [&](const std::string& size, const std::string& disorder, const StoreStatus::Count& count) {
    rows.push_back({size, disorder, std::to_string(count.done), count.wanted ? std::to_string(*count.wanted) : "–"});
  };
  for (const auto& [point, count] : status.points)
    add_row(fmt::format("{}{}", point.size, point.kind == SampleKind::bar ? " (bars)" : ""),
            fmt::format("{}", point.control), count);
  add_row("all", "", status.total);
  const std::string verdict = status.total.missing == 0 ? "; the campaign is complete"
                                                        : fmt::format("; {} samples to do", status.total.missing);
  return fmt::format("{}\n{}{} file{}{}\n", describe(status.study), text::align(rows), status.files,
                     status.files == 1 ? "" : "s", status.total.wanted ? verdict : "");
}

}  // namespace mfss
