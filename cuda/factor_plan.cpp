#include "cuda/factor_plan.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <ranges>
#include <span>
#include <utility>

#include "host/solve/pivots.hpp"

namespace mfss::cuda {
namespace {

/// Columns that take in all earlier ones in one launch. Wider, the products within the strip, which are bound by
/// memory, would grow; narrower, a launch would have too few blocks.
constexpr int kFactorStrip = 256;

class FactorPlanner {
 public:
  FactorPlanner(const Dissection& tree, const HoppingPattern& hopping, FactorPlan& plan)
      : tree_(tree), hopping_(hopping), plan_(plan), root_(static_cast<int>(tree.fronts.size()) - 1) {}

  void run() {
    place_factor();
    measure_subtrees();
    walk(root_);
    place_updates();
  }

 private:
  /// Fronts of one depth that share their launches.
  using Group = std::vector<int>;

  [[nodiscard]] std::size_t update_length(int f) const {
    const auto border = static_cast<int>(tree_.fronts[f].border.size());
    return packed_length(border, border);
  }

  void place_factor() {
    child_rows_.resize(tree_.fronts.size());
    for (const Front& front : tree_.fronts) {
      const auto smallest = static_cast<float>(smallest_pivot_in_front(Precision::single, front.rows()));
      plan_.fronts.push_back({front.first, front.pivots, front.rows(), 0, plan_.length, 0, smallest});
      plan_.length += packed_length(padded(front.rows()), front.pivots);
      for (const int child : front.children) {
        child_rows_[child] = plan_.child_rows.size();
        plan_.child_rows.resize(plan_.child_rows.size() + front.rows(), -1);
        const std::vector<int>& border = tree_.fronts[child].border;
        for (int i = 0; i < std::ssize(border); ++i) plan_.child_rows[child_rows_[child] + front.row_of(border[i])] = i;
      }
    }
  }

  /// A subtree that goes depth by depth needs room for the updates of two depths.
  void measure_subtrees() {
    std::vector<std::vector<std::size_t>> by_depth(tree_.fronts.size());
    for (int f = 0; f <= root_; ++f) {
      std::vector<std::size_t>& own = by_depth[f] = {update_length(f), 0};
      for (const int child : tree_.fronts[f].children) {
        const std::vector<std::size_t> below = std::move(by_depth[child]);
        own.resize(std::max(own.size(), below.size() + 1));
        for (std::size_t depth = 0; depth < below.size(); ++depth) own[depth + 1] += below[depth];
      }
      std::size_t& room = room_.emplace_back();
      for (std::size_t depth = 1; depth < own.size(); ++depth) room = std::max(room, own[depth - 1] + own[depth]);
    }
  }

  /// Depth first, down to the subtrees whose updates fit in a quarter of the factor's size. That is about what the
  /// largest updates need in any order. The root takes in each child's as soon as it is ready.
  void walk(int f) {
    const std::size_t budget = plan_.length / 4;
    const auto finished = [&](const Group& children) {
      if (f != root_) return;
      assemble({root_}, &children);
      release(children);
    };
    Group forest;
    std::size_t room = 0;
    const auto finish_forest = [&] {
      if (forest.empty()) return;
      by_depth(forest);
      finished(std::exchange(forest, {}));
      room = 0;
    };
    for (const int child : tree_.fronts[f].children) {
      if (room + room_[child] > budget) finish_forest();
      if (room_[child] > budget && !tree_.fronts[child].children.empty()) {
        walk(child);
        finished({child});
      } else {
        forest.push_back(child);
        room += room_[child];
      }
    }
    finish_forest();
    if (f == root_ && !root_begun_) finished({});
    eliminate({f});
  }

  void by_depth(const Group& group) {
    Group children;
    for (const int f : group) std::ranges::copy(tree_.fronts[f].children, std::back_inserter(children));
    if (!children.empty()) by_depth(children);
    eliminate(group);
  }

  // Updates wait on two stacks, for even and for odd depths, so a parent's is written while its children's are read.
  void reserve(const Group& group) {
    for (const int f : group) {
      std::size_t& height = heights_[tree_.fronts[f].depth % 2];
      plan_.fronts[f].update = height;
      height += update_length(f);
    }
    most_height_ = std::max(most_height_, heights_[0] + heights_[1]);
  }

