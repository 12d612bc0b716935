// Davidson's steps on the CPU for any sparse Hermitian matrix. Scalar is double or std::complex<double>.
#pragma once

#include "host/cpu/memory.hpp"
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
  [[nodiscard]] bool has_exact_factor() const override { return factor_.precision() != Precision::single; }
  [[nodiscard]] bool has_panels() const override { return shape_.states >= kFewestStatesInBlock; }
  void run(std::span<step::OnPanels> batch) override;

  /// Each cell of the plan has equally many consecutive rows.
  std::vector<Moments> moments(std::span<const int> slots, const MomentPlan& plan) override;
  std::vector<double> amplitudes(int slot, int state) override;

 private:
  // The arrays. The finished states follow these three, and then the basis.
  static constexpr int kProduct = 0, kResidual = 1, kWeighed = 2, kFirstFinished = 3;

  [[nodiscard]] std::span<double> array(int number) const;
  [[nodiscard]] std::span<double> basis_vector(int j) const { return array(kFirstFinished + shape_.states + j); }
  [[nodiscard]] std::span<Scalar> scalars(std::span<double> x) const;
  [[nodiscard]] std::span<const double* const> basis(int count) const {
    return std::span(vectors_).subspan(excluded_, count);
  }
  /// product = (matrix − shift)·x.
  void multiply(const SparseHamiltonian& matrix, double shift, std::span<double> x, std::span<double> product) const;
  /// product = (H − target·S)·x.
  void multiply(std::span<double> x, std::span<double> product) const;
  /// S·x, which is x itself without an overlap. It lasts until the next.
  [[nodiscard]] std::span<double> weighed(std::span<double> x) const;
  [[nodiscard]] double length_of(std::span<double> x) const;
  void remove_parts(std::span<const double* const> along, std::span<double> x) const;
  /// For a right side or a residual, which is S times a vector.
  void remove_excluded(std::span<double> x) const;
  /// Makes x basis vector number `count`, and gives its norm once orthogonal, and its column.
  double append(std::span<double> x, int count, std::vector<Scalar>& column);

  SparseFactor<Scalar>& factor_;
  int rows_;
  SlotShape shape_;
  int parts_;  ///< as in host/cpu/vector_kernels.hpp
  LargeArray memory_;
  std::optional<LargeArray> panels_;
  std::vector<const double*> vectors_;  ///< the excluded states, and then the basis
  std::size_t excluded_ = 0;
  const SparseHamiltonian* matrix_ = nullptr;
  double target_ = 0;
};

/// In vectors. A block leaves the memory of the basis of single vectors untouched.
int basis_room(SlotShape shape);

/// The most memory that a backend and its sample take, beside the factor.
std::size_t sparse_backend_bytes(const HoppingPattern& pattern, bool is_complex, SlotShape shape);

}  // namespace mfss::cpu
