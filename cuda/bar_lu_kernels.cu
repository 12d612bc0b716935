// PX = LU with row pivoting, by halves (Toledo, SIAM J. Matrix Anal. Appl. 18, 1065), so that nearly all of it is
// products of matrices with a long inner side. As on the CPU, the pivots stay in L, and U has ones on its diagonal.
#include <bit>

#include "cuda/bar_tools.cuh"

namespace mfss::cuda {
namespace {

constexpr int kPanelDoubles = 8;      // of a row: two sectors of the memory
constexpr int kTriangleDoubles = 32;  // of a column, which a thread keeps in its registers
constexpr int kTriangleThreads = 64;
constexpr int kTileRows = 64, kTileThreads = 128;
constexpr int kMostWarps = 16;

/// From `first` up to `end`: columns, or places in the order of the rows.
struct Range {
  [[nodiscard]] constexpr int size() const { return end - first; }

  int first, end;
};

/// A row's number replaces the last bits of its square, so one maximum finds both the pivot and its place.
constexpr long long kPlaceBits = (1 << 20) - 1;

/// A block eliminates a few columns in shared memory, with one pass over the rows for each.
template <int Parts>
__global__ void __launch_bounds__(512) bar_panel_kernel(BarBatch batch, Range columns) {
  using Number = Amplitude<Parts>;
  const int matrix = same_for_block(&batch.jobs[blockIdx.x].to);
  const Global<Number> values = matrix_of<Parts>(batch, matrix);
  const Global<int> order = batch.order + static_cast<std::ptrdiff_t>(matrix) * batch.rows;
  const Global<int> places = batch.places + static_cast<std::ptrdiff_t>(matrix) * batch.rows;
  const int width = columns.size();
  const int height = batch.rows - columns.first;
  const int threads = static_cast<int>(blockDim.x);
  Number* const upper = shared_memory<Number>();  // the row of U
  double* const of_warps = reinterpret_cast<double*>(upper) + kPanelDoubles;
  auto* const panel = reinterpret_cast<Number*>(of_warps + kMostWarps);
  const int distance = height | 1;
  int* const rows = reinterpret_cast<int*>(panel + width * distance);

  for (int i = thread_number(); i < height; i += threads)
    rows[i] = columns.first == 0 ? i : static_cast<int>(order[columns.first + i]);
  __syncthreads();
#pragma unroll 4
  for (int entry = thread_number(); entry < height * width; entry += threads)
    panel[entry % width * distance + entry / width] =
        values[rows[entry / width] * batch.columns + columns.first + entry % width];
  __syncthreads();

  for (int k = 0; k < width; ++k) {
    double best = 0;
    for (int i = k + thread_number(); i < height; i += threads) {
      if (k > 0) {
        const Number lower = panel[(k - 1) * distance + i];
        for (int j = k; j < width; ++j)
          panel[j * distance + i] = minus_product(panel[j * distance + i], lower, upper[j]);
      }
      const long long square = __double_as_longlong(plus_square(0, panel[k * distance + i]));
      best = fmax(best, __longlong_as_double((square & ~kPlaceBits) | i));
    }
    for (int step = kWarp / 2; step > 0; step /= 2) best = fmax(best, __shfl_xor_sync(~0U, best, step));
    if (lane() == 0) of_warps[warp()] = best;
    __syncthreads();
    if (thread_number() == 0) {
      for (int other = 1; other < threads / kWarp; ++other) best = fmax(best, of_warps[other]);
      // After an overflow the place may be anything.
      const int chosen = min(max(static_cast<int>(__double_as_longlong(best) & kPlaceBits), k), height - 1);
      const Number pivot = panel[k * distance + chosen];
      const Number inverse = negative_inverse(pivot);
      for (int j = 0; j < width; ++j) {
        const Number own = panel[j * distance + chosen];
        panel[j * distance + chosen] = panel[j * distance + k];
        panel[j * distance + k] = own;
        if (j > k) upper[j] = minus_product({}, inverse, own);
      }
      const int row = rows[chosen];
      rows[chosen] = rows[k];
      rows[k] = row;
      const double size = Parts == 1 ? fabs(pivot.values[0]) : sqrt(plus_square(0, pivot));
      Global<double>(batch.pivots)[matrix * batch.columns + columns.first + k] = size;
      Global<double>(batch.results)[(2 * blockIdx.x + 1) * batch.columns + columns.first + k] = size;
    }
    __syncthreads();
  }

  for (int entry = thread_number(); entry < height * width; entry += threads)
    values[rows[entry / width] * batch.columns + columns.first + entry % width] =
        panel[entry % width * distance + entry / width];
  for (int i = thread_number(); i < height; i += threads) {
    order[columns.first + i] = rows[i];
    places[rows[i]] = columns.first + i;
  }
}

/// In the rows of these pivots, U = L⁻¹X. A thread takes a column.
template <int Parts>
__global__ void __launch_bounds__(kTriangleThreads) bar_triangle_kernel(BarBatch batch, Range pivots, Range columns) {
  using Number = Amplitude<Parts>;
  constexpr int kSide = kTriangleDoubles / Parts;
  const int matrix = same_for_block(&batch.jobs[blockIdx.y].to);
  const Global<Number> values = matrix_of<Parts>(batch, matrix);
  const int side = pivots.size();
  Number* const lower = shared_memory<Number>();  // with the inverses on its diagonal
  int* const starts = reinterpret_cast<int*>(lower + kSide * kSide);
  if (thread_number() < side)
    starts[thread_number()] =
        Global<int>(batch.order)[matrix * batch.rows + pivots.first + thread_number()] * batch.columns;
  __syncthreads();
#pragma unroll 4
  for (int entry = thread_number(); entry < side * side; entry += kTriangleThreads) {
    const int i = entry / side;
    const int k = entry % side;
    if (k <= i) lower[i * kSide + k] = values[starts[i] + pivots.first + k];
  }
  __syncthreads();
  if (thread_number() < side)
    lower[thread_number() * (kSide + 1)] = negative_inverse(lower[thread_number() * (kSide + 1)]);
  __syncthreads();

  const int column = columns.first + static_cast<int>(blockIdx.x) * kTriangleThreads + thread_number();
  if (column >= columns.end) return;
  Number own[kSide];
#pragma unroll
  for (int i = 0; i < kSide; ++i) {
    if (i < side) own[i] = values[starts[i] + column];
  }
#pragma unroll
  for (int i = 0; i < kSide; ++i) {
    if (i >= side) break;
#pragma unroll
    for (int k = 0; k < i; ++k) own[i] = minus_product(own[i], lower[i * kSide + k], own[k]);
    own[i] = minus_product({}, lower[i * (kSide + 1)], own[i]);
    values[starts[i] + column] = own[i];
  }
}

/// Of a tile with so many threads across it. Each has four doubles of a row, in pieces of 16 bytes.
template <int Parts, int Across>
struct Tile {
  static constexpr int kDepth = kPanelDoubles / Parts;  ///< of one pass of the main loop
  static constexpr int kOwnRows = Across / 2, kOwnColumns = 4 / Parts, kColumns = Across * kOwnColumns;
  static constexpr int kPiece = Parts == 1 ? 2 : 1;
  static constexpr int kLowerDistance = kTileRows + 2;  ///< so that a row's numbers go to different banks
  static constexpr int kBuffer = kDepth * (kLowerDistance + kColumns);
  // What a thread loads in a pass.
  static constexpr int kLowerLoads = kTileRows * kDepth / kTileThreads, kThreadsInRow = kTileThreads / kDepth;
  static constexpr int kUpperLoads = (kColumns + kThreadsInRow - 1) / kThreadsInRow;
};

/// X −= LU, in these rows and columns, by the columns of L and the rows of U that belong to these pivots. The next
/// pass's numbers are on their way while this one's are multiplied. Beyond an edge it loads the last row or column.
template <int Parts, int Across>
__global__ void __launch_bounds__(kTileThreads)
    bar_tile_kernel(BarBatch batch, Range rows, Range columns, Range pivots) {
  using Number = Amplitude<Parts>;
  using Shape = Tile<Parts, Across>;
  const int matrix = same_for_block(&batch.jobs[blockIdx.z].to);
  const Global<Number> values = matrix_of<Parts>(batch, matrix);
  const Global<int> order = batch.order + static_cast<std::ptrdiff_t>(matrix) * batch.rows;
  const int top = rows.first + static_cast<int>(blockIdx.y) * kTileRows;
  const int left = columns.first + static_cast<int>(blockIdx.x) * Shape::kColumns;

  const int lower_k = thread_number() % Shape::kDepth;
  const int lower_row = thread_number() / Shape::kDepth;
  const int upper_k = thread_number() / Shape::kThreadsInRow;
  const int upper_column = thread_number() % Shape::kThreadsInRow;
  const bool loads_upper = upper_column < Shape::kColumns;
  int lower_starts[Shape::kLowerLoads], upper_columns[Shape::kUpperLoads];
#pragma unroll
  for (int n = 0; n < Shape::kLowerLoads; ++n)
    lower_starts[n] = order[min(top + lower_row + n * Shape::kThreadsInRow, rows.end - 1)] * batch.columns + lower_k;
#pragma unroll
  for (int n = 0; n < Shape::kUpperLoads; ++n)
    upper_columns[n] = min(left + upper_column + n * Shape::kThreadsInRow, columns.end - 1);

  Number next_lower[Shape::kLowerLoads] = {}, next_upper[Shape::kUpperLoads] = {};
  const auto load = [&](int first) {  // a depth under one pass leaves the zeros; any other is a multiple of it
    if (first + lower_k < pivots.end) {
#pragma unroll
      for (int n = 0; n < Shape::kLowerLoads; ++n) next_lower[n] = values[lower_starts[n] + first];
    }
    if (loads_upper && first + upper_k < pivots.end) {
      const int start = order[first + upper_k] * batch.columns;
#pragma unroll
      for (int n = 0; n < Shape::kUpperLoads; ++n) next_upper[n] = values[start + upper_columns[n]];
    }
  };
  load(pivots.first);

  const int own_top = thread_number() / Across * Shape::kOwnRows;
  const auto own_column = [&](int j) {
    return (j / Shape::kPiece * Across + thread_number() % Across) * Shape::kPiece + j % Shape::kPiece;
  };
  Number own[Shape::kOwnRows][Shape::kOwnColumns];
  int starts[Shape::kOwnRows];
#pragma unroll
  for (int i = 0; i < Shape::kOwnRows; ++i) {
    starts[i] = order[min(top + own_top + i, rows.end - 1)] * batch.columns;
#pragma unroll
    for (int j = 0; j < Shape::kOwnColumns; ++j)
      own[i][j] = values[starts[i] + min(left + own_column(j), columns.end - 1)];
  }

  int buffer = 0;
#pragma unroll 1
  for (int first = pivots.first; first < pivots.end; first += Shape::kDepth, buffer = Shape::kBuffer - buffer) {
    Number* const lower = shared_memory<Number>() + buffer;
    Number* const upper = lower + Shape::kDepth * Shape::kLowerDistance;
#pragma unroll
    for (int n = 0; n < Shape::kLowerLoads; ++n)
      lower[lower_k * Shape::kLowerDistance + lower_row + n * Shape::kThreadsInRow] = next_lower[n];
#pragma unroll
    for (int n = 0; n < Shape::kUpperLoads; ++n) {
      if (loads_upper) upper[upper_k * Shape::kColumns + upper_column + n * Shape::kThreadsInRow] = next_upper[n];
    }
    __syncthreads();
    load(first + Shape::kDepth);
#pragma unroll
    for (int k = 0; k < Shape::kDepth; ++k) {
      Number of_upper[Shape::kOwnColumns];
#pragma unroll
      for (int j = 0; j < Shape::kOwnColumns; ++j) of_upper[j] = upper[k * Shape::kColumns + own_column(j)];
#pragma unroll
      for (int i = 0; i < Shape::kOwnRows; ++i) {
        const Number of_lower = lower[k * Shape::kLowerDistance + own_top + i];
#pragma unroll
        for (int j = 0; j < Shape::kOwnColumns; ++j) own[i][j] = minus_product(own[i][j], of_lower, of_upper[j]);
      }
    }
  }

#pragma unroll
  for (int i = 0; i < Shape::kOwnRows; ++i) {
#pragma unroll
    for (int j = 0; j < Shape::kOwnColumns; ++j) {
      if (top + own_top + i < rows.end && left + own_column(j) < columns.end)
        values[starts[i] + left + own_column(j)] = own[i][j];
    }
  }
}

std::size_t panel_bytes(int parts, int height, int width) {
  return sizeof(double) * (kPanelDoubles + kMostWarps + parts * width * (height | 1)) + sizeof(int) * height;
}

template <int Parts>
class Lu {
 public:
  Lu(const BarBatch& batch, const Stream& stream) : batch_(batch), stream_(stream) {
    while (panel_bytes(Parts, batch.rows, panel_width_) > batch.shared_memory) panel_width_ /= 2;
  }

