// What Davidson's method asks of a CPU or a GPU: whole steps, for a batch of samples.
//
// A backend has slots, each for one sample. A slot holds A = H − target, a factorisation of H − shift, an orthonormal
// basis V, the finished states, and the residual of the state that was evaluated last. An operation takes at most one
// request for each slot, and its result for a slot depends on that slot alone.
#pragma once

#include "host/solve/direct.hpp"

namespace mfss {
namespace step {

struct Factorise {
  int slot = 0;
  std::span<const double> potential;
  double target = 0, shift = 0;
  bool new_sample = true;  ///< if not, only the shift differs from the slot's last request
  Factorised result;
};

/// Applies the factorisation's inverse to a normalised vector, and makes of that basis vector number `count`.
struct Expand {
  int slot = 0;
  int count = 0;
  std::optional<Level> unfinished;  ///< the slot's last evaluation, whose residual is the vector
  std::uint32_t seed = 0;           ///< otherwise, the number of the start vector that is
  double norm = 0;                  ///< result: of the part that is orthogonal to the basis; if 0, nothing was added
  std::vector<double> column;       ///< result: the new column of VᵀAV, down to the diagonal
};

/// Keeps V·coefficients, normalised, as finished state number `state`.
struct Evaluate {
  int slot = 0;
  std::span<const double> coefficients;
  int state = 0;
  Level result;  ///< with A
};

/// Replaces the basis by these combinations of it, made orthonormal. The places after the basis are free for the work.
struct Restart {
  int slot = 0;
  std::vector<std::span<const double>> combinations;
  std::vector<std::vector<double>> columns;  ///< result: of the upper triangle of VᵀAV
};

}  // namespace step

class BatchBackend {
 public:
  virtual ~BatchBackend() = default;

  [[nodiscard]] virtual int slots() const = 0;
  [[nodiscard]] virtual SlotShape shape() const = 0;

  /// `cancelled` is asked every second or more often.
  virtual void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) = 0;
  virtual void run(std::span<step::Expand> batch) = 0;
  virtual void run(std::span<step::Evaluate> batch) = 0;
  virtual void run(std::span<step::Restart> batch) = 0;
};

/// The steps for a backend of one sample, from its operations on single vectors.
class BatchOfOne final : public BatchBackend {
 public:
  explicit BatchOfOne(DirectBackend& backend) : backend_(backend) {}

  [[nodiscard]] int slots() const override { return 1; }
  [[nodiscard]] SlotShape shape() const override { return backend_.vectors().shape(); }

  void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) override;
  void run(std::span<step::Expand> batch) override;
  void run(std::span<step::Evaluate> batch) override;
  void run(std::span<step::Restart> batch) override;

 private:
  template <typename Request>
  Request ask(Request request);

  DirectBackend& backend_;
};

/// Solves every problem of the stream, with all slots in step.
void solve_in_batches(BatchBackend& backend, ProblemStream& stream);

}  // namespace mfss