  void release(const Group& group) {
    for (const int f : group) heights_[tree_.fronts[f].depth % 2] -= update_length(f);
  }

  /// The stacks grow towards each other.
  void place_updates() {
    for (int f = 0; f <= root_; ++f) {
      std::size_t& update = plan_.fronts[f].update;
      update = plan_.length + (tree_.fronts[f].depth % 2 == 0 ? update : most_height_ - update - update_length(f));
    }
    for (ChildSource& source : plan_.sources) source.update = plan_.fronts[source.update].update;
    plan_.length += most_height_;
  }

  void eliminate(const Group& group) {
    reserve(group);
    if (group.front() != root_) assemble(group, nullptr);
    add_hamiltonian(group);
    const int most_pivots =
        tree_.fronts[std::ranges::max(group, {}, [&](int f) { return tree_.fronts[f].pivots; })].pivots;
    for (int column = 0; column < most_pivots; column += kPanel) eliminate_panel(group, column);
    if (group.front() == root_) return;
    add_launch(FactorKernel::tiles, plan_.tiles, [&] {
      for (const int f : group) {
        const Front& front = tree_.fronts[f];
        const int aligned = front.pivots - front.pivots % kRowsTogether;
        if (!front.border.empty()) add_tiles(f, aligned, front.rows(), 0, front.pivots, front.children, false);
        release(front.children);
      }
    });
  }

  /// The pivots' columns, from all children or, for the root, from some.
  void assemble(const Group& group, const Group* children) {
    const bool keeps = children != nullptr && std::exchange(root_begun_, true);
    add_launch(FactorKernel::tiles, plan_.tiles, [&] {
      for (const int f : group)
        add_tiles(f, 0, tree_.fronts[f].pivots, 0, 0, children != nullptr ? *children : tree_.fronts[f].children,
                  keeps);
    });
  }

  void add_hamiltonian(const Group& group) {
    add_launch(FactorKernel::entries, plan_.entries, [&] {
      for (const int f : group) {
        const Front& front = tree_.fronts[f];
        for (int column = 0; column < front.pivots; ++column) {
          const int site = tree_.site_at[front.first + column];
          const std::size_t start = plan_.fronts[f].factor + column_start(padded(front.rows()), column);
          plan_.entries.push_back({start + column, ~site});
          counted_ += {.additions = 1, .scalars = 2, .bytes = sizeof(EntryTask) + sizeof(double)};
          for (int entry = hopping_.starts[site]; entry < hopping_.starts[site + 1]; ++entry) {
            const int position = tree_.position_of[hopping_.columns[entry]];
            if (position < front.first + column) continue;
            plan_.entries.push_back({start + front.row_of(position), entry});
            counted_ += {.additions = 1, .scalars = 4, .bytes = sizeof(EntryTask)};
          }
        }
      }
    });
  }

  /// Left-looking: a strip takes in all columns before it, a tile those of its strip, and a panel that of its tile.
  void eliminate_panel(const Group& group, int column) {
    auto active = group | std::views::filter([&](int f) { return tree_.fronts[f].pivots > column; });
    const int width = column % kFactorStrip == 0 ? kFactorStrip : column % kTile == 0 ? kTile : kPanel;
    const int first_inner = width == kFactorStrip ? 0 : column - column % (width == kTile ? kFactorStrip : kTile);
    add_launch(FactorKernel::tiles, plan_.tiles, [&] {
      for (const int f : active)
        add_tiles(f, column, std::min(column + width, tree_.fronts[f].pivots), first_inner, column, {}, true);
    });
    const auto below = [&](int f) { return std::min(column + kPanel, tree_.fronts[f].pivots); };
    const auto alone = [&](int f) { return tree_.fronts[f].rows() - column <= kMostRowsAlone; };
    add_launch(FactorKernel::panels, plan_.panels, [&] {
      for (const int f : active)
        add_rows(FactorKernel::panels, {f, column, below(f), alone(f) ? tree_.fronts[f].rows() : below(f)});
    });
    add_launch(FactorKernel::rows_below, plan_.panels, [&] {
      for (const int f : active) {
        const int rows = alone(f) ? 0 : tree_.fronts[f].rows();
        for (int row = below(f); row < rows; row += kFrontThreads)
          add_rows(FactorKernel::rows_below, {f, column, row, std::min(row + kFrontThreads, rows)});
      }
    });
  }

