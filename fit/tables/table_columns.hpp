// What the columns of a scaling table mean.
#pragma once

#include "fit/tables/table_reader.hpp"
#include "host/text/sheet.hpp"

namespace mfss::fit {

/// Reads the cells, and gives the columns the names W, L, value, error and corr_<l>. Both L and l become "L": letter
/// case is not reliable, and the values tell them apart. In a wide table they are value@<L> and error@<L>. `columns` is
/// as for read_tables.
text::Sheet open_sheet(const std::string& text, const std::string& origin, const std::vector<std::string>& columns);

/// Whether the fit reads the column that open_sheet has named so.
bool has_role(const std::string& name);

/// The name that `columns` gives to W, as in "W=T".
std::optional<std::string> control_in_columns(const std::vector<std::string>& columns);

struct ValueColumns {
  std::optional<double> size;  ///< in a wide table
  std::size_t value = 0;
  std::optional<std::size_t> error;
};

/// One entry, or in a wide table one for each size.
std::vector<ValueColumns> value_columns(const text::Sheet& sheet);

/// What each file's name says of its L: by itself, or else as the one whole number that differs between the names.
std::vector<std::optional<double>> sizes_in_names(std::span<const TableText> texts);

}  // namespace mfss::fit
