// The mistakes in a declared model that only its samples show. They are looked for before any work starts.
#pragma once

#include "host/declared/declared_model.hpp"
#include "host/store/study.hpp"

namespace mfss {

/// Throws std::invalid_argument, with the term. From then on the study's model judges its costs at the first point.
/// It does nothing for a model of another kind.
void check_declared(Study& study, const Counts& points);

/// For a point that the user has not asked for, where a flux may not close or a probability may exceed 1.
bool can_draw(const Study& study, Point point);

}  // namespace mfss
