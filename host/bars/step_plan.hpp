// Sparse steps: the order in which the equations of a sector give the amplitudes of the next period, one at a time or
// in small blocks, from those that are known.
#pragma once

#include <optional>

#include "host/bars/equations.hpp"

namespace mfss::bars {

class StepPlan {
 public:
  /// Nothing if the pattern allows no such order.
  static std::optional<StepPlan> of(const Equations& equations, int sector);

  /// An amplitude of so many periods ago. The last few numbers of a period are room for a block's right sides.
  struct Place {
    bool operator==(const Place&) const = default;

    int age, number;
  };

  /// So many sums, one after another, each of so many terms.
  struct Run {
    bool operator==(const Run&) const = default;

    int terms, sums;
  };

  /// Each sum is −Σ factor · amplitude. Gives the factors for the period with these values, and false if a divisor is
  /// zero or a block is nearly singular.
  bool find_factors(const double* values, double* factors) const;
  /// Whether both take the same sums, so that only their factors differ.
  [[nodiscard]] bool has_sums_of(const StepPlan& other) const {
    return parts == other.parts && solutions == other.solutions && state == other.state && runs == other.runs &&
           places == other.places;
  }

  int parts = 1;
  int numbers = 0;           ///< of a period
  int oldest = 0;            ///< age
  int lead = 0;              ///< a step reads the values of so many earlier periods
  int solutions = 0;         ///< that are carried: half of all, in a bar with one sector
  std::vector<Place> state;  ///< what the next step needs
  std::vector<Run> runs;
  std::vector<Place> places;  ///< of each sum: its terms, and then its result
  std::size_t factor_count = 0;

 private:
  friend class StepPlanner;

  template <typename Scalar>
  bool factors_as(const double* values, Scalar* factors) const;

  /// Equal blocks that follow each other. Each has its entries in the new amplitudes, row by row, and then its other
  /// ones.
  struct Blocks {
    int size, others, count;
  };

  static constexpr int kNoEntry = INT32_MIN;

  std::vector<Blocks> blocks_;
  std::vector<Equations::Entry> sources_;
};

}  // namespace mfss::bars
