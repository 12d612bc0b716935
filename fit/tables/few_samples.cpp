#include "fit/tables/few_samples.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "host/text/numbers.hpp"

namespace mfss::fit {
namespace {

/// Of single samples.
Eigen::MatrixXd covariance_of(const Block& block, double samples) {
  const auto rows = static_cast<Eigen::Index>(block.rows());
  const auto errors = Eigen::VectorXd::Map(block.errors.data(), rows).asDiagonal();
  return samples * (errors * Eigen::MatrixXd::Map(block.correlation.data(), rows, rows) * errors);
}

void set_covariance(Block& block, const Eigen::MatrixXd& of_mean) {
  const Eigen::Index rows = of_mean.rows();
  const Eigen::VectorXd errors = of_mean.diagonal().cwiseSqrt();
  Eigen::VectorXd::Map(block.errors.data(), rows) = errors;
  auto correlation = Eigen::MatrixXd::Map(block.correlation.data(), rows, rows);
  correlation = of_mean.cwiseQuotient(errors * errors.transpose());
  correlation.diagonal().setOnes();
}

/// For each block, the place of its W, or its L, among all the different ones.
std::vector<int> steps_of(const std::vector<Block>& blocks, double Block::* coordinate) {
  std::map<double, int> places;
  for (const Block& block : blocks) places[block.*coordinate] = 0;
  int next = 0;
  for (auto& [value, place] : places) place = next++;
  std::vector<int> steps(blocks.size());
  std::ranges::transform(blocks, steps.begin(), [&](const Block& block) { return places.at(block.*coordinate); });
  return steps;
}

bool is_of_moments(const Table& table) { return table.origin_of("average").has_value(); }

double enough_for(const Table& table, const Block& block) {
  // Beyond 0 ≤ q ≤ 1 rare samples carry the mean of R_q. Its skewness is then 5 to 10, and a point that lacks those
  // samples has both too low a mean and too small an error. With so many, that moves it by under half an error.
  constexpr double kEnoughIfSkewed = 400;
  if (!is_of_moments(table)) return kEnoughSamples;
  const double q = text::parse_number(table.origin_of("q").value_or("0")).value_or(0);
  return std::max(enough_for_covariance(block.rows()),
                  table.origin_of("average") != "typical" && (q < 0 || q > 1) ? kEnoughIfSkewed : 0);
}

/// Moments of two sizes compare only at one λ.
bool have_same_rows(const Table& table, const Block& a, const Block& b) {
  return a.rows() == b.rows() &&
         (!is_of_moments(table) ||
          std::ranges::equal(a.boxes, b.boxes, [&](double x, double y) { return x * b.size == y * a.size; }));
}

void mark_as_mended(Table& table) { table.origin.emplace_back("errors", "pooled where samples are few"); }

}  // namespace

void borrow_scatter(Table& table, std::span<const double> samples) {
  constexpr double kPooledFreedom = 50;  // which gives an error to a tenth
  const std::vector<Block> own = table.blocks;
  const std::vector<int> along_disorder = steps_of(own, &Block::disorder);
  const std::vector<int> along_size = steps_of(own, &Block::size);
  for (std::size_t i = 0; i < own.size(); ++i) {
    const double enough = enough_for(table, own[i]);
    if (samples[i] >= enough) continue;
    std::map<int, std::vector<std::size_t>> rings;  // by their distance on the grid
    for (std::size_t j = 0; j < own.size(); ++j) {
      if (have_same_rows(table, own[i], own[j]))
        rings[std::abs(along_disorder[j] - along_disorder[i]) + std::abs(along_size[j] - along_size[i])].push_back(j);
    }
    if (rings.size() == 1) continue;
    const Eigen::MatrixXd alone = covariance_of(own[i], samples[i]);
    Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(alone.rows(), alone.cols());
    const double wanted = std::max(kPooledFreedom, enough);
    double freedom = 0;
    for (auto ring = rings.begin(); ring != rings.end() && freedom < wanted; ++ring) {
      for (const std::size_t j : ring->second) {
        const double weight = std::min(samples[j] - 1, wanted);
        sum += weight * covariance_of(own[j], samples[j]);
        freedom += weight;
      }
    }
    const Eigen::MatrixXd mixed = ((samples[i] - 1) * alone + (enough - samples[i]) * sum / freedom) / (enough - 1);
    if (mixed.allFinite() && mixed.diagonal().minCoeff() > 0) set_covariance(table.blocks[i], mixed / samples[i]);
  }
  if (table.blocks != own) mark_as_mended(table);
}

std::vector<double> shares_of_samples(const Table& table) {
  std::vector<double> shares(table.blocks.size());
  std::ranges::transform(table.blocks, shares.begin(),
                         [](const Block& block) { return std::pow(block.errors[0], -2); });
  const double sum = std::reduce(shares.begin(), shares.end());
  for (double& share : shares) share /= sum;
  return shares;
}

void mend_small_points(Table& table) {
  constexpr double kSlightShare = 0.01;  // of the samples: without them, errors grow by half a per cent
  const std::optional<double> total = text::parse_number(table.origin_of("samples").value_or(""));
  if (!total || table.origin_of("errors") || table.blocks.empty()) return;
  const double mean = *total / static_cast<double>(table.blocks.size());
  if (mean < 2) return;  // these are not the rows that were written
  const double enough = enough_for(table, std::ranges::min(table.blocks, {}, &Block::rows));
  if (mean < enough) return borrow_scatter(table, std::vector(table.blocks.size(), mean));

  // The counts are too rough to scale a borrowed scatter with, but they do tell a budget's pilots from the rest.
  const std::vector<double> shares = shares_of_samples(table);
  Table rest = table;
  rest.blocks.clear();
  double lost = 0;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (shares[i] * *total >= enough) {
      rest.blocks.push_back(table.blocks[i]);
    } else {
      lost += shares[i];
    }
  }
  if (lost == 0 || lost > kSlightShare || rest.sizes().size() < std::min<std::size_t>(3, table.sizes().size())) return;
  add_warning(rest, "rows_left_out",
              fmt::format("{} point(s) are left out, since they have too few samples to know their errors; together "
                          "they hold {:.1g}% of the samples",
                          table.blocks.size() - rest.blocks.size(), 100 * lost));
  mark_as_mended(rest);
  table = std::move(rest);
}

}  // namespace mfss::fit
