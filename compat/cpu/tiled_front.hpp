// Block low-rank elimination of a large front, in the place of the dense one. host/cpu/compressed_front.hpp has
// taken over from it.
#pragma once

#include <functional>

#include "host/cpu/low_rank.hpp"

namespace mfss::cpu {

/// Calls the body for each number below the count, with the algebra of the thread that it runs on.
using ForEachTile = std::function<void(int count, const std::function<void(int, TileAlgebra&)>& body)>;

class TiledFront {
 public:
  /// `apart` is that of the Front. The memory of the view must outlive this.
  TiledFront(const FrontView<float>& front, int apart, const FrontKernels<float>& kernels);

  /// Factorises the assembled pivots' columns, compressing each tile below the diagonal before it is divided.
  void eliminate(float tolerance, float smallest_pivot, const ForEachTile& for_each);
  /// Subtracts the factor's part from the assembled update.
  void update(float tolerance, const ForEachTile& for_each) const;

  /// As in FrontKernels.
  void forward(float* x, TileAlgebra& algebra) const;
  void backward(float* x, TileAlgebra& algebra) const;

 private:
  [[nodiscard]] int count() const { return static_cast<int>(starts_.size()) - 1; }
  [[nodiscard]] Range blocks_of(int row) const {
    return {starts_[row] / kernels_.lanes, starts_[row + 1] / kernels_.lanes};
  }
  [[nodiscard]] Range columns_of(int column) const;
  [[nodiscard]] FactorTile tile(int row, int column) const;
  /// All that the finished strips before `column` contribute to a tile.
  void subtract_strips(const PanelProduct& into, int row, int column, float tolerance, TileAlgebra& algebra) const;

  FrontView<float> front_;
  FrontKernels<float> kernels_;
  std::vector<int> starts_;                ///< the first row of each tile, and the end
  int strips_ = 0;                         ///< the tiles among the pivots
  std::vector<std::optional<int>> ranks_;  ///< indexed [row][strip]
};

}  // namespace mfss::cpu
