// With T the hops from one slice to the next, g ← (E − H_slice − T†gT)⁻¹ is the Green's function at the end of all
// slices so far, and X ← T†gX carries a few sources along. No T is inverted, so it may be singular or oblong. Both come
// from one elimination:
//
//     ( g⁻¹   −T       X )
//     ( −T†   E − H′   0 )   leaves   ( g′⁻¹   X′ )   in its last rows.
#include "host/bars/green_bar.hpp"

#include <algorithm>
#include <cmath>

#include "host/bars/transfer_kernel.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"

namespace mfss::bars {
namespace {

/// If the slices so far have a level at E, g has a pole, which would cost the next slice its digits. Beyond this many
/// times the hops, that slice is joined to the last instead, and the two are eliminated together.
constexpr double kLargestSelfEnergy = 1e7;
/// One is enough unless the level persists, and then the cost would grow without end.
constexpr int kMostJoined = 4;
/// A source that keeps less than this share beside the earlier ones is rounding noise.
constexpr double kLeastShare = 1e-13;

double real_part(double value) { return value; }
double real_part(ComplexNumber value) { return value.real(); }

/// Everything is in units of the typical hop.
template <typename Scalar>
class GreenWalk {
 public:
  GreenWalk(const SparseHamiltonian& matrix, const Slices& slices, const GreenRequest& request)
      : matrix_(matrix),
        slices_(slices),
        request_(request),
        count_(std::min(request.count, slices.starts[1])),
        logs_(count_) {}

  GreenExponents run() {
    GreenExponents result{.narrowest = slices_.x[0]};
    begin();
    double from = slices_.x[0];
    double to = from;
    for (std::size_t slice = 1, joined = 0; slice < slices_.x.size() && count_ > 0; ++slice) {
      if (request_.cancelled && request_.cancelled()) throw Stopped();
      const int old = size_;
      const double hop = add_slice(slices_.starts[slice + 1]);
      if (!try_elimination(old, hop * kLargestSelfEnergy)) {
        if (++joined <= kMostJoined) continue;
        throw bad_input("the energy is that of a level near x = {}, so nothing decays; move it a little",
                        slices_.x[slice]);
      }
      joined = 0;
      if (!orthonormalise()) result.narrowest = slices_.x[slice];
      to = slices_.x[slice];
      if (from < slices_.x[0] + request_.dropped) from = to, std::ranges::fill(logs_, 0.0);
    }
    if (count_ == 0) throw bad_input("the bar falls in two: nothing gets through to x = {}", result.narrowest);
    result.length = to - from;
    if (!(result.length > 0)) throw bad_input("the bar is too short: it ends at x = {}, within its start", to);
    for (int k = 0; k < count_; ++k) result.values.push_back(-logs_[k] / result.length);
    return result;
  }

 private:
  [[nodiscard]] int columns() const { return size_ + std::ssize(logs_); }
  Scalar& at(int row, int column) { return block_[static_cast<std::size_t>(row) * columns() + column]; }

  /// Random sources, and a random boundary, which moves any state of a topological end away from E.
  void begin() {
    add_slice(slices_.starts[1]);
    for (int row = 0; row < size_; ++row) {
      const auto random = [row](std::uint64_t column) {
        return static_cast<std::int64_t>(philox({static_cast<std::uint64_t>(row), column}, {})[0]) * 0x1p-63;
      };
      at(row, row) += random(0);
      for (int k = 0; k < count_; ++k) at(row, size_ + k) = random(k + 1);
    }
    orthonormalise();
    std::ranges::fill(logs_, 0.0);
  }

  /// Borders the block with the rows up to place `end`. Gives the largest hop between them and the block.
  double add_slice(int end) {
    const int old = std::exchange(size_, end - first_);
    const int old_columns = old + std::ssize(logs_);
    spare_.swap(block_);
    block_.assign(static_cast<std::size_t>(size_) * columns(), 0);
    for (int row = 0; row < old; ++row) {
      const Scalar* from = &spare_[static_cast<std::size_t>(row) * old_columns];
      std::copy_n(from, old, &at(row, 0));
      std::copy(from + old, from + old_columns, &at(row, size_));
    }
    const double unit = 1 / slices_.typical_hop;
    double largest = 0;
    for (int row = old; row < size_; ++row) {
      const int own = slices_.rows[first_ + row];
      at(row, row) = (request_.energy - matrix_.diagonal[own]) * unit;
      for (int entry = matrix_.pattern->starts[own]; entry < matrix_.pattern->starts[own + 1]; ++entry) {
        const int column = slices_.places[matrix_.pattern->columns[entry]] - first_;
        if (column < 0 || column >= size_) continue;
        const Scalar hop = matrix_.template hops<Scalar>()[entry] * unit;
        at(row, column) = -hop;
        if (column >= old) continue;
        at(column, row) = -conjugated(hop);
        largest = std::max(largest, std::norm(hop));
      }
    }
    return std::sqrt(largest);
  }

