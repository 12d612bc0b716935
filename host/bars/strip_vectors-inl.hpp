// What all carried vectors have in common: they are kept as the L of their last renormalisation. Highway includes this
// once for each instruction set.
#if defined(MFSS_BARS_STRIP_VECTORS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MFSS_BARS_STRIP_VECTORS_INL_HPP
#undef MFSS_BARS_STRIP_VECTORS_INL_HPP
#else
#define MFSS_BARS_STRIP_VECTORS_INL_HPP
#endif

#include "host/bars/strip_lu-inl.hpp"
#include "host/bars/transfer_kernel.hpp"

HWY_BEFORE_NAMESPACE();
namespace mfss::bars::HWY_NAMESPACE {

template <int Parts>
class StripVectors : public CarriedVectors {
 public:
  /// So many of the first amplitudes start at random, and the others at zero.
  StripVectors(int amplitudes, int vectors, int random_amplitudes, std::size_t rows_of_work)
      : work_(hwy::AllocateAligned<double>(rows_of_work * kRow)), amplitudes_(amplitudes), vectors_(vectors) {
    if (!work_) throw std::bad_alloc();
    for (StripLu<Parts>* each : {&kept_, &tried_}) each->reshape(amplitudes, vectors);
    for (int column = 0; column < vectors; ++column) {
      for (int first = 0; first < random_amplitudes * Parts; first += 4) {
        const PhiloxCounter bits = philox({static_cast<std::uint64_t>(column), static_cast<std::uint64_t>(first)}, {});
        for (int i = first; i < std::min(first + 4, random_amplitudes * Parts); ++i)
          kept_.at(column / kLanes, 0)[i * kLanes + column % kLanes] = static_cast<std::int64_t>(bits[i % 4]) * 0x1p-63;
      }
    }
    squares_.resize(kept_.sizes.size());
  }

  [[nodiscard]] int count() const override { return vectors_; }

  Growth try_steps(int steps) override {
    tried_.order = kept_.order;
    tried_.eliminate([&](int first, int end) HWY_ATTR { carry(first, end, steps); });
    return Growth::of(squares_, std::span(tried_.sizes).first(vectors_));
  }

  void accept() override {
    std::swap(kept_, tried_);
    is_triangular_ = true;
  }

  [[nodiscard]] std::vector<double> values() const override {
    std::vector<double> all(static_cast<std::size_t>(Parts) * amplitudes_ * vectors_);
    for (int column = 0; column < vectors_; ++column) {
      for (int i = is_triangular_ ? column * Parts : 0; i < amplitudes_ * Parts; ++i)
        all[(static_cast<std::size_t>(column) * amplitudes_ + kept_.order[i / Parts]) * Parts + i % Parts] =
            kept_.at(column / kLanes, 0)[i * kLanes + column % kLanes] / kept_.sizes[column];
    }
    return all;
  }

 protected:
  static constexpr std::ptrdiff_t kRow = Parts * kLanes;

  /// These few strips go through all the steps while they are in the cache: from `unpack` to `pack`.
  virtual void carry(int first, int end, int steps) = 0;

  /// Writes each amplitude of the strip's vectors to its `place`.
  HWY_INLINE void unpack(int strip, const auto& place) const {
    const Vector scale = hn::Set(Tag(), 1) / hn::LoadU(Tag(), &kept_.sizes[static_cast<std::size_t>(strip) * kLanes]);
    const int top = is_triangular_ ? strip * kLanes : 0;  // above it stands U
    const int* order = kept_.order.data();
    for (int row = 0; row < top; ++row) Row<Parts>::zero().store(place(order[row]));
    const double* from = kept_.at(strip, 0);
    for (int row = top, end = amplitudes_; row < end; ++row) {
      Row<Parts> x = Row<Parts>::load(from + row * kRow);
      for (Vector& part : x.part) part *= scale;
      x.store(place(order[row]));
    }
  }

  HWY_INLINE void pack(int strip, const auto& place) {
    const int* order = tried_.order.data();
    double* to = tried_.at(strip, 0);
    Vector squares = hn::Zero(Tag());
    Vector others = squares;  // two sums, so that neither waits for the other
    for (int row = 0, end = amplitudes_; row < end; ++row) {
      const Row<Parts> x = Row<Parts>::load(place(order[row]));
      x.store(to + row * kRow);
      const Vector sum = x.plus_square(squares);
      squares = others;
      others = sum;
    }
    hn::StoreU(squares + others, Tag(), &squares_[static_cast<std::size_t>(strip) * kLanes]);
  }

  [[nodiscard]] double* work() const { return work_.get(); }

 private:
  hwy::AlignedFreeUniquePtr<double[]> work_;
  int amplitudes_, vectors_;
  StripLu<Parts> kept_, tried_;
  std::vector<double> squares_;
  bool is_triangular_ = false;
};

}  // namespace mfss::bars::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
