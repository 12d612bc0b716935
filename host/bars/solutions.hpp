// A basis of the solutions of a bar's equations so far. Whatever is linear in them, such as an amplitude or what an
// equation leaves over, is a row with one number for each solution. Scalar is double or std::complex<double>.
#pragma once

#include <Eigen/Core>
#include <deque>
#include <utility>

#include "host/bars/product_kernel.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss::bars {

/// A complex row has all its real parts, and then all its imaginary ones. Beyond the solutions every row is zero.
template <typename Scalar>
class Solutions {
 public:
  using Rows = std::span<double* const>;

  /// Many amplitudes are zero in all solutions but one. They need no row.
  struct Amplitude {
    [[nodiscard]] bool is_known() const { return row != nullptr || solution >= 0; }

    double* row = nullptr;
    int solution = -1;
    double value = 1;  ///< in that solution
  };

  explicit Solutions(int most);

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] bool is_full() const { return count_ == most_; }

  double* blank_row();
  /// One whose numbers are not zero, and depend on the seed alone.
  double* random_row(std::uint64_t seed);
  void release(double* row) { spare_.push_back(row); }
  /// Adds a solution, in which a new amplitude is 1 and all else is 0. It is quickest if those that the first
  /// equations have come last.
  Amplitude add_amplitude(bool is_ahead);

  /// target += Σ factor · row.
  void add(double* target, Rows rows, std::span<const Scalar> factors) {
    add_products({&target, 1}, rows, factors.data(), count_, 0);
  }
  /// For an amplitude without a row.
  void add(double* target, const Amplitude& amplitude, Scalar factor) const {
    target[amplitude.solution] += std::real(factor) * amplitude.value;
    if constexpr (kIsComplexScalar<Scalar>) target[stride_ + amplitude.solution] += factor.imag() * amplitude.value;
  }
  /// Σ a* · b.
  [[nodiscard]] Scalar overlap(const double* a, const double* b) const;
  void scale(double* row, double factor) const;

  /// Keeps the solutions in which these equations are zero, and takes over their rows. It rewrites the amplitudes and
  /// the
  /// tracers for them. False if an equation follows from the rest, but for rounding beside its size.
  bool impose(Rows equations, std::span<const double> sizes, std::span<Amplitude* const> amplitudes, Rows tracers);

 private:
  using Part = Eigen::Map<Eigen::ArrayXd, Eigen::Aligned16>;

  [[nodiscard]] Part part(const double* row, int number, int length) const {
    return {const_cast<double*>(row) + number * stride_, length};
  }
  /// Gives a row's number for one solution, and moves that of the last into its place.
  Scalar take(double* row, int solution, int last) const {
    const auto moved = [&](double* own) {
      const double value = std::exchange(own[solution], own[last]);
      own[last] = 0;
      return value;
    };
    if constexpr (kIsComplexScalar<Scalar>) {
      return {moved(row), moved(row + stride_)};
    } else {
      return moved(row);
    }
  }
  void rescale(std::span<Amplitude* const> amplitudes);
  bool reduce(int first, int end);
  bool choose_pivot(int equation);
  void substitute(Rows targets, int first, int end);
  /// The rows are zero from the last older solution up to `newer`.
  void add_products(Rows targets, Rows rows, const Scalar* factors, int length, int newer);

  int most_, count_ = 0;
  int older_ = 0;   ///< those from before the slice at hand
  int widest_ = 0;  ///< the most solutions that there have been
  std::ptrdiff_t stride_;
  std::deque<std::vector<double>> memory_;
  std::vector<double*> spare_;
  Eigen::ArrayXd weights_;  ///< of each solution's square, when pivots are chosen
  Eigen::ArrayXd squares_;
  AddProducts kernel_ = product_kernel();
  // While equations are imposed.
  Rows equations_;
  std::span<const double> sizes_;
  std::vector<int> pivots_;
  std::vector<int> first_new_;  ///< the first new solution that an equation, or any before it, has
  std::vector<int> order_;      ///< the solution in each place; those that are given up gather at the end
  std::vector<int> places_;
  std::vector<Scalar> factors_;
  std::vector<double> real_factors_;
  std::vector<double*> others_, dense_, few_, real_targets_, real_rows_;
};

}  // namespace mfss::bars
