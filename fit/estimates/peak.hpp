#pragma once

#include <span>
#include <vector>

namespace mfss::fit {

/// The maximum of a binned density, whose bin i lies at i · step. The density is first smoothed with a Gaussian kernel
/// of the fourth order, 0.3 standard deviations wide. That leaves a cubic unchanged, so skewness hardly moves the peak.
class Peak {
 public:
  Peak(std::span<const double> density, double step);

  [[nodiscard]] double position() const { return position_; }
  /// Another density, smoothed, at this position.
  [[nodiscard]] double height_of(std::span<const double> density) const;
  /// To first order, the position of the mean of densities moves by the mean of this. It is zero for the density
  /// itself.
  [[nodiscard]] double shift_by(std::span<const double> density) const;

 private:
  double position_ = 0;
  std::vector<double> height_weights_, shift_weights_;
};

}  // namespace mfss::fit
