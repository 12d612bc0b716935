#include "fit/forms/scaling_data.hpp"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

namespace mfss::fit {

using Eigen::Index;

std::optional<BadInput> fault_in_errors(const Table& table) {
  if (table.rows() == 0) return bad_input("the table has no rows");
  for (const Block& block : table.blocks) {
    const auto n = static_cast<Index>(block.rows());
    for (Index i = 0; i < n; ++i) {
      if (!(block.errors[i] > 0) || !std::isfinite(block.errors[i] + block.values[i]))
        return bad_input("at {} the value is {} ± {}; both must be finite, and the error above 0",
                         block.place(table.control()), block.values[i], block.errors[i]);
    }
    const Eigen::LLT<Eigen::MatrixXd> cholesky(Eigen::MatrixXd::Map(block.correlation.data(), n, n));
    if (cholesky.info() != Eigen::Success || !(cholesky.matrixLLT().diagonal().minCoeff() > 1e-6))
      return bad_input(
          "the covariance of the {} box sizes at {} is singular; it needs many more samples than box sizes, and "
          "correlations with all their digits",
          n, block.place(table.control()));
  }
  return std::nullopt;
}

ScalingData::ScalingData(const Table& table)
    : whitened(table.rows()), control(table.control()), constraints(table.constraints) {
  const auto [low, high] = std::ranges::minmax(table.blocks, {}, &Block::disorder);
  centre = (low.disorder + high.disorder) / 2;
  if (high.disorder > low.disorder) half_range = (high.disorder - low.disorder) / 2;

  std::map<double, Index> known_disorders;
  std::map<std::pair<double, double>, Index> known_geometries;
  for (const Block& block : table.blocks) {
    const auto [disorder, new_disorder] = known_disorders.try_emplace(block.disorder, disorders.size());
    if (new_disorder) disorders.push_back((block.disorder - centre) / half_range);
    for (std::size_t i = 0; i < block.rows(); ++i) {
      const double box = block.boxes.empty() ? 1 : block.boxes[i];
      const auto [geometry, new_geometry] = known_geometries.try_emplace({block.size, box}, geometries.size());
      if (new_geometry) geometries.push_back({std::log(block.size), std::log(box), std::log(box / block.size)});
      whitened[std::ssize(rows)] = block.values[i];
      rows.push_back({disorder->second, geometry->second});
    }
    add_factor(block);
    boxes.insert(boxes.end(), block.boxes.begin(), block.boxes.end());
  }
  std::ranges::sort(boxes);
  boxes.erase(std::ranges::unique(boxes).begin(), boxes.end());

  for (const Geometry& geometry : geometries) {
    size_unit *= std::exp(geometry.log_size / static_cast<double>(geometries.size()));
    box_unit *= std::exp(geometry.log_box / static_cast<double>(geometries.size()));
  }
  for (Geometry& geometry : geometries) {
    geometry.log_size -= std::log(size_unit);
    geometry.log_box -= std::log(box_unit);
  }
  whiten(whitened);
}

void ScalingData::add_factor(const Block& block) {
  const auto n = static_cast<Index>(block.rows());
  const Eigen::LLT<Eigen::MatrixXd> cholesky(Eigen::MatrixXd::Map(block.correlation.data(), n, n));
  const Eigen::MatrixXd& lower = cholesky.matrixLLT();
  for (Index i = 0; i < n; ++i) {
    factor_rows_.push_back({i, factor_.size(), 1 / (block.errors[i] * lower(i, i))});
    for (Index j = 0; j < i; ++j) factor_.push_back(block.errors[i] * lower(i, j));
  }
}

void ScalingData::whiten(Eigen::Ref<Eigen::MatrixXd> columns) const {
  const auto solve = [&](auto part) {
    for (Index i = 0; i < part.rows(); ++i) {
      const FactorRow& row = factor_rows_[i];
      auto values = part.row(i).eval();
      for (Index j = 0; j < row.earlier; ++j) values -= factor_[row.start + j] * part.row(i - row.earlier + j);
      part.row(i) = values * row.inverse_diagonal;
    }
  };
  constexpr int kSideBySide = 4;  // a single column would wait for each of its own results
  Index column = 0;
  for (; column + kSideBySide <= columns.cols(); column += kSideBySide) solve(columns.middleCols<kSideBySide>(column));
  for (; column < columns.cols(); ++column) solve(columns.col(column));
}

void ScalingData::whiten_transposed(Eigen::VectorXd& x) const {
  for (Index i = x.size() - 1; i >= 0; --i) {
    const FactorRow& row = factor_rows_[i];
    x[i] *= row.inverse_diagonal;
    for (Index j = 0; j < row.earlier; ++j) x[i - row.earlier + j] -= factor_[row.start + j] * x[i];
  }
}

}  // namespace mfss::fit
