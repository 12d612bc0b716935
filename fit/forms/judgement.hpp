// Every number by which a fit judges, with its reason; docs/fitting.md says how they are used. What differs between
// scaling forms stands with the form.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace mfss::fit {

/// A fit with a p below this has failed. One sound fit in a hundred does.
inline constexpr double kFailingP = 0.01;

/// Starts for y. Known transitions have it from −0.4 to −4, and a start finds a minimum within about a factor of two.
namespace y_starts {
inline constexpr std::array kScan{-1.7, -0.7, -4.0};  ///< of a fit without start values; the paper's value first
inline constexpr std::array kPool{-0.8, -1.7,
                                  -3.5};          ///< a little narrower, since the pool then tries half and twice each
inline constexpr std::array kWindow{-0.9, -2.0};  ///< only two, since every window is fitted
}  // namespace y_starts

inline std::vector<double> starts_for_y(bool irrelevant, std::span<const double> starts) {
  return irrelevant ? std::vector(starts.begin(), starts.end()) : std::vector{0.0};
}

/// Of the parameters: wide enough that only a fit which the data do not determine reaches one.
namespace bounds {
inline constexpr double kCritical = 3;  ///< in half ranges of W from their middle: one width beyond either end
inline constexpr double kLowestNu = 0.1, kHighestNu = 20;
inline constexpr double kFastestY = -12, kSlowestY = -0.05;
inline constexpr double kKappa = 20;
inline constexpr double kBend = 20;  ///< for the coefficients of ϱ and η, with W scaled to [−1, 1]
}  // namespace bounds

namespace minima {
/// The scan's values of 1/ν are a factor of two apart, and span those of known transitions.
inline constexpr std::array kScannedInverseNu{0.35, 0.7, 1.5};
inline constexpr double kSlopeOfEta = 0.3;  ///< either sign is tried: enough to leave the minimum of η = 1
inline constexpr double kExcluded = 16;  ///< in χ², above which another minimum is no rival: four standard deviations
// Starts this close lead to the same minimum: as shares of y and of 1/ν, and for W_c of the half range.
inline constexpr double kSameY = 0.25, kSameNu = 0.1, kSameCritical = 0.05;
}  // namespace minima

namespace stability {
/// The first refits are those of the full set, so a fit that is far from stable can be told at a fraction of the cost.
/// The 95% interval of 1000 refits is as good as never twice as wide as that of 64, which reaches to their extremes.
inline constexpr int kFirstRefits = 64;
/// Beside a pool. A stable fit, if there is one, is nearly always among the first few, and a test takes many refits.
inline constexpr int kMostTests = 25;
/// The single fit has corrections only if this share of the pool has.
inline constexpr double kNearlyAll = 0.95;
}  // namespace stability

/// An irrelevant variable adds an exponent and an amplitude, which three sizes cannot tell from a shift of W_c, nor
/// five from a prefactor.
inline constexpr std::size_t kSizesForIrrelevant = 4, kSizesForIrrelevantAndPrefactor = 6;

namespace windows {
/// All rows are kept above this p. It is stricter than a failure, since a marginal fit of many rows is a biased one
/// with small errors.
inline constexpr double kComfortableP = 0.05;
inline constexpr int kRounds = 3;                   ///< the windows are centred on W_c, which each round improves
inline constexpr int kWidths = 12;                  ///< so that each has about a quarter more points than the last
inline constexpr double kFewestPoints = 12;         ///< twice the parameters of a cubic
inline constexpr std::size_t kFewestSizes = 3;      ///< that can contradict a power law
inline constexpr std::size_t kFewestDisorders = 3;  ///< one near W_c, and one on either side for the slope
inline constexpr double kWorthNarrowing = 2;        ///< the gain in the error of ν that is worth one more option
inline constexpr double kFairFreedom = 20;          ///< with so many degrees of freedom χ² is good to a third
inline constexpr double kPlausible = 4;             ///< the most implausibility of a start: two standard deviations
}  // namespace windows

namespace pooling {
/// A candidate this far above the best, in χ² + 2N_P, has 1/400 of its weight.
inline constexpr double kNegligible = 12;
/// Enough for the weights of the rest to change no interval by more than the noise of 1000 refits.
inline constexpr std::size_t kMostFits = 500;
/// With a slower decay than this, the sizes that one can compute cannot tell the correction from a constant.
inline constexpr double kSlowestDecay = 0.5;
/// Added to χ² for each factor e by which a correction's square is too large, or its decay too slow. They grow slowly,
/// so data that need such a correction can have it.
inline constexpr double kLargePenalty = 3, kSlowPenalty = 4;
/// Of a refit that is less plausible than its member. If half are kept, all fail one time in 250, and the last stands.
inline constexpr unsigned kMostDraws = 8;
}  // namespace pooling

namespace boxes {
/// Beyond the first, the paper's form has corrections in λ, and that with free boxes gains from the larger boxes.
/// Beyond the second, two powers of λ no longer describe them.
inline constexpr double kPapersLargestRatio = 1.0 / 8 + 1e-9, kLargestRatio = 1.0 / 4;
inline constexpr std::size_t kFewestSizes = 4;  ///< for W_c and ν: each box size spends one on its own terms
/// Largest size over smallest. With less, the growth with L alone says less than the paper's form, which ties the
/// boxes.
inline constexpr double kLeastSpan = 3;
}  // namespace boxes

namespace traps {
/// In χ², for one row. Noise gives that in one table of 200 rows among two thousand.
inline constexpr double kOutlier = 22;
inline constexpr double kSuspect = 3.5;  ///< standard errors from its neighbours, from which a row is put to that test

/// Two results disagree beyond so many of their combined 95% half-widths, which is three standard errors.
inline constexpr double kDisagreement = 1.5;
}  // namespace traps

namespace survival {
/// In χ² + 2N_P: a fit that is worse by less has over a twentieth of the weight, and so belongs in a 95% interval.
inline constexpr double kAsGood = 6;
/// In χ². A drift of ten standard errors is large enough to show whether it dies away. Weaker ones never do, also
/// where they are sound.
inline constexpr double kClearDrift = 100;
/// If 1/ν changes by a smaller share from the smallest size to the largest, corrections to scaling explain it.
inline constexpr double kLargestFall = 0.2;
/// The implausibility of the best fit. Beyond it, the data insist on a correction that is a fifth of the whole, or
/// that falls by under a tenth when L doubles.
inline constexpr double kMostStrain = 5;
}  // namespace survival

namespace verdict {
inline constexpr double kLargestErrorScale = 10;  ///< beyond it, autocorrelation is no credible excuse
/// Neighbouring residuals are correlated by 0 for noise, and by nearly 1 if the model misses the shape of the curves.
inline constexpr double kSmoothestResiduals = 0.5;
/// An interval with this ratio of its ends holds the ν of nearly every known transition, and so says nothing.
inline constexpr double kWidestNuRatio = 3;
/// An end of ν's interval this near a bound is on it, but for rounding.
inline constexpr double kOnLowBound = 0.001, kOnHighBound = 0.1;
inline constexpr double kSuspiciousP = 0.9999;  ///< honest errors give a χ² this small once in ten thousand fits
// The paper's limits, within which its form has no visible corrections in λ or L.
inline constexpr double kLargestRatio = 0.1 + 1e-9, kSmallestSize = 20;
}  // namespace verdict

}  // namespace mfss::fit
