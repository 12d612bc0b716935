// Scaling tables as people publish them. docs/your-data.md lists the forms.
#pragma once

#include <span>
#include <string_view>

#include "fit/tables/table.hpp"

namespace mfss::fit {

struct TableText {
  std::string text;
  std::string origin;  ///< the file's name, which may say its L
};

/// Joins the rows of all texts. `columns` names the columns in order, or says which of the header's has each role, as
/// "W=T". Rows that `wanted` leaves out may hold anything. It leaves out, with a warning, rows
/// that have no measurement: an error of zero, or NaN. Throws std::invalid_argument with the origin, the line and the
/// cause.
Table read_tables(std::span<const TableText> texts, const std::vector<std::string>& columns, const Selection& wanted);

/// The size that a comment such as "L = 16" gives to the rows below it. Nothing if it has none, or a list of them.
std::optional<double> size_in_label(std::string_view label);

/// From a path such as "binder-L016.dat" or "L16/binder.dat", or else the only whole number in the file's name.
std::optional<double> size_in_name(const std::string& path);

}  // namespace mfss::fit
