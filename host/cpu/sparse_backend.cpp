#include "host/cpu/sparse_backend.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "host/cpu/moments_kernel.hpp"
#include "host/cpu/panel_work.hpp"
#include "host/cpu/vector_kernels.hpp"
#include "host/solve/start_vector.hpp"

namespace mfss::cpu {
namespace {

/// Arrays start a third of a page apart, so that the same piece of several does not compete for a place in the cache.
std::size_t spaced(std::size_t length) { return (length + 511) / 512 * 512 + 168; }

double norm_of(std::span<const double> x) { return std::sqrt(dot(x, x.data())); }

/// to = from / norm. It is zero if that cannot be done, so that no NaN stays behind.
void divide(std::span<const double> from, double norm, std::span<double> to) {
  if (norm > 0 && std::isfinite(norm)) return scale_add(1 / norm, from, 0, to.data());
  std::ranges::fill(to, 0.0);
}

/// std::complex's own product would check for infinities.
ComplexNumber product_of(ComplexNumber a, ComplexNumber b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
double product_of(double a, double b) { return a * b; }

/// out = (H − target)·in for the paper's model. A line of sites and its four neighbouring lines are each contiguous.
void apply_stencil(const SparseHamiltonian& matrix, double target, const double* in, double* __restrict out) {
  const std::ptrdiff_t side = matrix.stencil_side;
  const auto line = [&](std::ptrdiff_t y, std::ptrdiff_t z) {
    return ((z + side) % side * side + (y + side) % side) * side;
  };
  for (std::ptrdiff_t z = 0; z < side; ++z) {
    for (std::ptrdiff_t y = 0; y < side; ++y) {
      const std::ptrdiff_t own = line(y, z);
      const std::array around{in + line(y - 1, z), in + line(y + 1, z), in + line(y, z - 1), in + line(y, z + 1)};
      const auto sum = [&](std::ptrdiff_t x, std::ptrdiff_t left, std::ptrdiff_t right) {
        out[own + x] = (matrix.diagonal[own + x] - target) * in[own + x] + (in[own + left] + in[own + right]) +
                       ((around[0][x] + around[1][x]) + (around[2][x] + around[3][x]));
      };
      sum(0, side - 1, 1);
      for (std::ptrdiff_t x = 1; x + 1 < side; ++x) sum(x, x - 1, x + 1);
      sum(side - 1, side - 2, 0);
    }
  }
}

template <typename Scalar>
const double* parts_of(const Scalar* values) {
  return reinterpret_cast<const double*>(values);
}

}  // namespace

template <typename Scalar>
SparseBackend<Scalar>::SparseBackend(SparseFactor<Scalar>& factor, int rows, SlotShape shape, bool kramers_pairs)
    : factor_(factor),
      rows_(rows),
      shape_(shape),
      parts_(kramers_pairs              ? 4
             : kIsComplexScalar<Scalar> ? 2
                                        : 1),
      memory_((kFirstFinished + shape.states + shape.basis) * spaced(padded_length(rows)) * sizeof(double)) {
  exclude({});
}

template <typename Scalar>
void SparseBackend<Scalar>::exclude(std::vector<const double*> states) {
  excluded_ = states.size();
  vectors_ = std::move(states);
  for (int j = 0; j < shape_.basis; ++j) vectors_.push_back(basis_vector(j).data());
}

template <typename Scalar>
std::size_t SparseBackend<Scalar>::padded_length(int rows) {
  return (rows * kDoublesIn<Scalar> + kVectorPadding - 1) / kVectorPadding * kVectorPadding;
}

template <typename Scalar>
std::span<double> SparseBackend<Scalar>::array(int number) const {
  return {memory_.as<double>() + number * spaced(padded_length(rows_)), padded_length(rows_)};
}

template <typename Scalar>
std::span<Scalar> SparseBackend<Scalar>::scalars(std::span<double> x) const {
  return {reinterpret_cast<Scalar*>(x.data()), static_cast<std::size_t>(rows_)};
}

template <typename Scalar>
void SparseBackend<Scalar>::multiply(const SparseHamiltonian& matrix, double shift, std::span<double> x,
                                     std::span<double> product) const {
  if (matrix.stencil_side > 0) return apply_stencil(matrix, shift, x.data(), product.data());
  const Scalar* in = scalars(x).data();
  Scalar* out = scalars(product).data();
  const Scalar* hops = matrix.hops<Scalar>().data();
  const HoppingPattern& pattern = *matrix.pattern;
  for (int row = 0; row < rows_; ++row) {
    Scalar sum = (matrix.diagonal[row] - shift) * in[row];
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry)
      sum += product_of(hops[entry], in[pattern.columns[entry]]);
    out[row] = sum;
  }
}

template <typename Scalar>
void SparseBackend<Scalar>::multiply(std::span<double> x, std::span<double> product) const {
  multiply(*matrix_, matrix_->overlap ? 0 : target_, x, product);
  if (matrix_->overlap && target_ != 0) scale_add(-target_, weighed(x), 1, product.data());
}

template <typename Scalar>
std::span<double> SparseBackend<Scalar>::weighed(std::span<double> x) const {
  if (!matrix_->overlap) return x;
  multiply(*matrix_->overlap, 0, x, array(kWeighed));
  return array(kWeighed);
}

template <typename Scalar>
double SparseBackend<Scalar>::length_of(std::span<double> x) const {
  return std::sqrt(dot(x, weighed(x).data()));
}

template <typename Scalar>
void SparseBackend<Scalar>::remove_excluded(std::span<double> x) const {
  if (excluded_ == 0) return;
  const auto states = std::span(vectors_).first(excluded_);
  std::vector<double> coefficients(excluded_ * parts_);
  overlaps(states, parts_, x, coefficients.data());
  combine(states, parts_, coefficients.data(), 0, array(kProduct));
  scale_add(-1, weighed(array(kProduct)), 1, x.data());
}

template <typename Scalar>
void SparseBackend<Scalar>::remove_parts(std::span<const double* const> along, std::span<double> x) const {
  if (along.empty()) return;
  std::vector<double> coefficients(along.size() * parts_);
  overlaps(along, parts_, weighed(x), coefficients.data());
  for (double& coefficient : coefficients) coefficient = -coefficient;
  combine(along, parts_, coefficients.data(), 1, x);
}

template <typename Scalar>
double SparseBackend<Scalar>::append(std::span<double> x, int count, std::vector<Scalar>& column) {
  // Gram–Schmidt leaves rounding errors along the basis. They matter only if most of x cancelled, and then it is
  // repeated.
  constexpr int kMostPasses = 4;  // what still cancels then is nothing but rounding
  double norm = length_of(x);
  double before = INFINITY;
  for (int pass = 0; pass < kMostPasses && norm < before / 8; ++pass) {
    remove_parts(std::span(vectors_).first(excluded_ + count), x);
    before = std::exchange(norm, length_of(x));
  }
  if (norm < before / 8) norm = 0;
  divide(x, norm, basis_vector(count));
  multiply(basis_vector(count), array(kProduct));
  column.resize((count + 1) * (has_kramers_pairs() ? 2 : 1));
  overlaps(basis(count + 1), parts_, array(kProduct), reinterpret_cast<double*>(column.data()));
  return norm;
}

template <typename Scalar>
void SparseBackend<Scalar>::run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) {
  step::Factorise& own = batch.front();
  if (own.matrix == nullptr || own.matrix->rows() != rows_ ||
      own.matrix->hops<Scalar>().size() != (own.matrix->pattern ? own.matrix->pattern->columns.size() : 0))
    throw std::invalid_argument("the matrix is not of the backend's size and kind");
  matrix_ = own.matrix;
  target_ = own.target;
  own.result = factorise_at(factor_, *matrix_, own.shift, cancelled);
}

