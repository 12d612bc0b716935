// The steps along a bar. A block keeps a few vectors in shared memory for a whole interval.
#include <bit>

#include "cuda/bar_tools.cuh"

namespace mfss::cuda {
namespace {

/// The points of Bar::draw, one at a time and from registers.
class SingleDiscPoints {
 public:
  __device__ SingleDiscPoints(const RandomStream& stream, std::uint64_t first) : stream_(stream), number_(first) {}

  __device__ DiscPoint next() {
    while (true) {
      if (left_ == 0) words_ = stream_.bits(number_++), left_ = 4;
      const DiscPoint point = DiscPoint::of(words_[0]);
      words_ = {words_[1], words_[2], words_[3], 0};
      --left_;
      if (point.square < 1) return point;
    }
  }

 private:
  RandomStream stream_;
  std::uint64_t number_;
  PhiloxCounter words_{};
  int left_ = 0;
};

constexpr int kDrawingThreads = 32;

/// A thread for each slice.
__global__ void __launch_bounds__(kDrawingThreads)
    draw_kernel(BarBatch batch, const DrawnBar* bars, double* coefficients) {
  const BarJob job = same_for_block(batch.jobs + blockIdx.x);
  const DrawnBar drawn = same_for_block(bars + blockIdx.x);
  const int length = coefficients_of(drawn.bar.sites, drawn.bar.axes, drawn.bar.parts);
  for (int step = thread_number(); step < job.steps; step += kDrawingThreads) {
    double* own = coefficients + static_cast<std::ptrdiff_t>(job.first_step + step) * length;
    drawn.bar.draw_with<SingleDiscPoints, Global<double>>(drawn.first_slice + step, own, own + drawn.bar.sites);
  }
}

constexpr int kMostVectors = 8;  // whose part of a row then fills two sectors of the memory, if it is real

/// The block's vectors. Each has its amplitudes together, and an odd distance from the next.
template <int Parts>
class BlockVectors {
 public:
  __device__ BlockVectors(const BarBatch& batch, int amplitudes, int vectors)
      : job(same_for_block(batch.jobs + blockIdx.y)),
        batch_(batch),
        distance_(amplitudes | 1),
        vectors_(vectors),
        first_(static_cast<int>(blockIdx.x) * vectors),
        own_(thread_number() % vectors) {}

  [[nodiscard]] __device__ int count() const { return min(vectors_, batch_.columns - first_); }
  [[nodiscard]] __device__ Amplitude<Parts>& at(int vector, int amplitude) const {
    return shared_memory<Amplitude<Parts>>()[vector * distance_ + amplitude];
  }

  /// The columns of L, with pivots of size 1. Above them stands U.
  template <typename Place>
  __device__ void load(Place amplitude_of) const {
    if (own_ < count()) {
      const int column = first_ + own_;
      const Global<Amplitude<Parts>> from = matrix_of<Parts>(batch_, job.from);
      const Global<int> places = batch_.places + static_cast<std::ptrdiff_t>(job.from) * batch_.rows;
      const double scale = 1 / Global<double>(batch_.pivots)[job.from * batch_.columns + column];
#pragma unroll 4
      for (int row = thread_number() / vectors_; row < batch_.rows; row += static_cast<int>(blockDim.x) / vectors_) {
        const Amplitude<Parts> value = scaled<Parts>(from[row * batch_.columns + column], scale);
        at(own_, amplitude_of(row)) = places[row] < column ? Amplitude<Parts>{} : value;
      }
    }
    __syncthreads();
  }

  template <typename Place>
  __device__ void store(Place amplitude_of) const {
    const Global<Amplitude<Parts>> to = matrix_of<Parts>(batch_, job.to);
    double square = 0;
    const int rows = own_ < count() ? batch_.rows : 0;
    for (int row = thread_number() / vectors_; row < rows; row += static_cast<int>(blockDim.x) / vectors_) {
      const Amplitude<Parts> value = at(own_, amplitude_of(row));
      to[row * batch_.columns + first_ + own_] = value;
      square = plus_square(square, value);
    }
    for (int distance = kWarp / 2; distance >= vectors_; distance /= 2)
      square += __shfl_xor_sync(~0U, square, distance);
    __syncthreads();
    double* of_warps = shared_memory<double>();
    if (lane() < vectors_) of_warps[warp() * vectors_ + lane()] = square;
    __syncthreads();
    if (thread_number() >= count()) return;
    for (int other = 1; other < static_cast<int>(blockDim.x) / kWarp; ++other)
      square += of_warps[other * vectors_ + own_];
    Global<double>(batch_.results)[2 * blockIdx.y * batch_.columns + first_ + own_] = square;
  }

  BarJob job;

