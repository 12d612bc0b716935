#include "python/values.hpp"

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "fit/tables/rows.hpp"
#include "python/arrays.hpp"

namespace mfss::python {

namespace nb = nanobind;

Json json_of(nb::handle value) {
  if (nb::isinstance<nb::bool_>(value)) return nb::cast<bool>(value);
  if (std::int64_t whole = 0; nb::isinstance<nb::int_>(value) && nb::try_cast(value, whole)) return whole;
  if (nb::isinstance<nb::str>(value)) return nb::cast<std::string>(value);
  if (nb::isinstance<nb::dict>(value)) {
    Json table = Json::object();
    for (const auto& [name, entry] : nb::cast<nb::dict>(value)) table[nb::cast<std::string>(name)] = json_of(entry);
    return table;
  }
  if (!nb::isinstance<nb::list>(value)) return nb::cast<double>(value);
  Json list = Json::array();
  for (const nb::handle entry : value) list.push_back(json_of(entry));
  return list;
}

text::Settings settings_of(nb::handle options) {
  text::Settings settings;
  for (const Json all = json_of(options); const auto& [name, value] : all.items()) settings.set(name, value);
  return settings;
}

Source source_of(nb::handle data, const text::Settings& settings) {
  if (nb::isinstance<nb::list>(data))
    return Source(nb::cast<std::vector<std::filesystem::path>>(data), parse_columns(settings));
  const auto column = [](nb::handle given) {
    const auto array = nb::cast<FlatArray<double>>(given, false);  // `data` keeps it alive
    return std::span(array.data(), array.size());
  };
  fit::TableArrays arrays{column(data["W"]), column(data["L"]), column(data["l"]), column(data["value"]),
                          column(data["error"])};
  for (const auto& [box, values] : nb::cast<nb::dict>(data["correlations"]))
    arrays.correlations[nb::cast<double>(box)] = column(values);
  using Pairs = std::vector<std::pair<std::string, std::string>>;
  fit::Table table{.origin = nb::cast<Pairs>(data["origin"]),
                   .model_kind = fit::model_kind_named(nb::cast<std::string>(data["model_kind"]))};
  for (const auto& [code, text] : nb::cast<Pairs>(data["warnings"])) add_warning(table, code, text);
  return Source(fit::with_arrays(std::move(table), arrays));
}

}  // namespace mfss::python