template <typename Scalar>
void SparseBackend<Scalar>::run(std::span<step::ExpandOf<Scalar>> batch) {
  step::ExpandOf<Scalar>& own = batch.front();
  const std::span<double> x = array(kResidual);
  if (!own.unfinished) {
    for (int row = 0; row < rows_; ++row) scalars(x)[row] = start_amplitude(own.seed, row);
    remove_excluded(x);
  }
  divide(x, norm_of(x), x);
  factor_.solve(scalars(x));
  own.norm = append(x, own.count, own.column);
}

template <typename Scalar>
void SparseBackend<Scalar>::run(std::span<step::EvaluateOf<Scalar>> batch) {
  step::EvaluateOf<Scalar>& own = batch.front();
  const std::span<double> x = array(kFirstFinished + own.state);
  const std::span<double> residual = array(kResidual);
  combine(basis(own.coefficients.size_bytes() / sizeof(double) / parts_), parts_, parts_of(own.coefficients.data()), 0,
          x);
  const double norm = length_of(x);
  divide(x, norm, x);
  multiply(x, residual);
  own.result.energy = dot(x, residual.data());
  scale_add(-own.result.energy, weighed(x), 1, residual.data());
  // The excluded states have small errors of their own, which x could never be rid of.
  remove_excluded(residual);
  own.result.residual = norm > 0 && std::isfinite(norm) ? norm_of(residual) : INFINITY;
}

