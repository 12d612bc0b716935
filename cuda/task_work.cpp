#include <cmath>

#include "cuda/block_kernels.hpp"
#include "cuda/factor_kernels.hpp"
#include "cuda/factor_plan.hpp"

namespace mfss::cuda {
namespace {

/// A block reads its job and its task, and then its front.
template <typename Task>
constexpr Operations kStartOfBlock{.bytes = sizeof(FactorJob) + sizeof(Task) + sizeof(PackedFront),
                                   .chains = 2 * kTripToMemory};

/// Of a tile, where only those up to the diagonal count.
double entries_of(const TileTask& task, double rows, double columns) {
  return rows * columns - (task.row == task.column ? columns * (columns - 1) / 2 : 0);
}

int own_rows(const TileTask& task, const PackedFront& front) {
  return task.rows(front) - (task.row == task.column ? task.skipped(front) : 0);
}

/// The turns that a block's threads take at so many rows.
double turns(double rows) { return std::ceil(rows / kFrontThreads); }

/// A substitution is a chain of w²/2 products, of four cycles each.
double substitution_chain(double w) { return w * w / 70 * kSerialStep; }

Operations diagonal_block(double w) {
  const double pairs = w * (w - 1) / 2;
  // For each pivot: five shuffles, a division and an update with its barrier.
  return {.products = pairs * (2 * w - 1) / 3 + pairs * w,
          .additions = 5 * pairs,
          .scalars = w + 3 * pairs,
          .bytes = w * (sizeof(float) + 1) + 2 * sizeof(int),
          .chains = kTripToMemory + 3 * w * kSerialStep + substitution_chain(w)};
}

Operations divided_rows(double w, double rows) {
  return {.products = rows * w * (w - 1) / 2,
          .additions = rows * w,
          .scalars = 2 * rows * w,
          .chains = turns(rows) * (kTripToMemory + substitution_chain(w))};
}

/// A thread that has one of its four rows multiplies for all, with zeros for the rest.
double products_of_column_sums(int rows) {
  const int threads_at_work = rows / kFrontThreads * kPanel + std::min(rows % kFrontThreads, kPanel);
  return 1.0 * threads_at_work * kFrontThreads;
}

/// Panel after panel, each with three barriers and two sums of 32 terms.
Operations solved_strip(bool forward, int columns, int rows) {
  Operations sum{.scalars = (forward ? 2.0 : 1.0) * rows, .chains = kTripToMemory};
  for (int done = 0; done < columns; done += kPanel) {
    const double w = std::min(kPanel, columns - done);
    const int below = rows - done - static_cast<int>(w);
    sum += {.products = w * (w - 1) / 2 + (forward ? w * below : products_of_column_sums(below)),
            .additions = forward ? w : w * kPanel,
            .scalars = w * (w + 1) / 2 + w * below,
            .bytes = forward ? w * (sizeof(float) + 1) : w,
            .chains = std::max(1.0, turns(below)) * (kTripToMemory + kSerialStep) + 3 * kSerialStep};
  }
  return sum;
}

}  // namespace

// A warp computes a whole quarter of the tile, or nothing. Only the loads of the first step are waited for.
Operations operations_of(const TileTask& task, const PackedFront& front) {
  const int rows = task.rows(front);
  const bool wide = task.columns > kPanel;
  const int quarters = (rows > kPanel ? 2 : 1) * (wide ? 2 : 1) - (wide && task.row == task.column ? 1 : 0);
  const double inner = task.end_inner - task.first_inner;
  const double entries = entries_of(task, own_rows(task, front), task.columns - task.skipped(front));
  Operations sum = kStartOfBlock<TileTask>;
  sum += {.products = inner * quarters * kPanel * kPanel,
          .additions = std::ceil(inner / kTileDepth) * kTileDepth * 2 * kTile,
          .scalars = inner * (padded(rows) + padded(task.columns)) + entries,
          .bytes = inner * sizeof(float),
          .chains = inner > 0 ? kTripToMemory : 0};
  if (task.keeps) sum += {.additions = 1.0 * rows * kTile, .scalars = entries, .chains = 2 * kTripToMemory};
  return sum;
}

// The source, the child's rows, and the two batches of a row's entries are loaded one after another.
Operations operations_of_source(const TileTask& task, const PackedFront& front, int rows, int columns) {
  const double indices = 2 * own_rows(task, front) + task.columns - task.skipped(front);
  return {.additions = 1.0 * rows * kTile,
          .scalars = entries_of(task, rows, columns),
          .bytes = sizeof(ChildSource) + sizeof(int) * indices,
          .chains = 4 * kTripToMemory};
}

Operations operations_of(FactorKernel kernel, const PanelTask& task, const PackedFront& front) {
  const double rows = task.end_row - task.first_row;
  const double w = std::min(kernel == FactorKernel::forward_below ? kSolveStrip : kPanel, front.pivots - task.column);
  Operations sum = kStartOfBlock<PanelTask>;
  if (kernel == FactorKernel::panels) {
    sum += diagonal_block(w);
    sum += divided_rows(w, rows);
  } else if (kernel == FactorKernel::rows_below) {
    sum += {.scalars = w * (w - 1) / 2, .bytes = w * (sizeof(float) + 1), .chains = kTripToMemory};
    sum += divided_rows(w, rows);
  } else if (kernel == FactorKernel::forward_below) {
    sum += {.products = rows * w,
            .scalars = rows * w + 2 * rows + w,
            .chains = kTripToMemory + std::ceil(w / kPanel) * (kTripToMemory + kSerialStep)};
  } else if (kernel == FactorKernel::backward_below) {
    sum += {.products = products_of_column_sums(task.end_row - task.first_row),
            .additions = w * kPanel,
            .scalars = rows * w + rows + 2 * w,
            .chains = (std::ceil(rows / kMostRowsAlone) + turns(rows) + 1) * kTripToMemory + kSerialStep};
  } else {
    sum += solved_strip(kernel == FactorKernel::forward_strip, std::min(task.end_row, front.pivots) - task.column,
                        task.end_row - task.first_row);
  }
  return sum;
}

Operations operations_on_sides(FactorKernel kernel, const PanelTask& task, const PackedFront& front) {
  const auto backward = [](double w, double rows) {
    return Operations{.products = kBlock * w * rows,
                      .scalars = w * rows + kBlock * (2 * w + rows),
                      .chains = kTripToMemory + std::ceil(rows / kRowsInShared) * (kTripToMemory + 3 * kSerialStep)};
  };
  const auto forward = [](double w, double rows) {
    return Operations{
        .products = kBlock * w * rows,
        .scalars = w * rows + kBlock * (w + 2 * rows),
        .chains = kTripToMemory + turns(rows) * std::ceil(w / kPanel) * (kTripToMemory + 3 * kSerialStep)};
  };
  Operations sum = kStartOfBlock<PanelTask>;
  const double rows = task.end_row - task.first_row;
  if (kernel == FactorKernel::forward_below) sum += forward(std::min(kSolveStrip, front.pivots - task.column), rows);
  if (kernel == FactorKernel::backward_below) sum += backward(std::min(kPanel, front.pivots - task.column), rows);
  if (kernel == FactorKernel::forward_below || kernel == FactorKernel::backward_below) return sum;
  for (int first = task.column; first < std::min(task.end_row, front.pivots); first += kPanel) {
    const double w = std::min(kPanel, front.pivots - first);
    sum += {.products = kBlock * w * (w - 1) / 2,
            .scalars = w * (w - 1) / 2,
            .bytes = kFours * w,
            .chains = 4 * kSerialStep};
    if (kernel == FactorKernel::forward_strip) {
      sum += forward(w, task.end_row - first - w);
      sum += {.additions = kBlock * w,
              .scalars = 2 * kBlock * w,
              .bytes = kFours * w * sizeof(float),
              .chains = kTripToMemory};
    } else {
      sum += backward(w, task.end_row - first - w);
    }
  }
  return sum;
}

}  // namespace mfss::cuda