  /// Of the first `pivots` rows, unless that would add more than `limit` to the rest.
  bool try_elimination(int pivots, double limit) {
    spare_ = block_;
    // A state that is confined to these rows gives a pivot of zero, but meets neither T nor X.
    constexpr double kLeastPivot = 1e-16;
    eliminator_->schur_complement({reinterpret_cast<double*>(spare_.data()), spare_.size() * kDoublesIn<Scalar>}, size_,
                                  columns(), pivots, kLeastPivot);
    const std::ptrdiff_t stride = columns();
    const Scalar* rest = &spare_[pivots * stride + pivots];
    for (int row = pivots; row < size_; ++row) {
      for (int column = pivots; column <= row; ++column) {
        if (!(std::norm(spare_[row * stride + column] - at(row, column)) <= limit * limit)) return false;
      }
    }
    first_ += pivots;
    size_ -= pivots;
    for (int row = 0; row < size_; ++row) std::copy_n(rest + row * stride, columns(), &at(row, 0));
    return true;
  }

  /// Gram–Schmidt, twice. False if a source is lost.
  bool orthonormalise() {
    const auto overlap = [&](int a, int b) {
      Scalar sum = 0;
      for (int row = 0; row < size_; ++row) sum += conjugated(at(row, size_ + a)) * at(row, size_ + b);
      return sum;
    };
    for (int k = 0; k < count_; ++k) {
      const double before = std::sqrt(real_part(overlap(k, k)));
      for (int j = 0; j < 2 * k; ++j) {
        const Scalar part = overlap(j % k, k);
        for (int row = 0; row < size_; ++row) at(row, size_ + k) -= part * at(row, size_ + j % k);
      }
      const double norm = std::sqrt(real_part(overlap(k, k)));
      if (!(norm > kLeastShare * before)) {
        for (int row = 0; row < size_; ++row) std::fill_n(&at(row, size_ + k), count_ - k, 0);
        count_ = k;
        return false;
      }
      logs_[k] += std::log(norm);
      for (int row = 0; row < size_; ++row) at(row, size_ + k) /= norm;
    }
    return true;
  }

  const SparseHamiltonian& matrix_;
  const Slices& slices_;
  const GreenRequest& request_;
  int count_;                 ///< of the sources that are left
  std::vector<double> logs_;  ///< of each source's decay
  std::unique_ptr<Eliminator> eliminator_ = make_eliminator(kDoublesIn<Scalar>);
  int first_ = 0, size_ = 0;           ///< the places of the rows in the block
  std::vector<Scalar> block_, spare_;  ///< (g⁻¹ X), in rows
};

int widest_of(const Slices& slices) {
  int widest = 0;
  for (std::size_t i = 1; i < slices.starts.size(); ++i)
    widest = std::max(widest, slices.starts[i] - slices.starts[i - 1]);
  return widest;
}

}  // namespace

GreenExponents green_exponents(const Sample& sample, const GreenRequest& request) {
  constexpr int kWidest = 8192;  // its blocks take up to 13 GB, and each slice a minute
  const Slices slices = cut_into_slices(sample);
  if (const int widest = widest_of(slices); widest > kWidest)
    throw bad_input("a slice has {} rows, and the limit is {}; the bar must be long along its first axis", widest,
                    kWidest);
  return sample.hamiltonian.is_complex() ? GreenWalk<ComplexNumber>(sample.hamiltonian, slices, request).run()
                                         : GreenWalk<double>(sample.hamiltonian, slices, request).run();
}

int widest_slice(const Sample& sample) { return widest_of(cut_into_slices(sample)); }

}  // namespace mfss::bars
