// With terms of its own for each box size, all corrections in l drop out, and their y with them. The exponent then
// comes from the growth with L at each l. With x = ϱL^{1/ν} and λ = l/L,
//
//   value = exponent + (Σ_j e_{jl} (ϱl^{1/ν})^j + Σ_{i≥1} f_i x^i + λ² Σ_i g_i x^i + d_lambda λ⁴ + d_size L^y) / ln λ.
//
// At the critical point that is exponent + (e_l + d_lambda λ² + d_size L^y) / ln λ.
#include <fmt/format.h>

#include <cmath>

#include "fit/forms/form.hpp"

namespace mfss::fit {
namespace {

/// λ^power / ln λ.
std::function<double(double)> ratio_factor(int power) {
  return [power](double log_ratio) { return std::exp(power * log_ratio) / log_ratio; };
}

std::vector<ScalingModel::Term> common_terms(const Orders& orders, Corrections corrections, int box_order,
                                             int ratio_power) {
  std::vector<ScalingModel::Term> terms{{.is_exponent = true, .name = "exponent"}};
  for (int j = 0; j <= box_order; ++j)
    terms.push_back({.j = j, .name = fmt::format("e_{}", j), .of_ratio = ratio_factor(0), .each_box = true});
  if (corrections.ratio)
    terms.push_back({.correction = {.ratio = true}, .name = "d_lambda", .of_ratio = ratio_factor(ratio_power)});
  if (orders.irrelevant())
    terms.push_back({.correction = {.size = true}, .name = "d_size", .size_y = 1, .of_ratio = ratio_factor(0)});
  return terms;
}

std::vector<ScalingModel::Term> free_boxes_terms(const Orders& orders, Corrections corrections) {
  std::vector<ScalingModel::Term> terms = common_terms(orders, corrections, orders.values()[1], 4);
  for (int i = 1; i <= orders.values()[0]; ++i)
    terms.push_back({.i = i, .name = fmt::format("f_{}", i), .of_ratio = ratio_factor(0)});
  for (int i = 0; i < orders.values()[2]; ++i)
    terms.push_back({.i = i, .name = fmt::format("g_{}", i), .of_ratio = ratio_factor(2)});
  return terms;
}

/// What is left of L^y is too small to tell y, and with y near 0 it would mimic ln L. The known transitions of this
/// kind have about this.
constexpr double kAssumedY = -1.7;
/// A correction that the data hardly show has little weight in a pool, and still shifts the exponent by its error.
constexpr double kRefitNoise = 1.3;

}  // namespace

const ScalingForm& free_boxes_form() {
  static const ScalingForm kForm{
      .name = "free-boxes",
      .terms = free_boxes_terms,
      .plain = {.orders = {{1, 5}, {0, 3}, {0, 3}, {1, 2}},  // of f and of e, the number of g, and m_ϱ
                .generous = {3, 2, 2, 1},
                .pool_starts = {{3, 2, 2, 1}, {2, 1, 1, 1}},
                .window_trials = {{1, 1, 1, 1}, {2, 2, 2, 1}, {4, 2, 3, 2}}},
      .with_irrelevant = {.orders = {{1, 5}, {0, 3}, {0, 3}, {1, 2}, {0, 0}},
                          .generous = {3, 2, 2, 1, 0},
                          .pool_starts = {{3, 2, 2, 1, 0}, {2, 1, 1, 1, 0}},
                          .window_trials = {{1, 1, 1, 1, 0}, {4, 2, 3, 2, 0}}},
      .uses_boxes = true,
      .scanned_starts = 2,
      .usual_irrelevant_share = 0.03,  // the boxes' own terms take nearly all of the drift
      .refit_noise = kRefitNoise,
      .assumed = {{Parameter::y, kAssumedY}},
      .optional_corrections = {.ratio = true},
      .frees_boxes = true};
  return kForm;
}

// It has no expansions, so its orders are the least that there are.
const ScalingForm& critical_point_form() {
  static const ScalingForm kForm{
      .name = "critical-point",
      .terms = [](const Orders& orders, Corrections corrections) { return common_terms(orders, corrections, 0, 2); },
      .plain = {.orders = {{1, 1}, {1, 1}}, .generous = {1, 1}, .pool_starts = {{1, 1}}, .window_trials = {{1, 1}}},
      .with_irrelevant = {.orders = {{1, 1}, {1, 1}, {0, 0}},
                          .generous = {1, 1, 0},
                          .pool_starts = {{1, 1, 0}},
                          .window_trials = {{1, 1, 0}}},
      .uses_boxes = true,
      .scanned_starts = 1,
      .refit_noise = kRefitNoise,
      .assumed = {{Parameter::nu, 1.5}, {Parameter::y, kAssumedY}},
      .optional_corrections = {.ratio = true},
      .frees_boxes = true};
  return kForm;
}

}  // namespace mfss::fit
