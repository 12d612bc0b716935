// Writing campaign files.
#include <toml++/toml.h>

#include <sstream>

#include "host/text/words.hpp"
#include "run/campaign/campaign.hpp"

namespace mfss {
namespace {

toml::table table_of(const Json& keys);

/// Tables within a list stand on one line each.
void append(toml::array& list, const Json& value) {
  if (value.is_object()) {
    list.emplace_back<toml::table>(table_of(value)).is_inline(true);
  } else if (value.is_array()) {
    toml::array& inner = list.emplace_back<toml::array>();
    for (const Json& item : value) append(inner, item);
  } else if (value.is_number()) {
    value.is_number_float() ? list.push_back(value.get<double>()) : list.push_back(value.get<std::int64_t>());
  } else {
    value.is_boolean() ? list.push_back(value.get<bool>()) : list.push_back(value.get<std::string>());
  }
}

toml::table table_of(const Json& keys) {
  toml::table table;
  for (const auto& [name, value] : keys.items()) {
    toml::array only;
    append(only, value);
    table.insert(name, only.front());
  }
  return table;
}

}  // namespace

std::string campaign_text(const Json& keys) { return (std::ostringstream() << table_of(keys) << "\n").str(); }

Campaign with_samples(Campaign campaign, Counts samples, const std::string& comment) {
  const Study& study = campaign.study;
  Json keys = Json::object();
  for (const auto& [point, count] : samples) {
    const bool is_bar = point.kind == SampleKind::bar;
    keys[is_bar ? "bars" : "grid"].push_back(
        {{"sizes", point.size},
         {study.fixed_disorder ? "energies" : "disorders", point.control},
         {is_bar ? "slices" : "samples", is_bar ? count * *study.bar_length * point.size : count}});
  }
  for (const CampaignFit& fit : campaign.fits) {
    Json& options = keys["fit"].emplace_back(Json::object());
    for (const auto& [name, value] : fit.settings.values().items()) options[setting(name).keyword] = value;
  }
  toml::table root = table_of(keys);
  for (const toml::table before = toml::parse(campaign.text); const auto& [name, value] : before) {
    if (name != "grid" && name != "bars" && name != "fit") root.insert(name, value);
  }
  std::ostringstream text;
  for (const std::string_view line : text::split(text::trim(comment), '\n')) text << "# " << line << "\n";
  campaign.text = (std::move(text) << root << "\n").str();
  campaign.samples = std::move(samples);
  return campaign;
}

}  // namespace mfss