  void factorise(Range columns) const {
    if (columns.size() <= panel_width_) return panel(columns);
    const auto [left, right] = halves_of(columns);
    factorise(left);
    solve(left, right);
    subtract({left.end, batch_.rows}, right, left);
    factorise(right);
  }

 private:
  static constexpr double kProduct = 2 * Parts * Parts, kNumber = 8 * Parts;  // in flops, and in bytes

  /// The first is a power of two, so that it fills whole tiles.
  static std::pair<Range, Range> halves_of(Range whole) {
    const int middle = whole.first + static_cast<int>(std::bit_floor(whole.size() - 1U));
    return {{whole.first, middle}, {middle, whole.end}};
  }

  /// `work` is that of one job, and `chain` that of one block.
  [[nodiscard]] LaunchShape shape(dim3 grid, int threads, std::size_t shared, Workload work, double chain) const {
    const double blocks = 1.0 * grid.x * grid.y * grid.z;
    return bar_launch(batch_, grid, threads, shared,
                      {.flops = batch_.job_count * work.flops,
                       .bytes = batch_.job_count * work.bytes + blocks * sizeof(int),
                       .chains = blocks * chain,
                       .longest_chain = chain,
                       .shared_bytes = batch_.job_count * work.shared_bytes});
  }

  void panel(Range columns) const {
    const int height = batch_.rows - columns.first;
    const int width = columns.size();
    const int threads = threads_for(height / 2 + 1);
    Workload work{.bytes = height * (2 * width * kNumber + (columns.first == 0 ? 8 : 12)) + 16 * width};
    for (int k = 0; k < width; ++k) {
      const double products = k == 0 ? 0 : (height - k) * (width - k);
      work.flops += (products + width - k - 1) * kProduct + Parts * (2 * (height - k) + (Parts == 1 ? 3 : 5));
      work.shared_bytes += (3 * products + 4 * height) * kNumber;
    }
    // For each column: the pass, five shuffles, two barriers, and one thread's division and swaps.
    const double chain = kTripToMemory * (3 + pieces_of(height * width, 4 * threads)) +
                         width * kSerialStep * (8 + pieces_of(height, threads));
    launch("bars: panel", bar_panel_kernel<Parts>,
           shape(dim3(batch_.job_count), threads, panel_bytes(Parts, height, width), work, chain), stream_, batch_,
           columns);
  }