  void add_rows(FactorKernel kernel, PanelTask task) {
    plan_.panels.push_back(task);
    counted_.add_block(operations_of(kernel, task, plan_.fronts[task.front]));
  }

  void add_tiles(int f, int first_column, int end_column, int first_inner, int end_inner, const Group& children,
                 bool keeps) {
    const Front& front = tree_.fronts[f];
    // These rows of L are zero in the first `apart` columns.
    const auto is_apart = [&](int first) { return first >= front.apart && first + kTile <= 2 * front.apart; };
    for (int column = first_column; column < end_column; column += kTile) {
      const auto columns = static_cast<unsigned char>(std::min(kTile, end_column - column));
      for (int row = column; row < front.rows(); row += kTile) {
        const int zeros = is_apart(row) || is_apart(column) ? front.apart - front.apart % kPanel : 0;
        TileTask task{f,         row,
                      column,    std::clamp(zeros, first_inner, end_inner),
                      end_inner, static_cast<int>(plan_.sources.size()),
                      0,         columns,
                      keeps};
        Operations operations = operations_of(task, plan_.fronts[f]);
        for (const int child : children) operations += add_source(task, child);
        if (keeps && task.sources == 0 && task.first_inner == end_inner) continue;
        plan_.tiles.push_back(task);
        counted_.add_block(operations);
      }
    }
  }

  /// Unless the child's update has nothing for the tile.
  Operations add_source(TileTask& task, int child) {
    const PackedFront& front = plan_.fronts[task.front];
    const int first_own = task.column + task.skipped(front);
    const auto present = [&](int first, int length) {
      const auto rows = std::span(plan_.child_rows).subspan(child_rows_[child], first + length);
      return std::ranges::count_if(rows.subspan(std::max(first, first_own)), [](int row) { return row >= 0; });
    };
    const auto columns = static_cast<int>(present(task.column, task.columns));
    const auto rows = static_cast<int>(columns == 0 ? 0 : present(task.row, task.rows(front)));
    if (rows == 0) return {};
    // The child's number stands for its update's place, until that is known.
    plan_.sources.push_back(
        {static_cast<std::size_t>(child), child_rows_[child], static_cast<int>(tree_.fronts[child].border.size())});
    ++task.sources;
    return operations_of_source(task, front, rows, columns);
  }

  template <typename Task, typename AddTasks>
  void add_launch(FactorKernel kernel, const std::vector<Task>& tasks, AddTasks add_tasks) {
    const auto first = static_cast<int>(tasks.size());
    counted_ = {};
    add_tasks();
    const int count = static_cast<int>(tasks.size()) - first;
    if (count > 0) plan_.factorisation.push_back({kernel, first, count, counted_});
  }

  const Dissection& tree_;
  const HoppingPattern& hopping_;
  FactorPlan& plan_;
  int root_;
  bool root_begun_ = false;
  std::vector<std::size_t> child_rows_, room_;  ///< for each front
  std::array<std::size_t, 2> heights_{};
  std::size_t most_height_ = 0;
  Operations counted_;
};

}  // namespace

FactorPlan::FactorPlan(const Dissection& tree, const HoppingPattern& hopping) {
  FactorPlanner(tree, hopping, *this).run();
  plan_solve(tree, *this);
}

std::shared_ptr<const FactorPlan> cubic_plan(int size) {
  static std::mutex mutex;
  static std::map<int, std::shared_ptr<const FactorPlan>> known;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const FactorPlan>& entry = known[size];
  if (!entry) entry = std::make_shared<FactorPlan>(*dissect(size), cubic_hopping(size));
  return entry;
}

std::size_t FactorPlan::table_bytes() const {
  const auto bytes = [](const auto&... tables) { return (std::span(tables).size_bytes() + ...); };
  return bytes(fronts, tiles, panels, entries, sources, child_rows, links, first_child_row, rows_of_children,
               row_of_site);
}

}  // namespace mfss::cuda
