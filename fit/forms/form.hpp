// A scaling form: which terms a fit's curves are made of, and which orders of their expansions are worth trying. The
// minimiser, the search and the pool work from this alone. paper_forms.cpp has the paper's two.
#pragma once

#include <map>

#include "fit/forms/scaling_model.hpp"

namespace mfss::fit {

/// It must live as long as the program.
struct ScalingForm {
  /// What a search tries for one order.
  struct OrderRange {
    int least = 0, most = 0;
    std::optional<std::size_t> not_above = {};  ///< the place of an earlier order
  };

  /// The form with an irrelevant variable, or without one. Its orders end with m_ϱ, and then with m_η if it has one.
  struct Expansion {
    std::vector<OrderRange> orders;
    std::vector<int> generous;                    ///< high enough to describe usual data; a search begins there
    std::vector<std::vector<int>> pool_starts;    ///< usual orders of a good fit, the most usual first
    std::vector<std::vector<int>> window_trials;  ///< from low to high, to tell whether some rows can be fitted at all
  };

  [[nodiscard]] const Expansion& expansion(bool irrelevant) const { return irrelevant ? with_irrelevant : plain; }
  [[nodiscard]] bool has_irrelevant() const { return !with_irrelevant.orders.empty(); }

  std::string name;  ///< as in a result's JSON
  /// The coefficient of the first term is the result "exponent".
  std::function<std::vector<ScalingModel::Term>(const Orders&, Corrections)> terms;
  Expansion plain, with_irrelevant;

  /// Whether it fits several values of λ together. Its curves then need not cross, it takes the corrections in λ, and
  /// every lattice has an irrelevant part, in l.
  bool uses_boxes = false;
  /// Multiples of a minimum's y near which χ² is likely to have another.
  std::vector<double> other_minima = {};
  int scanned_starts = 3;  ///< of the scan's best points, how many the minimiser starts from
  /// The share of the variation with W that a correction seldom exceeds.
  double usual_irrelevant_share = 0.1;
  double refit_noise = 1;  ///< of a pool's refits, over the data's own
  /// Parameters that its data cannot tell. They are held at these values, and not shown, unless the user has said more.
  Results<double> assumed = {};
  Corrections optional_corrections = {};  ///< a pool has fits with and without each of these
  /// Whether every box size has terms of its own. A pool then has fits without the irrelevant variable too.
  bool frees_boxes = false;
};

const ScalingForm& fixed_ratio_form();
const ScalingForm& multifractal_form();
const ScalingForm& two_exponents_form();
const ScalingForm& free_boxes_form();
const ScalingForm& critical_point_form();
/// Throws std::invalid_argument if it is none of those.
const ScalingForm& form_named(const std::string& name);

/// The orders that a search tries, by rising number of parameters.
const std::vector<Orders>& orders_to_search(const ScalingForm& form, bool irrelevant);

}  // namespace mfss::fit
