#include "cuda/block_kernels.hpp"

#include "cuda/arithmetic.cuh"
#include "cuda/basis_kernels.hpp"

namespace mfss::cuda {
namespace {

using Doubles = Four<double>;

constexpr int kPanelThreads = 128;
constexpr int kPanelBlocks = 4;  ///< on a multiprocessor, at least
constexpr int kLinesInShared = 128;
constexpr int kLoadsTogether = 8;

__device__ int panel_item() { return static_cast<int>(blockIdx.x) * kPanelThreads + thread_number(); }
__device__ Global<Doubles> fours_of(double* values) { return reinterpret_cast<Doubles*>(values); }

// A thread for each four entries.
__global__ void __launch_bounds__(kPanelThreads, kPanelBlocks)
    fill_panel_kernel(PanelView view, int of_row, bool is_random) {
  const PanelJob job = same_for_block(view.jobs + blockIdx.y);
  if (panel_item() >= view.lines * (view.width / 4)) return;
  const int line = panel_item() / (view.width / 4);
  const int column = panel_item() % (view.width / 4) * 4;
  Doubles entries{};
#pragma unroll
  for (int i = 0; i < 4; ++i) {
    const int number = job.first + column % kBlock + i;
    if (is_random && column % of_row < kBlock) entries.values[i] = start_amplitude(number, panel_item() * 4 / of_row);
    if (!is_random && column < kBlock && line == number) entries.values[i] = 1;
  }
  fours_of(view.panel(job.slot, job.target))[panel_item()] = entries;
}

// A thread for each row, or for each of its parts.
__global__ void __launch_bounds__(kPanelThreads, kPanelBlocks)
    keep_states_kernel(PanelView view, SlotVectors<double> states, std::size_t apart) {
  const PanelJob job = same_for_block(view.jobs + blockIdx.y);
  if (panel_item() >= view.lines * (view.width / kBlock)) return;
  const Global<const double> from = view.panel(job.slot, job.source) + std::size_t{kBlock} * panel_item();
  const Global<double> to = states.first + job.slot * states.stride + job.target * apart + panel_item();
  for (int j = 0; j < job.count; ++j) to[j * apart] = double(from[j]);
}

// A thread for each row and four vectors.
template <typename W>
__global__ void __launch_bounds__(kPanelThreads, kPanelBlocks)
    multiply_panel_kernel(PanelView view, DeviceHamiltonians<W> matrices) {
  constexpr int kParts = kIsComplex<W> ? 2 : 1;
  const PanelJob job = same_for_block(view.jobs + blockIdx.y);
  const int row = panel_item() / kFours;
  if (row >= matrices.sites) return;
  const int own = panel_item() % kFours;
  const Global<Doubles> x = fours_of(view.panel(job.slot, job.source) + 4 * own);
  const Doubles shifts = fours_of(view.numbers + job.numbers)[own];
  const double potential =
      Global<const double>(matrices.potentials)[static_cast<std::size_t>(job.slot) * matrices.sites + row];
  Doubles sums[kParts];
#pragma unroll
  for (int part = 0; part < kParts; ++part) {
    sums[part] = x[(row * kParts + part) * kFours];
#pragma unroll
    for (int i = 0; i < 4; ++i) sums[part].values[i] = scaled(sums[part].values[i], potential - shifts.values[i]);
  }
  const Global<const int> starts = matrices.starts;
  const int end = starts[row + 1];
  for (int entry = starts[row]; entry < end; ++entry) {
    const W hop = Global<const W>(matrices.hops)[job.slot * matrices.hop_stride + entry];
    const int other = Global<const int>(matrices.columns)[entry] * kParts * kFours;
    const Doubles re = x[other];
    sums[0] = multiply_add(real_part(hop), re, sums[0]);
    if constexpr (kIsComplex<W>) {
      const Doubles im = x[other + kFours];
      sums[0] = multiply_add(-hop.im, im, sums[0]);
      sums[1] = multiply_add(hop.im, re, multiply_add(hop.re, im, sums[1]));
    }
  }
#pragma unroll
  for (int part = 0; part < kParts; ++part)
    fours_of(view.panel(job.slot, job.target))[(row * kParts + part) * kFours + own] = sums[part];
}

__device__ double* partial_overlaps(const PanelView& view, int slot, int chunk) {
  return view.partial_sums + (static_cast<std::size_t>(slot) * ((view.lines + kChunk - 1) / kChunk) + chunk) *
                                 view.per_slot * view.width * view.width;
}

// A block takes a chunk of lines, 128 columns of V and sixteen of the source, which pass through shared memory. A
// thread has one column of V, and loads each of its entries once, for sixteen products.
__global__ void __launch_bounds__(kPanelThreads, kPanelBlocks - 1) panel_overlaps_kernel(PanelView view) {
  Doubles* x = shared_memory<Doubles>();
  const PanelJob job = same_for_block(view.jobs + blockIdx.y);
  const int parts = view.width / kBlock;
  const int part = static_cast<int>(blockIdx.z) % parts;
  const int column = static_cast<int>(blockIdx.z) / parts * kPanelThreads + thread_number();
  if (column - thread_number() >= job.count * view.width) return;
  const bool has_column = column < job.count * view.width;
  const Global<const double> v =
      view.panel(job.slot, job.first + (has_column ? column / view.width : 0)) + column % view.width;
  const Global<Doubles> source = fours_of(view.panel(job.slot, job.source) + part * kBlock);
  Doubles sums[kFours] = {};
  const int end = min(static_cast<int>(blockIdx.x + 1) * kChunk, view.lines);
  for (int first = static_cast<int>(blockIdx.x) * kChunk; first < end; first += kLinesInShared) {
    const int count = min(int{kLinesInShared}, end - first);
    for (int i = thread_number(); i < count * kFours; i += kPanelThreads)
      x[i] = source[static_cast<std::size_t>(first + i / kFours) * parts * kFours + i % kFours];
    __syncthreads();
#pragma unroll 8
    for (int line = 0; line < (has_column ? count : 0); ++line) {
      const double entry = v[static_cast<std::size_t>(first + line) * view.width];
#pragma unroll
      for (int i = 0; i < kFours; ++i) sums[i] = multiply_add(entry, x[line * kFours + i], sums[i]);
    }
    __syncthreads();
  }
#pragma unroll
  for (int i = 0; i < kFours; ++i) {
    if (has_column)
      fours_of(partial_overlaps(view, job.slot, static_cast<int>(blockIdx.x)))[(column * parts + part) * kFours + i] =
          sums[i];
  }
}

// The second pass, with a thread for each number. The order of a sum depends on nothing but the lattice.
__global__ void __launch_bounds__(kPanelThreads, kPanelBlocks) panel_sums_kernel(PanelView view, int chunks) {
  const PanelJob job = same_for_block(view.jobs + blockIdx.y);
  if (panel_item() >= job.count * view.width * view.width) return;
  double sum = 0;
#pragma unroll 8
  for (int chunk = 0; chunk < chunks; ++chunk)
    sum = plus(sum, double(Global<const double>(partial_overlaps(view, job.slot, chunk))[panel_item()]));
  Global<double>{view.numbers}[job.numbers + panel_item()] = sum;
}

// A thread has one line, so the target may be one of V. Sixteen rows of coefficients at a time wait in shared memory.
template <int Parts>
__global__ void __launch_bounds__(kPanelThreads, Parts == 1 ? kPanelBlocks - 1 : 2)
    combine_panels_kernel(PanelView view) {
  constexpr int kWide = Parts * kFours;
  Doubles* factors = shared_memory<Doubles>();
  const PanelJob job = same_for_block(view.jobs + blockIdx.y);
  const bool has_line = panel_item() < view.lines;
  const std::size_t line = static_cast<std::size_t>(panel_item()) * kWide;
  Doubles sums[kWide] = {};
  for (int step = 0; step < job.count * Parts; ++step) {
    Doubles entries[kFours] = {};
#pragma unroll
    for (int i = 0; i < kFours; ++i) {
      if (has_line)
        entries[i] = fours_of(view.panel(job.slot, job.first + step / Parts))[line + step % Parts * kFours + i];
    }
    for (int i = thread_number(); i < kBlock * kWide; i += kPanelThreads)
      factors[i] = fours_of(view.numbers + job.numbers)[step * kBlock * kWide + i];
    __syncthreads();
    if (has_line) {
#pragma unroll
      for (int k = 0; k < kBlock; ++k) {
#pragma unroll
        for (int i = 0; i < kWide; ++i)
          sums[i] = multiply_add(entries[k / 4].values[k % 4], factors[k * kWide + i], sums[i]);
      }
    }
    __syncthreads();
  }
#pragma unroll
  for (int i = 0; i < kWide; ++i) {
    if (has_line) fours_of(view.panel(job.slot, job.target))[line + i] = sums[i];
  }
}

int panel_blocks(double items) { return static_cast<int>(std::ceil(items / kPanelThreads)); }

}  // namespace

template <typename W>
void PanelLaunch<W>::run(PanelOperation::Kind kind) const {
  using Kind = PanelOperation::Kind;
  const auto samples = static_cast<unsigned>(jobs.size());
  const int parts = view.width / kBlock;
  const double width = view.width;
  const double entries = view.lines * width;
  int most = 0;
  double count = 0;   // of a job, on average, like the next
  double groups = 0;  // of the columns of V that a block takes
  for (const PanelJob& job : jobs) {
    most = std::max(most, job.count);
    count += static_cast<double>(job.count) / samples;
    groups += static_cast<double>(panel_blocks(job.count * width)) / samples;
  }
  // A block waits for its job, and then for so many trips to memory.
  const auto shape = [&](int blocks, Operations operations, double trips, std::size_t shared_bytes = 0, int depth = 1) {
    operations.bytes += static_cast<double>(blocks * depth * sizeof(PanelJob));
    operations.longest_chain = (1 + trips) * kTripToMemory;
    operations.chains = blocks * depth * operations.longest_chain;
    return LaunchShape{dim3(blocks, samples, depth), dim3(kPanelThreads), shared_bytes,
                       work_of<double>(operations, samples)};
  };
  if (kind == Kind::overlaps) {
    const int chunks = chunks_of(view.lines);
    const double numbers = count * width * width;
    const double lines = std::min(kChunk, view.lines);
    launch("panels: overlaps", panel_overlaps_kernel,
           shape(chunks, {count * entries * width, 0, (count * parts + groups) * entries + chunks * numbers},
                 lines / kLoadsTogether + lines / kLinesInShared, kLinesInShared * kBlock * sizeof(double),
                 panel_blocks(most * width) * parts),
           stream, view);
    launch("panels: sums", panel_sums_kernel,
           shape(panel_blocks(most * width * width), {0, chunks * numbers, (chunks + 1) * numbers},
                 1 + 1.0 * chunks / kLoadsTogether),
           stream, view, chunks);
  } else if (kind == Kind::combine) {
    const int blocks = panel_blocks(view.lines);
    launch("panels: combination",
           parts == 1   ? combine_panels_kernel<1>
           : parts == 2 ? combine_panels_kernel<2>
                        : combine_panels_kernel<4>,
           shape(blocks, {count * entries * width, 0, (count + 1) * entries + blocks * count * width * width},
                 count * parts, kBlock * view.width * sizeof(double)),
           stream, view);
  } else if (kind == Kind::multiply) {
    constexpr double kParts = kIsComplex<W> ? 2 : 1;
    const double products = static_cast<double>(hops) * kBlock * kParts;
    const double tables = matrices.sites * (sizeof(Doubles) + sizeof(double) + 2.0 * sizeof(int)) +
                          static_cast<double>(hops * (sizeof(W) + sizeof(int)));
    launch("panels: hamiltonian", multiply_panel_kernel<W>,
           shape(panel_blocks(kFours * matrices.sites),
                 {products * kParts, entries, products + 2 * entries, kFours * tables}, 4),
           stream, view, matrices);
  } else if (kind == Kind::keep) {
    constexpr std::size_t kParts = kIsComplex<W> ? 2 : 1;
    launch("panels: keep", keep_states_kernel,
           shape(panel_blocks(entries / kBlock), {.scalars = 2 * count * entries / kBlock}, 1), stream, view,
           SlotVectors<double>{reinterpret_cast<double*>(states.first), kParts * states.stride}, kParts * state_stride);
  } else {
    launch("panels: fill", fill_panel_kernel, shape(panel_blocks(entries / 4), {.scalars = entries}, 0), stream, view,
           kIsComplex<W> ? 2 * kBlock : kBlock, kind == Kind::random);
  }
}

template struct PanelLaunch<double>;
template struct PanelLaunch<Complex<double>>;

}  // namespace mfss::cuda
