// The Lyapunov exponents of any bar: the one engine for built-in, declared and users' models. README.md explains it.
#pragma once

#include <optional>

#include "host/bars/step_plan.hpp"
#include "host/bars/walk.hpp"
#include "host/model/model.hpp"

namespace mfss::bars {

struct BarRequest {
  int count = kSectorExponents;  ///< of the smallest exponents, for each sector
  // Of an endless bar.
  int width = 1;
  double length = 0;  ///< that is counted, after the start is forgotten
  /// Of a finite one: the length at its start that is not counted.
  double dropped = 0;
  bool has_kramers_pairs = false;     ///< a pair then counts as one
  bool looks_for_multiplets = false;  ///< which may take a second, slower walk
  Cancelled cancelled = {};
  /// If a batch has taken the steps of an endless bar: what it counted, for each sector.
  std::vector<Stretch> walked = {};
};

struct SectorExponents {
  /// Per unit length, and rising but for noise. There are fewer than were asked for if fewer channels get through.
  std::vector<double> values;
  /// If that was looked for: bit k is set if the exponents k and k + 1 could not be told apart.
  std::optional<std::uint32_t> unresolved = std::nullopt;
};

struct BarExponents {
  /// Those of all sectors, rising.
  [[nodiscard]] std::vector<double> sorted() const;

  std::vector<SectorExponents> sectors;  ///< at least one, and each with a value
  double length = 0;                     ///< that was counted
  double narrowest = 0;                  ///< the x at which the last channel was lost
};

// These throw std::invalid_argument, with the place, for a bar that has no exponents, and Stopped if it is cancelled.
BarExponents exponents_of(const Bar& bar, const BarRequest& request);
BarExponents exponents_of(const SparseBar& bar, const BarRequest& request);

/// How a bar will be walked, and what that takes.
struct BarSurvey {
  int sectors = 0;
  bool takes_steps = true;           ///< in every sector
  std::vector<StepPlan> plans = {};  ///< of the sectors that do
  double seconds = 0;                ///< roughly, for a unit of length on one core
  double bytes = 0;
};
BarSurvey survey_of(const SparseBar& bar);

/// The solutions that get through its first few cells, in all sectors.
int channels_of(const SparseBar& bar);

/// Cuts a user's long sample into slices along the first axis of its positions, as thin as the hops allow, and finds
/// their period if they have one. Throws std::invalid_argument, with the place, if a hop reaches too far or the sample
/// falls in two.
SparseBar sparse_bar_of(const Sample& sample, double energy);

}  // namespace mfss::bars
