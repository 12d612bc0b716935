// Ways to find a few sites whose removal cuts a piece of a graph in two.
#pragma once

#include <span>

#include "host/model/lattice.hpp"

namespace mfss {

/// The sites to be ordered, with what is known of their geometry.
struct SiteGraph {
  const HoppingPattern& hopping;
  const Positions& positions;    ///< may be empty
  std::span<const int> heights;  ///< those of a Lattice; may be empty
  int steps = 1;                 ///< of the heights, in a cell
};

class Separators {
 public:
  explicit Separators(const SiteGraph& graph) : graph_(graph), number_in_piece_(graph.hopping.sites(), -1) {}

  /// For a connected piece, whose sites rise, as do those of the result. It uses the heights if there are any.
  /// Otherwise it takes the smallest that distances along the bonds, the positions or METIS give. Empty if the piece is
  /// better left whole.
  std::vector<int> find(const std::vector<int>& piece);

  /// With heights: the surfaces of height 0, which open a periodic lattice.
  [[nodiscard]] std::vector<int> seams() const;

 private:
  [[nodiscard]] int height(int site, int axis) const {
    return graph_.heights[site * graph_.positions.dimension + axis];
  }
  [[nodiscard]] std::vector<int> by_heights(const std::vector<int>& piece) const;
  /// The bonds within a piece, by the sites' numbers in it.
  HoppingPattern bonds_within(const std::vector<int>& piece);

  const SiteGraph& graph_;
  std::vector<int> number_in_piece_;
};

}  // namespace mfss
