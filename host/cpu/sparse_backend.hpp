// Davidson's steps on the CPU for any sparse Hermitian matrix. Scalar is double or std::complex<double>.
#pragma once

#include "host/cpu/large_array.hpp"
#include "host/cpu/sparse_factor.hpp"
#include "host/measure/moments.hpp"
#include "host/solve/batch_backend.hpp"

namespace mfss::cpu {

/// It has one slot. A state's amplitudes are its rows in order, each a real and then an imaginary part if they are
/// complex.
template <typename Scalar>
class SparseBackend final : public BatchBackendOf<Scalar>, public StateHolder {
 public:
  /// The factor must outlive it.
  SparseBackend(SparseFactor<Scalar>& factor, int rows, SlotShape shape, bool kramers_pairs = false);

  /// Keeps every later search orthogonal to these states, which must be orthonormal and have `padded_length` doubles.
  void exclude(std::vector<const double*> states);
  static std::size_t padded_length(int rows);
  [[nodiscard]] std::span<const double> padded_state(int state) const { return array(kFirstFinished + state); }

  [[nodiscard]] int slots() const override { return 1; }
  [[nodiscard]] SlotShape shape() const override { return shape_; }
  [[nodiscard]] bool has_kramers_pairs() const override { return parts_ == 4; }

  void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) override;
  void run(std::span<step::ExpandOf<Scalar>> batch) override;
  void run(std::span<step::EvaluateOf<Scalar>> batch) override;
  void run(std::span<step::RestartOf<Scalar>> batch) override;

  /// Each cell of the plan has equally many consecutive rows.
  std::vector<Moments> moments(std::span<const int> slots, const MomentPlan& plan) override;
  std::vector<double> amplitudes(int slot, int state) override;

 private:
  // The arrays. The finished states follow these two, and then the basis.
  static constexpr int kProduct = 0, kResidual = 1, kFirstFinished = 2;

  [[nodiscard]] std::span<double> array(int number) const;
  [[nodiscard]] std::span<double> basis_vector(int j) const { return array(kFirstFinished + shape_.states + j); }
  [[nodiscard]] std::span<Scalar> scalars(std::span<double> x) const;
  [[nodiscard]] std::span<const double* const> basis(int count) const {
    return std::span(vectors_).subspan(excluded_, count);
  }
  void multiply(std::span<double> x, std::span<double> product) const;
  void remove_parts(std::span<const double* const> along, std::span<double> x) const;
  /// Makes x basis vector number `count`, and gives its norm once orthogonal, and its column.
  double append(std::span<double> x, int count, std::vector<Scalar>& column);

  SparseFactor<Scalar>& factor_;
  int rows_;
  SlotShape shape_;
  int parts_;  ///< as in host/cpu/basis_kernels.hpp
  LargeArray memory_;
  std::vector<const double*> vectors_;  ///< the excluded states, and then the basis
  std::size_t excluded_ = 0;
  const SparseHamiltonian* matrix_ = nullptr;
  double target_ = 0;
};

/// The most memory that a backend and its sample take, beside the factor.
std::size_t sparse_backend_bytes(const HoppingPattern& pattern, bool is_complex, SlotShape shape);

}  // namespace mfss::cpu
