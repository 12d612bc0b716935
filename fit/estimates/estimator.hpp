// The generalised multifractal exponents and their covariance between box sizes: Table II and Appendix B of
// Phys. Rev. B 84, 134209 (2011).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "fit/tables/table.hpp"

namespace mfss::fit {

/// As users type them, in the order of the enumerations.
const std::vector<std::string>& exponent_names();
const std::vector<std::string>& average_names();
inline const std::string& name_of(Exponent exponent) { return exponent_names()[static_cast<std::size_t>(exponent)]; }
inline const std::string& name_of(Average average) { return average_names()[static_cast<std::size_t>(average)]; }

struct Observable {
  Exponent exponent = Exponent::alpha;
  double q = 0;
  Average average = Average::ensemble;
  int dimension = 3;
};

/// Throws std::invalid_argument if the observable is constant by definition. Returns what to beware of.
std::vector<std::string> check(const Observable& observable);

/// The exponent of a single state with these moments, at λ = `ratio`.
double exponent_of(const Observable& observable, double ratio, double r, double s);

/// Takes the moments of the samples of one W and L, one at a time, in constant memory.
class Estimator {
 public:
  /// For resampling, the samples can also be dealt in turn into `groups` groups.
  Estimator(const Observable& observable, double disorder, double size, std::vector<double> boxes,
            std::size_t groups = 0);

  /// R_q and S_q of one sample, indexed [state][box]. Its states are averaged first, so that the sample stays the unit
  /// of statistics; a typical average takes each state's logarithm.
  void add(std::span<const double> r, std::span<const double> s);

  [[nodiscard]] std::size_t samples() const { return samples_; }

  /// Adds the block, and a warning for what makes its errors doubtful. Needs two samples. Refuses
  /// if a moment is not finite.
  [[nodiscard]] std::optional<BadInput> add_to(Table& table, Exponent exponent) const;

  /// The groups that hold a sample.
  [[nodiscard]] std::size_t groups() const;
  /// The values if group g counts `weights[g]` times.
  [[nodiscard]] std::vector<double> resampled(Exponent exponent, std::span<const std::uint8_t> weights) const;

 private:
  Observable observable_;
  Block place_;
  std::size_t samples_ = 0;
  // Two means for each box: of R and S (ensemble), or of ln R and S/R (typical).
  std::vector<double> mean_, co_moment_, sample_, change_;
  std::vector<double> largest_;  ///< R, for each box
  std::vector<std::vector<double>> group_sums_;
};

}  // namespace mfss::fit
