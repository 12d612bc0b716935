// The operations between polynomials, as host/solve/filter_backend.hpp defines them. They are under a hundredth of the
// work, so one block takes a whole sample: a single launch each, and sums in a fixed order.
#pragma once

#include "cuda/runtime.hpp"
#include "cuda/slots.hpp"

namespace mfss::cuda {

struct VectorJob {
  int slot;
  int home;    ///< the array of x
  int array;   ///< the first of the basis, or where a state is kept
  int first;   ///< basis vector; for `start`, the seed
  int count;   ///< basis vectors, or steps
  int values;  ///< where the job's coefficients or results begin
};

// All pointers are to the device.
struct VectorBatch {
  SlotArrays arrays;
  const VectorJob* jobs;
  int count;
  double* values;
};

void start(const VectorBatch& batch, const Stream& stream);
/// Gives the diagonal entry and the coupling of each step.
void probe(const VectorBatch& batch, const Stream& stream);
/// Gives the overlap and the norm.
void extend(const VectorBatch& batch, const Stream& stream);
void combine(const VectorBatch& batch, const Stream& stream);

}  // namespace mfss::cuda
