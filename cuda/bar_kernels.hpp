// The kernels for a batch of bars. A bar's vectors are the columns of a matrix that is stored by rows, so that pivoting
// moves no numbers: it only changes the order in which the rows are taken.
#pragma once

#include "cuda/runtime.hpp"
#include "host/model/bar.hpp"

namespace mfss::cuda {

/// One bar's try.
struct BarJob {
  int from, to;  ///< the numbers of its matrices
  int steps;
  int first_step;  ///< of its coefficients, among those of all jobs
};

/// The matrices and the jobs of a batch, on the device.
struct BarBatch {
  int parts = 1, rows = 0, columns = 0;
  std::size_t shared_memory = 0;  ///< the most that a block may have
  double* values = nullptr;       ///< [matrix][row][column][part]; after an LU, L with the pivots on its diagonal
  int* order = nullptr;           ///< [matrix][place]: the row that is the pivot of that column, or else any
  int* places = nullptr;          ///< [matrix][row]: the inverse of that
  double* pivots = nullptr;       ///< [matrix][column]: their sizes
  double* results = nullptr;      ///< [job]: the squares of the columns' norms, and then those sizes again
  const BarJob* jobs = nullptr;
  int job_count = 0, all_steps = 0, most_steps = 0;
};

/// The doubles that a slice of a built-in bar is drawn as: its diagonal, and then its hops.
constexpr int coefficients_of(int sites, int axes, int parts) { return sites * (parts == 1 ? 1 : 1 + axes * parts); }

struct DrawnBar {
  Bar bar;
  std::int64_t first_slice;
};

/// `bars` has one for each job, and all are of the kind of `like`.
void draw_slices(const BarBatch& batch, const DrawnBar* bars, const Bar& like, double* coefficients,
                 const Stream& stream);

/// A StepPlan whose sums come in stages. Those of one stage do not need each other's results.
struct StagedSums {
  struct Sum {
    int first_term, terms, result;  ///< its factors are numbered like its terms
  };

  // On the device. An amplitude is age · numbers + number; beyond the ring of periods come those that a step passes on.
  const Sum* sums = nullptr;
  const int* stage_ends = nullptr;
  const int* terms = nullptr;
  const int* state = nullptr;
  int stages = 0, sum_count = 0, term_count = 0;
  int ring = 0, numbers = 0, amplitudes = 0;  ///< the first two multiplied, and all
};

// These take each job's vectors from one matrix through its steps to the other, and give the squares of their norms.
void take_stencil_steps(const BarBatch& batch, const Bar& like, const double* coefficients, const Stream& stream);
void take_planned_steps(const BarBatch& batch, const StagedSums& plan, const double* factors, const Stream& stream);

/// PX = LU, in each job's second matrix.
void renormalise(const BarBatch& batch, const Stream& stream);

// What a block needs at least, in bytes of shared memory.
std::size_t least_shared_for_steps(int parts, int amplitudes);
std::size_t least_shared_for_lu(int parts, int rows);

}  // namespace mfss::cuda
