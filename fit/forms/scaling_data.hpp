#pragma once

#include <Eigen/Core>
#include <vector>

#include "fit/tables/table.hpp"
#include "mfss/fit.hpp"

namespace mfss::fit {

/// Why no fit can weigh these rows: an error that is not positive, or a singular covariance.
std::optional<BadInput> fault_in_errors(const Table& table);

/// A table in the form that fits work on. W is mapped onto [−1, 1] and lengths are divided by their geometric means,
/// so that no start value or tolerance depends on the user's units.
class ScalingData {
 public:
  /// A distinct pair of L and l.
  struct Geometry {
    double log_size, log_box;  ///< of the scaled lengths
    double log_ratio;          ///< ln(l/L)
  };

  struct Row {
    Eigen::Index disorder, geometry;
  };

  /// The table must have no `fault_in_errors`.
  explicit ScalingData(const Table& table);

  /// x → C^{-1/2}x, by a triangular solve with the Cholesky factor of each block (Appendix C of the paper).
  void whiten(Eigen::Ref<Eigen::MatrixXd> columns) const;
  /// The transpose of `whiten`.
  void whiten_transposed(Eigen::VectorXd& x) const;

  double centre = 0, half_range = 1;  ///< of W
  double size_unit = 1, box_unit = 1;
  std::vector<double> disorders;  ///< distinct, and scaled
  std::vector<Geometry> geometries;
  std::vector<Row> rows;
  Eigen::VectorXd whitened;  ///< the values
  std::string control;       ///< the name of W
  Constraints constraints;
  std::vector<double> boxes;  ///< distinct, and rising

 private:
  void add_factor(const Block& block);

  struct FactorRow {
    Eigen::Index earlier;  ///< rows of the same block
    std::size_t start;     ///< of their entries in `factor_`
    double inverse_diagonal;
  };

  std::vector<FactorRow> factor_rows_;
  std::vector<double> factor_;
};

}  // namespace mfss::fit
