#include "fit/tables/few_samples.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>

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

}  // namespace

void borrow_scatter(std::vector<Block>& blocks, std::span<const double> samples) {
  constexpr double kPooledFreedom = 50;  // which gives an error to a tenth
  const std::vector<Block> own = blocks;
  const std::vector<int> along_disorder = steps_of(own, &Block::disorder);
  const std::vector<int> along_size = steps_of(own, &Block::size);
  for (std::size_t i = 0; i < own.size() && own.size() > 1; ++i) {
    const double lacking = kEnoughSamples - samples[i];
    if (lacking <= 0) continue;
    std::map<int, std::vector<std::size_t>> rings;  // by their distance on the grid
    for (std::size_t j = 0; j < own.size(); ++j)
      rings[std::abs(along_disorder[j] - along_disorder[i]) + std::abs(along_size[j] - along_size[i])].push_back(j);
    const Eigen::MatrixXd alone = covariance_of(own[i], samples[i]);
    Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(alone.rows(), alone.cols());
    double freedom = 0;
    for (auto ring = rings.begin(); ring != rings.end() && freedom < kPooledFreedom; ++ring) {
      for (const std::size_t j : ring->second) {
        const double weight = std::min(samples[j] - 1, kPooledFreedom);
        sum += weight * covariance_of(own[j], samples[j]);
        freedom += weight;
      }
    }
    const Eigen::MatrixXd mixed = ((samples[i] - 1) * alone + lacking * sum / freedom) / (kEnoughSamples - 1);
    if (mixed.allFinite() && mixed.diagonal().minCoeff() > 0) set_covariance(blocks[i], mixed / samples[i]);
  }
}

}  // namespace mfss::fit
