#pragma once

#include "fit/tables/table_files.hpp"

namespace mfss::fit {

/// What each file's name says of its L: by itself, or else as the one whole number that differs between the names.
std::vector<std::optional<double>> sizes_in_names(std::span<const TableText> texts);

}  // namespace mfss::fit
