// Intervals that include the choice of the model. Every candidate fit has the weight exp(−(χ² + 2N_P)/2) (Akaike). Each
// refit draws a candidate by its weight, makes synthetic data from it, and fits that.
#pragma once

#include "fit/forms/judgement.hpp"
#include "fit/single/assess.hpp"

namespace mfss::fit {

/// W_c and ν as far as they are known, in the table's units.
struct Guess {
  [[nodiscard]] NonlinearParameters shape_for(const ScalingData& data, double y) const;

  double critical = 0, nu = 1, kappa = 0;
};

/// Which candidates a pool may hold.
struct Families {
  const ScalingForm* form = nullptr;
  bool prefactor = false;
  bool with_irrelevant = true, without_irrelevant = false;
  std::optional<Corrections> corrections;  ///< if not given, each with and without
};

/// The candidates that matter, heaviest first, with weights that add up to 1. Empty if the grid supports none.
std::vector<PoolMember> gather_pool(const ScalingData& data, const Families& families,
                                    const std::optional<Guess>& guess, const Work& work);

/// The weight of the members for which `holds` is true.
double share_of(const std::vector<PoolMember>& pool, const std::function<bool(const PoolMember&)>& holds);

struct PooledRefits {
  Results<Estimate> estimates;
  Results<std::vector<double>> distributions;
  int failed = 0;
};

/// A value is the weighted median of the members' own.
PooledRefits refit_pool(const ScalingData& data, const std::vector<PoolMember>& pool, const FitOptions& options,
                        int refits);

/// The member that replica number `replica` is made from.
std::size_t draw_member(const std::vector<PoolMember>& pool, std::uint64_t seed, std::uint64_t replica);

/// With its minimum.
std::pair<ScalingModel, Minimum> model_of_member(const ScalingData& data, const PoolMember& member, bool prefactor);

/// What is added to χ² for a fit whose irrelevant part is no small correction, and so stands in for the relevant one.
double implausibility(const ScalingModel& model, const Minimum& minimum);

}  // namespace mfss::fit