 private:
  const BarBatch& batch_;
  int distance_, vectors_, first_, own_;
};

/// ψ₊ = (E − H_slice)ψ − ψ₋ takes the place of ψ₋, so the two halves of a vector swap their roles at each slice.
template <int Parts, int Axes>
__global__ void __launch_bounds__(512, 1)
    stencil_kernel(BarBatch batch, int width, int vectors, const double* coefficients) {
  using Number = Amplitude<Parts>;
  const int sites = batch.columns;
  const BlockVectors<Parts> block(batch, batch.rows, vectors);
  block.load([](int row) { return row; });
  int now = 0;
  for (int step = 0; step < block.job.steps; ++step, now = sites - now) {
    const Global<const double> drawn =
        coefficients + static_cast<std::ptrdiff_t>(block.job.first_step + step) * coefficients_of(sites, Axes, Parts);
    for (int site = thread_number(); site < sites; site += static_cast<int>(blockDim.x)) {
      const double diagonal = drawn[site];
      int ahead[Axes], behind[Axes];
      Number hop_ahead[Axes], hop_behind[Axes];
      int stride = 1;
#pragma unroll
      for (int axis = 0; axis < Axes; ++axis) {
        const int x = site / stride % width;
        ahead[axis] = site + (x + 1 == width ? 1 - width : 1) * stride;
        behind[axis] = site + (x == 0 ? width - 1 : -1) * stride;
        stride *= width;
#pragma unroll
        for (int m = 0; m < (Parts == 1 ? 0 : Parts); ++m) {
          hop_ahead[axis].values[m] = drawn[sites + (site * Axes + axis) * Parts + m];
          hop_behind[axis].values[m] = drawn[sites + (behind[axis] * Axes + axis) * Parts + m];
        }
      }
      for (int vector = 0; vector < block.count(); ++vector) {
        const Number* psi = &block.at(vector, now);
        Number sum = block.at(vector, sites - now + site);
#pragma unroll
        for (int m = 0; m < Parts; ++m) sum.values[m] = multiply_add(diagonal, psi[site].values[m], -sum.values[m]);
#pragma unroll
        for (int axis = 0; axis < Axes; ++axis) {
          if constexpr (Parts == 1) {
            sum.values[0] = plus(sum.values[0], -plus(psi[ahead[axis]].values[0], psi[behind[axis]].values[0]));
          } else {
            sum = minus_product<true>(minus_product(sum, hop_ahead[axis], psi[ahead[axis]]), hop_behind[axis],
                                      psi[behind[axis]]);
          }
        }
        block.at(vector, sites - now + site) = sum;
      }
    }
    __syncthreads();
  }
  block.store([=](int row) { return row < sites ? row + now : row - now; });
}

/// The last few periods lie in a ring, whose oldest gives way to the new one.
template <int Parts>
__global__ void __launch_bounds__(512, 1)
    planned_kernel(BarBatch batch, StagedSums plan, int vectors, const double* all_factors) {
  using Number = Amplitude<Parts>;
  const BlockVectors<Parts> block(batch, plan.amplitudes, vectors);
  const Global<const int> state = plan.state;
  int turn = 0;
  const auto turned = [&](int amplitude) {
    return amplitude >= plan.ring ? amplitude : amplitude - turn + (amplitude < turn ? plan.ring : 0);
  };
  block.load([&](int row) -> int { return state[row]; });
  for (int step = 0; step < block.job.steps; ++step, turn = (turn + plan.numbers) % plan.ring) {
    const Global<const Number> factors = reinterpret_cast<const Number*>(all_factors) +
                                         static_cast<std::ptrdiff_t>(block.job.first_step + step) * plan.term_count;
    for (int stage = 0, first = 0; stage < plan.stages; ++stage) {
      const int end = same_for_block(plan.stage_ends + stage);
      for (int number = first + thread_number(); number < end; number += static_cast<int>(blockDim.x)) {
        const StagedSums::Sum own = Global<const StagedSums::Sum>(plan.sums)[number];
        Number sums[kMostVectors] = {};
        for (int term = own.first_term; term < own.first_term + own.terms; ++term) {
          const Number factor = factors[term];
          const int amplitude = turned(Global<const int>(plan.terms)[term]);
#pragma unroll
          for (int vector = 0; vector < kMostVectors; ++vector) {
            if (vector < block.count()) sums[vector] = minus_product(sums[vector], factor, block.at(vector, amplitude));
          }
        }
#pragma unroll
        for (int vector = 0; vector < kMostVectors; ++vector) {
          if (vector < block.count()) block.at(vector, turned(own.result)) = sums[vector];
        }
      }
      first = end;
      __syncthreads();
    }
  }
  block.store([&](int row) { return turned(state[row]); });
}

/// What one step takes.
struct StepWork {
  double flops, shared_numbers;  ///< for each vector
  double bytes, seconds;         ///< for each block: its coefficients, and its chain
};

/// The vectors of a block, and the launch.
std::pair<int, LaunchShape> shape_of_steps(const BarBatch& batch, int amplitudes, int threads, double bytes_of_row,
                                           StepWork step) {
  constexpr int kFewestVectors = 4;  // with fewer, the coefficients are most of the traffic
  const std::size_t one = least_shared_for_steps(batch.parts, amplitudes);
  const std::size_t room = kFewestVectors * one <= kUsualSharedMemory
                               ? std::min(kUsualSharedMemory, batch.shared_memory)
                               : batch.shared_memory;
  const int vectors = static_cast<int>(std::bit_floor(std::min<std::size_t>(room / one, kMostVectors)));
  const double blocks = pieces_of(batch.columns, vectors);
  const double jobs = batch.job_count;
  const double entries = jobs * batch.rows * batch.columns;
  const double steps = 1.0 * batch.all_steps * batch.columns;
  const double ends = kTripToMemory * (2 + pieces_of(batch.rows * vectors, 4 * threads)) + 4 * kSerialStep;
  const Workload work{
      .flops = 3 * batch.parts * entries + steps * step.flops,
      .bytes = entries * (16 * batch.parts + bytes_of_row) + blocks * batch.all_steps * step.bytes +
               jobs * (blocks * sizeof(BarJob) + 8.0 * batch.columns * (1 + pieces_of(threads, vectors))),
      .chains = blocks * (jobs * ends + batch.all_steps * step.seconds),
      .longest_chain = ends + batch.most_steps * step.seconds,
      .shared_bytes = 8 * batch.parts * (2 * entries + steps * step.shared_numbers)};
  const dim3 grid(static_cast<unsigned>(blocks), batch.job_count);
  return {vectors, bar_launch(batch, grid, threads, vectors * one, work)};
}

}  // namespace

// At least a double for each warp, with which the squares are added up.
std::size_t least_shared_for_steps(int parts, int amplitudes) {
  return sizeof(double) * std::max(parts * (amplitudes | 1), 16);
}

void draw_slices(const BarBatch& batch, const DrawnBar* bars, const Bar& like, double* coefficients,
                 const Stream& stream) {
  const int length = coefficients_of(like.sites, like.axes, like.parts);
  // Philox gives eight numbers in ten rounds, each about as long as a serial step.
  const double chain =
      2 * kTripToMemory + 10 * kSerialStep * pieces_of(length, 8) * pieces_of(batch.most_steps, kDrawingThreads);
  const Workload work{
      .bytes = 8.0 * batch.all_steps * length + 1.0 * batch.job_count * (sizeof(BarJob) + sizeof(DrawnBar)),
      .chains = batch.job_count * chain,
      .longest_chain = chain};
  launch("bars: draw", draw_kernel, bar_launch(batch, dim3(batch.job_count), kDrawingThreads, 0, work), stream, batch,
         bars, coefficients);
}

void take_stencil_steps(const BarBatch& batch, const Bar& like, const double* coefficients, const Stream& stream) {
  const int threads = threads_for(like.sites);
  const int parts = like.parts;
  const double sites = like.sites;
  const StepWork step{sites * (2 * parts + like.axes * (parts == 1 ? 2 : 4 * parts * parts)),
                      sites * (3 + 2 * like.axes), 8 * sites * (parts == 1 ? 1 : 1 + 2 * like.axes * parts),
                      pieces_of(like.sites, threads) * (kTripToMemory + kSerialStep)};
  const auto shape = shape_of_steps(batch, batch.rows, threads, sizeof(int), step);
  with_parts(parts, [&]<int Parts>() {
    const auto kernel = like.axes == 1   ? stencil_kernel<Parts, 1>
                        : like.axes == 2 ? stencil_kernel<Parts, 2>
                                         : stencil_kernel<Parts, 3>;
    launch("bars: stencil", kernel, shape.second, stream, batch, like.width, shape.first, coefficients);
  });
}

void take_planned_steps(const BarBatch& batch, const StagedSums& plan, const double* factors, const Stream& stream) {
  const int threads = threads_for(pieces_of(plan.sum_count, plan.stages));
  const double terms = plan.term_count;
  const double trips =
      (1 + terms / plan.sum_count) * plan.stages * pieces_of(pieces_of(plan.sum_count, plan.stages), threads);
  const StepWork step{2 * batch.parts * batch.parts * terms, terms + plan.sum_count,
                      terms * (8 * batch.parts + 4) + 1.0 * plan.sum_count * sizeof(StagedSums::Sum) + 4 * plan.stages,
                      trips * kTripToMemory + plan.stages * kSerialStep};
  const auto [vectors, shape] = shape_of_steps(batch, plan.amplitudes, threads, 3 * sizeof(int), step);
  launch("bars: planned steps", batch.parts == 1 ? planned_kernel<1> : planned_kernel<2>, shape, stream, batch, plan,
         vectors, factors);
}

}  // namespace mfss::cuda
