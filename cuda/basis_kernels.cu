#include "cuda/basis_kernels.hpp"

#include "cuda/arithmetic.cuh"

namespace mfss::cuda {
namespace {

constexpr int kBasisThreads = 128, kBasisWarps = kBasisThreads / kWarp, kOwnSites = kChunk / kBasisThreads;
constexpr int kBasisBlocks = 4;  ///< on a multiprocessor, at least

__device__ int first_site() { return static_cast<int>(blockIdx.x) * kChunk; }

/// Calls visit(i, site) for the thread's i-th site.
template <typename Visit>
__device__ void for_chunk_sites(int sites, Visit visit) {
#pragma unroll
  for (int i = 0; i < kOwnSites; ++i) {
    if (const int site = first_site() + i * kBasisThreads + thread_number(); site < sites) visit(i, site);
  }
}

template <typename W>
__device__ Global<W> partial_sums(const BasisView<W>& view, int slot, int j) {
  return view.partial_sums +
         (static_cast<std::size_t>(slot) * view.per_slot + j) * ((view.matrices.sites + kChunk - 1) / kChunk);
}

template <typename W>
__global__ void __launch_bounds__(kBasisThreads, kBasisBlocks)
    start_vector_kernel(BasisView<W> view, const BasisJob* jobs) {
  const BasisJob job = same_for_block(jobs + blockIdx.y);
  const Global<W> target = view.vector(job.slot, job.target);
  for_chunk_sites(view.matrices.sites,
                  [&](int, int site) { target[site] = converted<W>(start_amplitude(job.first, site)); });
}

// The source's chunk waits in shared memory, and each warp takes every fourth vector. Loads each vector once.
template <typename W>
__global__ void __launch_bounds__(kBasisThreads, kBasisBlocks)
    overlaps_kernel(BasisView<W> view, const BasisJob* jobs) {
  W* x = shared_memory<W>();
  const BasisJob job = same_for_block(jobs + blockIdx.y);
  const Global<const W> source = view.vector(job.slot, job.source);
  for_chunk_sites(view.matrices.sites, [&](int, int site) { x[site - first_site()] = source[site]; });
  __syncthreads();
  const int length = min(int{kChunk}, view.matrices.sites - first_site());
  for (int j = thread_number() / kWarp; j < job.count; j += kBasisWarps) {
    const Global<const W> v = view.vector(job.slot, job.first + j) + first_site();
    W sum{};
#pragma unroll 8
    for (int i = thread_number() % kWarp; i < length; i += kWarp) sum = multiply_add(conjugate(W(v[i])), x[i], sum);
    sum = warp_sum(sum);
    if (thread_number() % kWarp == 0) partial_sums(view, job.slot, j)[blockIdx.x] = sum;
  }
}

// The second pass, with a block of one warp for each sum.
template <typename W>
__global__ void __launch_bounds__(kWarp, kBasisBlocks)
    sums_kernel(BasisView<W> view, const BasisJob* jobs, int chunks) {
  const BasisJob job = same_for_block(jobs + blockIdx.y);
  const auto j = static_cast<int>(blockIdx.x);
  if (j >= job.count) return;
  const Global<W> parts = partial_sums(view, job.slot, j);
  W sum{};
  for (int chunk = thread_number(); chunk < chunks; chunk += kWarp) sum = plus(sum, W(parts[chunk]));
  sum = warp_sum(sum);
  if (thread_number() == 0) Global<W>{view.numbers}[job.numbers + j] = sum;
}

template <typename W>
__global__ void __launch_bounds__(kBasisThreads, kBasisBlocks)
    combination_kernel(BasisView<W> view, const BasisJob* jobs, bool subtracts) {
  const BasisJob job = same_for_block(jobs + blockIdx.y);
  const int sites = view.matrices.sites;
  const Global<W> target = view.vector(job.slot, job.target);
  W sums[kOwnSites] = {};
  if (subtracts) for_chunk_sites(sites, [&](int i, int site) { sums[i] = target[site]; });
  for (int j = 0; j < job.count; ++j) {
    const W number = same_for_block(view.numbers + job.numbers + j);
    const W factor = subtracts ? -number : number;
    const Global<const W> v = view.vector(job.slot, job.first + j);
    for_chunk_sites(sites, [&](int i, int site) { sums[i] = multiply_add(factor, W(v[site]), sums[i]); });
  }
  for_chunk_sites(sites, [&](int i, int site) { target[site] = sums[i]; });
}

template <typename W>
__global__ void __launch_bounds__(kBasisThreads, kBasisBlocks)
    normalise_kernel(BasisView<W> view, const BasisJob* jobs) {
  const BasisJob job = same_for_block(jobs + blockIdx.y);
  const double norm = sqrt(real_part(same_for_block(view.numbers + job.numbers)));
  const double factor = 1 / norm;
  const Global<const W> source = view.vector(job.slot, job.source);
  const Global<W> target = view.vector(job.slot, job.target);
  for_chunk_sites(view.matrices.sites, [&](int, int site) {
    const W value = scaled(W(source[site]), factor);
    target[site] = norm > 0 && isfinite(norm) ? value : W{};
  });
}

template <typename W>
__global__ void __launch_bounds__(kBasisThreads, kBasisBlocks)
    time_reversal_kernel(BasisView<W> view, const BasisJob* jobs) {
  const BasisJob job = same_for_block(jobs + blockIdx.y);
  const Global<const W> source = view.vector(job.slot, job.source);
  const Global<W> target = view.vector(job.slot, job.target);
  for_chunk_sites(view.matrices.sites, [&](int, int row) {
    const W other = conjugate(W(source[row ^ 1]));
    target[row] = row % 2 == 0 ? -other : other;
  });
}

template <typename W>
__global__ void __launch_bounds__(kBasisThreads, kBasisBlocks)
    hamiltonian_kernel(BasisView<W> view, const BasisJob* jobs) {
  const BasisJob job = same_for_block(jobs + blockIdx.y);
  const DeviceHamiltonians<W>& matrices = view.matrices;
  const Global<const double> potential = matrices.potentials + static_cast<std::size_t>(job.slot) * matrices.sites;
  const Global<const W> hops = matrices.hops + job.slot * matrices.hop_stride;
  const Global<const int> starts = matrices.starts;
  const Global<const W> x = view.vector(job.slot, job.source);
  const Global<W> target = view.vector(job.slot, job.target);
  const int end_site = min(first_site() + kChunk, matrices.sites);
  for (int site = first_site() + thread_number(); site < end_site; site += kBasisThreads) {
    W sum = scaled(W(x[site]), potential[site] - job.shift);
    const int end = starts[site + 1];
    for (int entry = starts[site]; entry < end; ++entry)
      sum = multiply_add(W(hops[entry]), W(x[Global<const int>(matrices.columns)[entry]]), sum);
    target[site] = sum;
  }
}

}  // namespace

template <typename W>
void run_basis_kernel(BasisKernel kernel, const BasisView<W>& view, std::span<const BasisJob> jobs,
                      const BasisJob* on_device, std::size_t hops, const Stream& stream) {
  const auto samples = static_cast<unsigned>(jobs.size());
  const int chunks = chunks_of(view.matrices.sites);
  const double sites = view.matrices.sites;
  int most = 0;
  double count = 0;  // of a job, on average
  for (const BasisJob& job : jobs) {
    most = std::max(most, job.count);
    count += static_cast<double>(job.count) / samples;
  }
  const auto shape = [&](int blocks, int threads, Operations operations, std::size_t shared_bytes = 0) {
    operations.bytes += static_cast<double>(blocks * sizeof(BasisJob));
    return LaunchShape{dim3(blocks, samples), dim3(threads), shared_bytes, work_of<W>(operations, samples)};
  };
  const auto by_chunk = [&](Operations operations) { return shape(chunks, kBasisThreads, operations); };
  if (kernel == BasisKernel::start) {
    launch("basis: start", start_vector_kernel<W>, by_chunk({.scalars = sites}), stream, view, on_device);
  } else if (kernel == BasisKernel::overlaps) {
    const Operations first{count * sites, count * chunks * kWarpSumAdditions, sites + count * (sites + chunks)};
    const Operations second{0, count * (chunks + kWarpSumAdditions), count * (chunks + 1)};
    launch("basis: overlaps", overlaps_kernel<W>, shape(chunks, kBasisThreads, first, kChunk * sizeof(W)), stream, view,
           on_device);
    launch("basis: sums", sums_kernel<W>, shape(most, kWarp, second), stream, view, on_device, chunks);
  } else if (kernel == BasisKernel::normalise) {
    launch("basis: normalise", normalise_kernel<W>, by_chunk({0, sites, 2 * sites + chunks}), stream, view, on_device);
  } else if (kernel == BasisKernel::reverse_time) {
    launch("basis: time reversal", time_reversal_kernel<W>, by_chunk({.scalars = 2 * sites}), stream, view, on_device);
  } else if (kernel == BasisKernel::multiply) {
    const auto entries = static_cast<double>(hops);
    const Operations work{entries, sites, 2 * (sites + entries),
                          sites * sizeof(double) + (2 * sites + entries) * sizeof(int)};
    launch("basis: hamiltonian", hamiltonian_kernel<W>, by_chunk(work), stream, view, on_device);
  } else {
    const bool subtracts = kernel == BasisKernel::subtract;
    const Operations work{count * sites, 0, count * (sites + chunks) + (subtracts ? 2 : 1) * sites};
    launch("basis: combination", combination_kernel<W>, by_chunk(work), stream, view, on_device, subtracts);
  }
}

template void run_basis_kernel(BasisKernel, const BasisView<double>&, std::span<const BasisJob>, const BasisJob*,
                               std::size_t, const Stream&);
template void run_basis_kernel(BasisKernel, const BasisView<Complex<double>>&, std::span<const BasisJob>,
                               const BasisJob*, std::size_t, const Stream&);

}  // namespace mfss::cuda
