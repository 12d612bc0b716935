// The multifractal spectrum: a fit for every stored q, and the tests of its symmetry.
#pragma once

#include <functional>
#include <map>

#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/request.hpp"
#include "fit/estimates/estimator.hpp"
#include "host/store/study.hpp"
#include "mfss/store.hpp"

namespace mfss {

struct SpectrumFit {
  double q = 0;
  fit::Exponent exponent = fit::Exponent::alpha;
  fit::Fit fit;
  double precision = 0;  ///< the mean of error/|value| over the data
};

/// Each part is missing where its fit could not be made.
struct SpectrumPoint {
  double q = 0;
  std::optional<fit::Estimate> delta, alpha, f;
  std::optional<fit::Estimate> reduced;  ///< Δ_q / (q(1 − q))
};

/// Δ_q − Δ_{1−q}, or α_q + α_{1−q} − 2d.
struct SymmetryTest {
  double q = 0;
  fit::Exponent exponent = fit::Exponent::delta;
  fit::Estimate difference;
  std::optional<bool> consistent;  ///< whether the interval holds zero
};

struct Spectrum {
  [[nodiscard]] bool qualifies() const;
  /// False only if the largest sizes alone break the symmetry too. Nothing if small sizes can explain the gap.
  [[nodiscard]] std::optional<bool> is_symmetric() const;

  bool multifractal = true;  ///< if not, λ is fixed and there are only the fits
  int dimension = 3;
  std::vector<SpectrumFit> fits;
  std::vector<SpectrumPoint> points;
  std::vector<SymmetryTest> symmetry;
  /// The chance that noise alone makes the largest of the tests' deviations as large as it is.
  std::optional<double> symmetry_p;
  /// If that is small: the same for the largest sizes alone, unless there are too few sizes to leave any out.
  std::optional<double> symmetry_p_of_largest;
  std::optional<fit::Estimate> two_over_tau2;  ///< a proposed lower bound for ν
  std::vector<Warning> warnings;
};

/// Each fit has its own intervals, from synthetic refits. Whatever combines two fits takes its interval from a
/// bootstrap over the samples, the same for every q, since all q come from the same states. `announce` is told of each
/// fit.
Spectrum spectrum(const Store& store, const FitRequest& request,
                  const std::function<void(const std::string&)>& announce = {});

/// By W, for a store whose every W is a critical point.
std::map<double, Spectrum> spectrum_each(const Store& store, const FitRequest& request);

Json to_json(const Spectrum& spectrum);
/// A list of those, each with its "W".
Json to_json(const std::map<double, Spectrum>& spectra);
std::string to_text(const Spectrum& spectrum);

}  // namespace mfss
