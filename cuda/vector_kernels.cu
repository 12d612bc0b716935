#include "cuda/vector_kernels.hpp"

#include "cuda/arithmetic.cuh"

namespace mfss::cuda {
namespace {

constexpr unsigned kThreads = 512;

/// A thread visits the same sites in every loop, so only a stencil needs a barrier before it.
template <typename Visit>
__device__ void for_own_sites(int sites, Visit visit) {
  for (int site = static_cast<int>(threadIdx.x); site < sites; site += static_cast<int>(blockDim.x)) visit(site);
}

__device__ double dot(int sites, Global<const double> x, Global<const double> y) {
  double sum = 0;
  for_own_sites(sites, [&](int site) { sum = fma(x[site], y[site], sum); });
  return block_sum(sum);
}

/// Removes the part of x along v, and returns its size.
__device__ double remove_part(int sites, Global<const double> v, Global<double> x) {
  const double overlap = dot(sites, v, x);
  for_own_sites(sites, [&](int site) { x[site] = fma(-overlap, v[site], x[site]); });
  return overlap;
}

/// Returns the norm of x, and clears an x that cannot be normalised.
__device__ double normalise(int sites, Global<double> x) {
  const double norm = sqrt(dot(sites, x, x));
  const double factor = 1 / norm;
  for_own_sites(sites, [&](int site) { x[site] = norm > 0 && isfinite(norm) ? x[site] * factor : 0.0; });
  return norm;
}

__device__ VectorJob own_job(const VectorBatch& batch) { return Global<const VectorJob>(batch.jobs)[blockIdx.x]; }

__device__ void report(const VectorBatch& batch, int at, double first, double second) {
  if (threadIdx.x != 0) return;
  const Global<double> values = batch.values;
  values[at] = first;
  values[at + 1] = second;
}

__global__ void __launch_bounds__(kThreads, 1) start_kernel(VectorBatch batch) {
  const VectorJob job = own_job(batch);
  const Global<double> x = batch.arrays.at(job.slot, job.home);
  for_own_sites(batch.arrays.sites, [&](int site) { x[site] = start_amplitude(job.first, site); });
}

__global__ void __launch_bounds__(kThreads, 1) probe_kernel(VectorBatch batch) {
  const VectorJob job = own_job(batch);
  const int size = batch.arrays.size;
  const int sites = batch.arrays.sites;
  const Global<const double> diagonal = batch.arrays.at(job.slot, SlotArrays::kDiagonal);
  normalise(sites, batch.arrays.at(job.slot, job.home));
  double coupling = 0;
  for (int step = 0; step < job.count; ++step) {
    const Global<const double> x = batch.arrays.at(job.slot, job.home + step % 2);
    const Global<double> other = batch.arrays.at(job.slot, job.home + 1 - step % 2);
    __syncthreads();
    for_own_sites(sites, [&](int site) {
      double sum = diagonal[site] * x[site] - (step == 0 ? 0.0 : coupling * other[site]);
      for (int stride = 1; stride < sites; stride *= size) {
        const int position = site / stride % size;
        sum += x[site + (position == 0 ? size - 1 : -1) * stride] +
               x[site + (position == size - 1 ? 1 - size : 1) * stride];
      }
      other[site] = sum;
    });
    const double overlap = remove_part(sites, x, other);
    coupling = normalise(sites, other);
    report(batch, job.values + 2 * step, overlap, coupling);
  }
}

__global__ void __launch_bounds__(kThreads, 1) extend_kernel(VectorBatch batch) {
  const VectorJob job = own_job(batch);
  const int sites = batch.arrays.sites;
  const Global<double> x = batch.arrays.at(job.slot, job.home);
  double overlap = 0;
  const auto remove_from = [&](int first) {
    for (int j = job.count - 1; j >= first; --j) {
      const double part = remove_part(sites, batch.arrays.at(job.slot, job.array + j), x);
      overlap += j == job.count - 1 ? part : 0;
    }
  };
  // The two newest vectors carry nearly all of the overlap. A second pass is needed only if the first one cancelled.
  remove_from(max(job.first, job.count - 2));
  const double before = dot(sites, x, x);
  remove_from(job.first);
  if (dot(sites, x, x) < before / 2) remove_from(job.first);
  report(batch, job.values, overlap, normalise(sites, x));
  const Global<double> copy = batch.arrays.at(job.slot, job.array + job.count);
  for_own_sites(sites, [&](int site) { copy[site] = x[site]; });
}

__global__ void __launch_bounds__(kThreads, 1) combine_kernel(VectorBatch batch) {
  const VectorJob job = own_job(batch);
  const Global<double> x = batch.arrays.at(job.slot, job.home);
  const Global<const double> coefficients = batch.values + job.values;
  const Global<const double> basis = batch.arrays.at(job.slot, job.array);
  for_own_sites(batch.arrays.sites, [&](int site) {
    double sum = 0;
    for (int j = 0; j < job.count; ++j) sum = fma(coefficients[j], basis[j * batch.arrays.stride + site], sum);
    x[site] = sum;
  });
}

void launch_batch(const char* name, void (*kernel)(VectorBatch), const VectorBatch& batch, const Stream& stream) {
  if (batch.count > 0) launch(name, kernel, block_per_job(batch.count, batch.arrays.sites, kThreads), stream, batch);
}

}  // namespace

void start(const VectorBatch& batch, const Stream& stream) { launch_batch("start", start_kernel, batch, stream); }
void probe(const VectorBatch& batch, const Stream& stream) { launch_batch("probe", probe_kernel, batch, stream); }
void extend(const VectorBatch& batch, const Stream& stream) { launch_batch("extend", extend_kernel, batch, stream); }
void combine(const VectorBatch& batch, const Stream& stream) { launch_batch("combine", combine_kernel, batch, stream); }

}  // namespace mfss::cuda
