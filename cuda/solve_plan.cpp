// The launches of one solve with the factor: from the leaves to the root and back, all fronts of a depth together.
#include <algorithm>
#include <numeric>
#include <ranges>

#include "cuda/block_kernels.hpp"
#include "cuda/factor_plan.hpp"

namespace mfss::cuda {
namespace {

class SolvePlanner {
 public:
  SolvePlanner(const Dissection& tree, FactorPlan& plan) : tree_(tree), plan_(plan) {
    for (int f = 0; f < std::ssize(tree.fronts); ++f) {
      depths_.resize(std::max<std::size_t>(depths_.size(), tree.fronts[f].depth + 1));
      depths_[tree.fronts[f].depth].push_back(f);
    }
  }

  void run() {
    link_rows();
    for (const std::vector<int>& fronts : std::views::reverse(depths_)) forward(fronts);
    for (const std::vector<int>& fronts : depths_) backward(fronts);
  }

 private:
  void link_rows() {
    plan_.row_of_site.resize(tree_.site_at.size());
    for (const int f : depths_ | std::views::join) {
      const Front& front = tree_.fronts[f];
      plan_.fronts[f].vector = static_cast<int>(plan_.links.size());
      for (const int site : std::span(tree_.site_at).subspan(front.first, front.pivots)) {
        plan_.row_of_site[site] = static_cast<int>(plan_.links.size());
        plan_.links.push_back(site);
      }
      plan_.links.resize(plan_.links.size() + front.border.size());
    }
    std::vector<int>& starts = plan_.first_child_row;
    starts.resize(plan_.links.size() + 1);
    for (int f = 0; f < std::ssize(tree_.fronts); ++f) {
      for (const int child : tree_.fronts[f].children) {
        int row = plan_.fronts[child].vector + plan_.fronts[child].pivots;
        for (const int position : tree_.fronts[child].border) {
          const int parent_row = plan_.fronts[f].vector + tree_.fronts[f].row_of(position);
          plan_.links[row++] = ~parent_row;
          ++starts[parent_row + 1];
        }
      }
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    plan_.rows_of_children.resize(starts.back());
    std::vector<int> next = starts;
    for (int row = 0; row < std::ssize(plan_.links); ++row) {
      if (plan_.links[row] < 0) plan_.rows_of_children[next[~plan_.links[row]]++] = row;
    }
  }

  /// The strips of these fronts, by their turn. The last of a front takes all its rows, if few enough are left.
  [[nodiscard]] std::vector<std::vector<PanelTask>> strips_of(const std::vector<int>& fronts) const {
    std::vector<std::vector<PanelTask>> turns;
    for (const int f : fronts) {
      const PackedFront& front = plan_.fronts[f];
      for (int first = 0, turn = 0; first < front.pivots; ++turn) {
        const int end = front.rows - first <= kMostRowsAlone ? front.rows : std::min(first + kSolveStrip, front.pivots);
        if (turn == std::ssize(turns)) turns.emplace_back();
        turns[turn].push_back({f, first, first, end});
        first = end;
      }
    }
    return turns;
  }

  void forward(const std::vector<int>& fronts) {
    add_row_launch(FactorKernel::gather, fronts);
    for (const std::vector<PanelTask>& strips : strips_of(fronts)) {
      add_launch(FactorKernel::forward_strip, strips);
      std::vector<PanelTask> below;
      for (const PanelTask& strip : strips) {
        const int rows = plan_.fronts[strip.front].rows;
        for (int row = strip.end_row; row < rows; row += kFrontThreads)
          below.push_back({strip.front, strip.column, row, std::min(row + kFrontThreads, rows)});
      }
      add_launch(FactorKernel::forward_below, below);
    }
  }

  /// Rows that are solved are at once applied to all columns before them, each panel of those by a block of its own.
  void backward(const std::vector<int>& fronts) {
    if (tree_.fronts[fronts.front()].depth > 0) add_row_launch(FactorKernel::scatter, fronts);
    const std::vector<std::vector<PanelTask>> turns = strips_of(fronts);
    std::vector<PanelTask> earlier;
    const auto apply = [&](int f, int first_row, int end_row) {
      for (int column = 0; column < first_row && first_row < end_row; column += kPanel)
        earlier.push_back({f, column, first_row, end_row});
    };
    for (const PanelTask& strip : turns | std::views::join) {
      const PackedFront& front = plan_.fronts[strip.front];
      if (strip.end_row == front.pivots) apply(strip.front, front.pivots, front.rows);
    }
    for (const std::vector<PanelTask>& strips : std::views::reverse(turns)) {
      add_launch(FactorKernel::backward_below, std::exchange(earlier, {}));
      add_launch(FactorKernel::backward_strip, strips);
      for (const PanelTask& strip : strips) apply(strip.front, strip.first_row, strip.end_row);
    }
  }

  void add_row_launch(FactorKernel kernel, const std::vector<int>& fronts) {
    const int first = plan_.fronts[fronts.front()].vector;
    const int end = plan_.fronts[fronts.back()].vector + plan_.fronts[fronts.back()].rows;
    const double rows = end - first;
    double pivots = 0;
    for (const int f : fronts) pivots += plan_.fronts[f].pivots;
    const double added = plan_.first_child_row[end] - plan_.first_child_row[first];
    plan_.solve.push_back({kernel, first, end - first,
                           kernel == FactorKernel::gather
                               ? Operations{.additions = pivots + added,
                                            .scalars = 2 * pivots + added + rows,
                                            .bytes = sizeof(int) * (3 * rows + added)}
                               : Operations{.scalars = 2 * (rows - pivots), .bytes = sizeof(int) * rows}});
    const Operations one = plan_.solve.back().operations;
    plan_.solve.back().for_sides = {.additions = kernel == FactorKernel::gather ? kBlock * added : 0,
                                    .scalars = kBlock * one.scalars,
                                    .bytes = kFours * one.bytes};
  }

  void add_launch(FactorKernel kernel, const std::vector<PanelTask>& tasks) {
    if (tasks.empty()) return;
    FactorLaunch launch{kernel, static_cast<int>(plan_.panels.size()), static_cast<int>(tasks.size())};
    for (const PanelTask& task : tasks) {
      launch.operations.add_block(operations_of(kernel, task, plan_.fronts[task.front]));
      launch.for_sides.add_block(operations_on_sides(kernel, task, plan_.fronts[task.front]));
    }
    plan_.panels.insert(plan_.panels.end(), tasks.begin(), tasks.end());
    plan_.solve.push_back(launch);
  }

  const Dissection& tree_;
  FactorPlan& plan_;
  std::vector<std::vector<int>> depths_;  ///< the fronts at each
};

}  // namespace

void plan_solve(const Dissection& tree, FactorPlan& plan) { SolvePlanner(tree, plan).run(); }

}  // namespace mfss::cuda
