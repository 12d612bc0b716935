// P(α), the position of its maximum, and f(α) from it: Section IV of Phys. Rev. B 84, 134209 (2011).
#pragma once

#include "fit/analysis/fit_output.hpp"
#include "fit/analysis/request.hpp"
#include "host/store/study.hpp"
#include "mfss/store.hpp"

namespace mfss {

/// At one W and L. All errors are standard errors from the scatter between samples.
struct Density {
  struct Bin {
    double alpha = 0;
    double p = 0, p_error = 0;
    double f = 0, f_error = 0;  ///< d − ln(P/P_max)/ln λ; NaN where P is zero
  };

  Point point;
  int box = 0;
  std::size_t samples = 0;
  std::vector<Bin> bins;  ///< from the first that is occupied to the last
  double mean = 0, mean_error = 0;
  double maximum = 0, maximum_error = 0;
  double empty_share = 0;  ///< of the boxes; their α is infinite, so they are in no bin and not in the mean
};

struct Pdf {
  double lambda = 0;
  std::vector<Density> densities;
  fit::Table maxima;  ///< with the warnings
};

std::vector<text::Option> pdf_options();

/// At the selection's λ, or else at the one that most sizes have. Throws std::invalid_argument if no two samples of a
/// point have histograms there.
Pdf pdf(const Store& store, const fit::Selection& selection);

Json to_json(const Pdf& made);
std::string density_csv(const Pdf& made);

}  // namespace mfss
