// Choosing among the rows of a table, and naming them.
#pragma once

#include "host/base/errors.hpp"
#include "mfss/table.hpp"

namespace mfss::fit {

/// Of a table of two exponents.
Table first_exponent_of(Table table);

/// "1/15" where that is exact, and otherwise a decimal.
std::string ratio_name(double ratio);

/// The rows that the selection keeps. It refuses to give none, and then says what the table does have.
OrRefusal<Table> try_select(const Table& table, const Selection& selection);
inline Table select(const Table& table, const Selection& selection) { return *try_select(table, selection); }

/// As a table's file and its JSON have it; empty if the kind is not known.
std::string_view name_of(ModelKind kind);
ModelKind model_kind_named(std::string_view name);

}  // namespace mfss::fit
