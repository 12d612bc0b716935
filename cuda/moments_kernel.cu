#include "cuda/moments_kernel.hpp"

#include <algorithm>
#include <stdexcept>

#include "cuda/arithmetic.cuh"
#include "host/model/lattice.hpp"

namespace mfss::cuda {
namespace {

constexpr unsigned kMomentThreads = 256;
constexpr int kGroup = 16;          ///< powers whose sums a thread keeps in registers
constexpr int kFunctionFlops = 20;  ///< what a logarithm or an exponential counts as: its polynomial has ten terms

/// The boxes of one size, each the sum of `ratio`^d boxes of the level at `source`. An offset of −1 stands for |ψ|².
struct BoxLevel {
  int side, ratio;
  int source, offset;
  int first_bin = 0, bins = 0;  ///< of its histogram, if it has one
  double bins_per_log = 0;
};

struct Reduction {
  const double* const* states;
  const BoxLevel* levels;
  const MomentPlan::Power* powers;
  int level_count, power_count;
  double* boxes;
  std::size_t boxes_per_state;
  double* results;  ///< for each state and level: R and S of each power, then the number of empty boxes
  std::uint32_t* counts;
  int bins_per_state;
  int dimension, numbers_per_cell;
};

__device__ double probability(const Reduction& task, Global<const double> psi, Global<const double> boxes, int offset,
                              int at) {
  if (offset >= 0) return boxes[offset + at];
  const double first = psi[at * task.numbers_per_cell];
  double sum = scaled(first, first);
  for (int i = 1; i < task.numbers_per_cell; ++i) {
    const double part = psi[at * task.numbers_per_cell + i];
    sum = multiply_add(part, part, sum);
  }
  return sum;
}

__device__ int to_the_power(int base, int dimension) {
  return base * base * (dimension > 2 ? base : 1) * (dimension > 3 ? base : 1);
}

__device__ double box_probability(const Reduction& task, Global<const double> psi, Global<const double> boxes,
                                  const BoxLevel& level, int box) {
  const int fine = level.side * level.ratio;
  int corner = 0;
  for (int axis = 0, stride = level.ratio; axis < task.dimension; ++axis) {
    corner += box % level.side * stride;
    box /= level.side;
    if (axis + 1 < task.dimension) stride *= fine;
  }
  double sum = 0;
  for (int w = 0; w < (task.dimension > 3 ? level.ratio : 1); ++w) {
    for (int z = 0; z < (task.dimension > 2 ? level.ratio : 1); ++z) {
      for (int y = 0; y < level.ratio; ++y) {
        for (int x = 0; x < level.ratio; ++x)
          sum = plus(sum, probability(task, psi, boxes, level.source, corner + x + fine * (y + fine * (z + fine * w))));
      }
    }
  }
  return sum;
}

// R_q = Σ μ^q and S_q = Σ μ^q ln μ for every q and l, and the histograms of α, with one block a state. Each thread adds
// its own boxes in turn and block_sum adds the threads, so the order is fixed. Reads 8 bytes a site for l = 1 and for
// each prime l.
__global__ void __launch_bounds__(kMomentThreads, 1) moments_kernel(Reduction task) {
  const Global<const double> psi = same_for_block(task.states + blockIdx.x);
  const Global<double> boxes = task.boxes + blockIdx.x * task.boxes_per_state;
  std::uint32_t* counts = task.counts + static_cast<std::size_t>(blockIdx.x) * task.bins_per_state;
  for (int bin = static_cast<int>(threadIdx.x); bin < task.bins_per_state; bin += static_cast<int>(blockDim.x))
    Global<std::uint32_t>{counts}[bin] = 0;
  __syncthreads();
  for (int l = 0; l < task.level_count; ++l) {
    const BoxLevel level = same_for_block(task.levels + l);
    const Global<double> results = task.results + (blockIdx.x * task.level_count + l) * (2 * task.power_count + 1);
    for (int first = 0; first < task.power_count; first += kGroup) {
      double r[kGroup] = {};
      double s[kGroup] = {};
      double empty = 0;
      for (int box = static_cast<int>(threadIdx.x); box < to_the_power(level.side, task.dimension);
           box += static_cast<int>(blockDim.x)) {
        const double mu = box_probability(task, psi, boxes, level, box);
        if (level.offset >= 0) boxes[level.offset + box] = mu;
        empty += mu == 0 ? 1 : 0;
        if (mu == 0) continue;
        const double log_mu = log(mu);
        count_flops(kFunctionFlops);
        if (first == 0 && level.bins > 0) {
          const double bin = fmin(fmax(log_mu * level.bins_per_log + 0.5, 0.0), level.bins - 1.0);
          atomicAdd(counts + level.first_bin + static_cast<int>(bin), 1U);
        }
        double power = 1;
        double factor = 1;
#pragma unroll
        for (int i = 0; i < kGroup; ++i) {
          if (first + i >= task.power_count) break;
          const MomentPlan::Power next = same_for_warp(task.powers + first + i);
          if (next.new_step) factor = exp(next.step * log_mu);
          count_flops(next.new_step ? kFunctionFlops : 0);
          power = scaled(next.restarts ? 1.0 : power, factor);
          r[i] = plus(r[i], power);
          s[i] = multiply_add(power, log_mu, s[i]);
        }
      }
#pragma unroll
      for (int i = 0; i < kGroup; ++i) {
        if (first + i >= task.power_count) break;
        const double r_sum = block_sum(r[i]);
        const double s_sum = block_sum(s[i]);
        if (threadIdx.x != 0) continue;
        results[2 * (first + i)] = r_sum;
        results[2 * (first + i) + 1] = s_sum;
      }
      empty = block_sum(empty);  // its barrier also shows this level's boxes to the next
      if (threadIdx.x == 0) results[2 * task.power_count] = empty;
    }
  }
}

/// The plan's powers, changed so that each group can start from nothing.
std::vector<MomentPlan::Power> in_groups(const MomentPlan& plan) {
  std::vector<MomentPlan::Power> powers = plan.powers;
  for (std::size_t i = kGroup; i < powers.size(); i += kGroup) {
    powers[i] = {powers[i].q_index, plan.q[powers[i].q_index], true, true};
    if (i + 1 < powers.size()) powers[i + 1].new_step = true;
  }
  return powers;
}

/// For one state that has no empty box.
Operations moment_operations(const std::vector<BoxLevel>& levels, const std::vector<MomentPlan::Power>& powers,
                             double threads, int dimension, int numbers_per_cell) {
  const auto count = static_cast<double>(powers.size());
  const double groups = std::ceil(count / kGroup);
  const auto exponentials = static_cast<double>(std::ranges::count(powers, true, &MomentPlan::Power::new_step));
  Operations sum{.bytes = sizeof(double*)};
  for (const BoxLevel& level : levels) {
    const auto boxes = static_cast<double>(cells_of(level.side, dimension));
    const double parts =
        boxes * static_cast<double>(cells_of(level.ratio, dimension)) * (level.source < 0 ? numbers_per_cell : 1);
    sum.products += boxes * count;
    sum.additions += groups * parts * (level.source < 0 ? 2 : 1) +
                     boxes * (2 * count + kFunctionFlops * (groups + exponentials)) +
                     (2 * count + groups) * threads / kWarp * (kWarpSumAdditions + threads);
    sum.scalars += groups * (parts + (level.offset < 0 ? 0 : boxes) + 1) + 2 * count;
    sum.bytes += sizeof(BoxLevel) + std::ceil(boxes / kWarp) * count * sizeof(MomentPlan::Power) +
                 (level.bins == 0 ? 0 : (level.bins + 2 * boxes) * sizeof(std::uint32_t));
  }
  return sum;
}

}  // namespace

std::vector<Moments> MomentReducer::reduce(const std::vector<const double*>& states, const MomentPlan& plan,
                                           const Stream& stream) {
  return reduce_cells(states, 1, plan, stream);
}

std::vector<Moments> MomentReducer::reduce_cells(const std::vector<const double*>& states, int numbers_per_cell,
                                                 const MomentPlan& plan, const Stream& stream) {
  if (plan.dimension < 2) throw std::invalid_argument("a GPU measures moments in two to four dimensions only");
  if (states.empty()) return {};
  std::vector<BoxLevel> levels{{plan.size, 1, -1, -1}};
  std::size_t boxes = 0;
  for (std::size_t l = 1; l < plan.boxes.size(); ++l) {
    levels.push_back({plan.size / plan.boxes[l], plan.boxes[l] / plan.boxes[plan.source[l]],
                      levels[plan.source[l]].offset, static_cast<int>(boxes)});
    boxes += cells_of(levels.back().side, plan.dimension);
  }
  int bins = 0;
  for (const int box : plan.histogram_boxes) {
    BoxLevel& level = levels.at(std::ranges::find(plan.boxes, box) - plan.boxes.begin());
    level.first_bin = bins;
    bins += level.bins = static_cast<int>(most_bins(plan.size, box));
    level.bins_per_log = bins_per_log(plan.size, box);
  }
  const std::size_t per_level = 2 * plan.q.size() + 1;
  const std::size_t count = states.size() * levels.size() * per_level;
  const std::vector<MomentPlan::Power> powers = in_groups(plan);
  const Reduction task{states_.filled_with(states, stream),
                       levels_.filled_with(levels, stream),
                       powers_.filled_with(powers, stream),
                       static_cast<int>(levels.size()),
                       static_cast<int>(plan.q.size()),
                       boxes_.room_for<double>(states.size() * boxes),
                       boxes,
                       results_.room_for<double>(count),
                       counts_.room_for<std::uint32_t>(states.size() * bins),
                       bins,
                       plan.dimension,
                       numbers_per_cell};
  LaunchShape shape = block_per_job(states.size(), cells_of(plan.size, plan.dimension), kMomentThreads);
  shape.work =
      work_of<double>(moment_operations(levels, powers, shape.block.x, plan.dimension, numbers_per_cell), shape.grid.x);
  launch("moments", moments_kernel, shape, stream, task);
  const std::vector<double> sums = stream.download(task.results, count);
  const std::vector<std::uint32_t> counts =
      bins == 0 ? std::vector<std::uint32_t>() : stream.download(task.counts, states.size() * bins);

  const std::vector<double> zeros(plan.q.size() * levels.size());
  std::vector<Moments> moments(states.size(), {zeros, zeros});
  for (std::size_t row = 0; row < states.size() * levels.size(); ++row) {
    const double* own = &sums[row * per_level];
    Moments& state = moments[row / levels.size()];
    if (const BoxLevel& level = levels[row % levels.size()]; level.bins > 0) {
      const auto own_counts = std::span(counts).subspan(row / levels.size() * bins + level.first_bin, level.bins);
      state.histograms.push_back(trimmed_histogram(plan.boxes[row % levels.size()], own_counts));
    }
    for (std::size_t i = 0; i < plan.powers.size(); ++i) {
      const std::size_t at = plan.powers[i].q_index * levels.size() + row % levels.size();
      state.r[at] = own[2 * i];
      state.s[at] = own[2 * i + 1];
      add_empty_boxes(plan.q[plan.powers[i].q_index], own[per_level - 1], state.r[at], state.s[at]);
    }
  }
  return moments;
}

}  // namespace mfss::cuda