  void solve(Range pivots, Range columns) const {
    constexpr int kSide = kTriangleDoubles / Parts;
    if (pivots.size() > kSide) {
      const auto [upper, lower] = halves_of(pivots);
      solve(upper, columns);
      subtract(lower, columns, upper);
      return solve(lower, columns);
    }
    const int blocks = pieces_of(columns.size(), kTriangleThreads);
    const double side = pivots.size();
    const double triangle = side * (side + 1) / 2;
    const Workload work{.flops = columns.size() * triangle * kProduct + blocks * side * 3 * Parts,
                        .bytes = 2 * side * columns.size() * kNumber + blocks * (triangle * kNumber + 4 * side)};
    const double chain =
        kTripToMemory * (3 + pieces_of(pivots.size() * pivots.size(), 4 * kTriangleThreads)) + (4 + side) * kSerialStep;
    launch("bars: triangle", bar_triangle_kernel<Parts>,
           shape(dim3(blocks, batch_.job_count), kTriangleThreads,
                 kSide * (kSide * sizeof(Amplitude<Parts>) + sizeof(int)), work, chain),
           stream_, batch_, pivots, columns);
  }

  /// With the widest tile that the columns fill to three quarters.
  template <int Across = 16>
  void subtract(Range rows, Range columns, Range pivots) const {
    using Shape = Tile<Parts, Across>;
    const dim3 grid(pieces_of(columns.size(), Shape::kColumns), pieces_of(rows.size(), kTileRows), batch_.job_count);
    if constexpr (Across > 2) {
      if (4U * columns.size() < 3 * grid.x * Shape::kColumns) return subtract<Across / 2>(rows, columns, pivots);
    }
    const double tiles = grid.x * grid.y;
    const int passes = pieces_of(pivots.size(), Shape::kDepth);
    const double entries = kTileRows * Shape::kColumns;
    const double indices = kTileThreads * (Shape::kLowerLoads + Shape::kOwnRows) +
                           pivots.size() * std::min(Shape::kColumns, Shape::kThreadsInRow);
    const Workload work{
        .flops = tiles * entries * passes * Shape::kDepth * kProduct,
        .bytes = tiles * ((entries + pivots.size() * (kTileRows + Shape::kColumns)) * kNumber + 4 * indices) +
                 1.0 * rows.size() * columns.size() * kNumber};
    launch("bars: tiles", bar_tile_kernel<Parts, Across>,
           shape(grid, kTileThreads, 2 * Shape::kBuffer * sizeof(Amplitude<Parts>), work,
                 3 * kTripToMemory + passes * kSerialStep),
           stream_, batch_, rows, columns, pivots);
  }

  const BarBatch& batch_;
  const Stream& stream_;
  int panel_width_ = kPanelDoubles / Parts;
};

}  // namespace

std::size_t least_shared_for_lu(int parts, int rows) { return panel_bytes(parts, rows, 1); }

void renormalise(const BarBatch& batch, const Stream& stream) {
  with_parts(batch.parts, [&]<int Parts>() { Lu<Parts>(batch, stream).factorise({0, batch.columns}); });
}

}  // namespace mfss::cuda
