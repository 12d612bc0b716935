// Python's options and tables, as the library takes them.
#pragma once

#include <nanobind/nanobind.h>

#include "fit/analysis/fit_source.hpp"

namespace mfss::python {

/// From a truth value, a number, a text, or a list or a dictionary of those.
Json json_of(nanobind::handle value);

/// From a dictionary, with the names of the command line. Needs the GIL, as all here do.
text::Settings settings_of(nanobind::handle options);

/// From a list of paths, or from the arrays of a table as python/mfss/tables.py packs them.
Source source_of(nanobind::handle data, const text::Settings& settings);

}  // namespace mfss::python
