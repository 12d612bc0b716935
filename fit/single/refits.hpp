// Fits of data that differ from a fitted set by noise only: the Monte Carlo of Appendix A 3 of the paper.
#pragma once

#include <cstdint>
#include <random>

#include "fit/single/minimise.hpp"

namespace mfss::fit {

/// The random numbers of replica `replica` under `seed`, whichever thread draws them.
std::mt19937_64 replica_stream(std::uint64_t seed, std::uint64_t replica);

/// The normal numbers by which a replica moves the held parameters, W_c first.
std::function<double()> held_draws(std::uint64_t seed, std::uint64_t replica);

class Refitter {
 public:
  /// `model` must outlive the refitter.
  Refitter(const ScalingModel& model, Minimum best);
  /// Refits that only go to the minimum nearest `best`, roughly: in a pool, the other minima are members of their own.
  struct Near {};
  Refitter(const ScalingModel& model, Minimum best, Near);

  /// The fitted curve plus noise with the data's covariance, whitened. There the noise is independent and of unit
  /// variance; undoing the whitening would multiply it by the Cholesky factor.
  [[nodiscard]] Eigen::VectorXd synthetic(std::uint64_t seed, std::uint64_t replica) const;

  /// A full minimisation for these whitened values, from the best fit and from each of its rivals.
  [[nodiscard]] Minimum refit(const Eigen::VectorXd& whitened) const;
  /// The same with the held parameters drawn within their errors, as that replica has them in every fit.
  [[nodiscard]] Minimum refit(const Eigen::VectorXd& whitened, std::uint64_t seed, std::uint64_t replica) const;

  [[nodiscard]] const std::vector<Minimum>& rivals() const { return rivals_; }

 private:
  [[nodiscard]] std::optional<Minimum> quasi_newton(const Minimum& start, const Eigen::MatrixXd& root,
                                                    const Eigen::VectorXd& whitened) const;

  const ScalingModel* model_;
  Minimum best_;
  std::vector<Minimum> rivals_;
  std::vector<Eigen::MatrixXd> roots_;  ///< of the covariance at the best fit, then at each rival
  Eigen::VectorXd curve_;
  bool rough_ = true;
};

}  // namespace mfss::fit
