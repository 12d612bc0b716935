#include <algorithm>
#include <ranges>

#include "host/solve/dissection.hpp"

namespace mfss {

Dissection with_narrow_fronts(const Dissection& dissection, int most_pivots) {
  Dissection result{dissection.size, dissection.site_at, dissection.position_of};
  std::vector<int> last_piece;
  for (const Front& front : dissection.fronts) {
    std::vector<int> children;
    children.reserve(front.children.size());
    for (const int child : front.children) children.push_back(last_piece[child]);
    const int end = front.first + front.pivots;
    for (int first = front.first; first < end; first += most_pivots) {
      Front piece{first, std::min(most_pivots, end - first), {}, children};
      for (int position = first + piece.pivots; position < end; ++position) piece.border.push_back(position);
      piece.border.insert(piece.border.end(), front.border.begin(), front.border.end());
      children = {static_cast<int>(result.fronts.size())};
      result.fronts.push_back(std::move(piece));
    }
    last_piece.push_back(children.front());
  }
  for (const Front& front : std::views::reverse(result.fronts)) {
    for (const int child : front.children) result.fronts[child].depth = front.depth + 1;
  }
  return result;
}

}  // namespace mfss