template <typename Scalar>
void SparseBackend<Scalar>::run(std::span<step::RestartOf<Scalar>> batch) {
  step::RestartOf<Scalar>& own = batch.front();
  const auto kept = static_cast<int>(own.combinations.size());
  const auto spare = static_cast<int>(own.combinations.front().size_bytes() / sizeof(double) / parts_);
  for (int i = 0; i < kept; ++i)
    combine(basis(spare), parts_, parts_of(own.combinations[i].data()), 0, basis_vector(spare + i));
  for (int i = 0; i < kept; ++i) append(basis_vector(spare + i), i, own.columns.emplace_back());
}

template <typename Scalar>
void SparseBackend<Scalar>::run(std::span<step::OnPanels> batch) {
  if (!panels_)
    panels_.emplace(PanelRoom(shape_.states).total() * PanelWork<Scalar>::stride_for(rows_) * sizeof(double));
  const auto state = [&](int number) { return scalars(array(kFirstFinished + number)).data(); };
  PanelWork<Scalar>{panels_->as<double>(), parts_, *matrix_, target_, factor_, state}.run(batch.front().operations);
}

template <typename Scalar>
std::vector<double> SparseBackend<Scalar>::amplitudes(int /*slot*/, int state) {
  const double* first = padded_state(state).data();
  return {first, first + rows_ * kDoublesIn<Scalar>};
}

template <typename Scalar>
std::vector<Moments> SparseBackend<Scalar>::moments(std::span<const int> slots, const MomentPlan& plan) {
  std::vector<Moments> result;
  for (const int slot : slots) {
    for (int state = 0; state < shape_.states; ++state) {
      const std::size_t cells = cell_count(plan.size, plan.dimension);
      result.push_back(cells == rows_ * kDoublesIn<Scalar>
                           ? box_moments(padded_state(state).first(cells), plan)
                           : box_moments(intensities_of(amplitudes(slot, state), cells), plan, Values::intensity));
    }
  }
  return result;
}

template class SparseBackend<double>;
template class SparseBackend<ComplexNumber>;

int basis_room(SlotShape shape) {
  constexpr int kForSolves = 2;  // the factor's own panels
  return shape.states < kFewestStatesInBlock ? shape.basis : kBlock * (PanelRoom(shape.states).total() + kForSolves);
}

std::size_t sparse_backend_bytes(const HoppingPattern& pattern, bool is_complex, SlotShape shape) {
  constexpr int kOtherVectors = 7;  // the three for the work, and the copies that the moments take
  const std::size_t parts = is_complex ? 2 : 1;
  return sizeof(double) * ((kOtherVectors + shape.states + basis_room(shape)) * spaced(parts * pattern.sites()) +
                           3 * pattern.columns.size());
}

}  // namespace mfss::cpu
