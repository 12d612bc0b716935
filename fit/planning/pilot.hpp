// What a first, rough table says about samples that are still to be computed.
#pragma once

#include "fit/forms/scaling_function.hpp"
#include "fit/planning/allocation.hpp"
#include "fit/pooled/answer.hpp"
#include "fit/pooled/fit.hpp"

namespace mfss::fit {

/// Everything here is a smooth function of the fit. Nothing follows a point's own mean or scatter: the two go together,
/// so a count that followed either would bias the mean.
class Pilot {
 public:
  /// `samples` has the count of each block.
  static OrRefusal<Pilot> of(const Table& table, std::span<const double> samples, FitOptions options);

  /// Why nothing can be planned from it: the curves do not cross, or cross outside the data.
  [[nodiscard]] const std::optional<Problem>& miss() const { return miss_; }
  [[nodiscard]] double critical() const { return critical_; }
  /// How much the largest size changes across the window, in units of one sample's scatter.
  [[nodiscard]] double change_across_window() const { return change_; }

  /// For points whose blocks give W, L and the boxes. Those outside the fit's window, or far beyond the scaling
  /// variable that the pilot has seen, tell nothing. A plan is made with `generous` orders, so that it holds if the fit
  /// needs more.
  [[nodiscard]] Information information(const std::vector<Block>& points, bool generous) const;

 private:
  Pilot(const Table& table, std::span<const double> samples, const FitOptions& options, const Answer& answer);
  void fit_scatter(std::span<const double> samples);
  [[nodiscard]] bool reaches(const Block& point) const;
  /// With the fitted values, and the covariance of one sample.
  [[nodiscard]] Block expected(Block point) const;
  [[nodiscard]] Eigen::VectorXd scatter_terms(const Block& point, std::size_t row) const;

  FitOptions options_;
  Table rows_;
  Selection window_;
  std::optional<Problem> miss_;
  std::optional<Orders> orders_;
  Corrections corrections_;
  std::optional<ScalingFunction> function_;
  std::vector<std::pair<std::string, double>> coefficients_;
  double critical_ = 0, y_ = 0, change_ = 0;
  double lowest_ = 0, highest_ = 0;                      ///< of the scaling variable
  Eigen::VectorXd log_scatter_;                          ///< the coefficients of `scatter_terms`
  std::map<std::pair<double, double>, double> offsets_;  ///< from that smooth law, for each L and l
  std::map<double, Block> correlations_;                 ///< for each L, averaged over W
  double decorrelation_ = 1;                             ///< −ln(correlation) for a factor e between two box sizes
};

}  // namespace mfss::fit
