#include "host/bars/transfer_kernel.hpp"

#include "host/cpu/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/bars/transfer_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "host/bars/strip_lu-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace mfss::bars::HWY_NAMESPACE {

/// One slice for one strip of vectors: `before` becomes (E − H_slice)·now − before. `beside` has, for each line of
/// sites along the first axis, where the next and the previous line begin along each other axis. For real hops a site
/// takes 5 loads and 5 operations in three dimensions, all within the first cache.
template <int Parts, int Axes>
HWY_NOINLINE void cross_slice(int width, int sites, const int* beside, const double* diagonal, const double* hops,
                              const double* HWY_RESTRICT now, double* HWY_RESTRICT before) {
  using Own = Row<Parts>;
  constexpr std::ptrdiff_t kRow = Parts * kLanes;
  const auto hop = [hops](std::ptrdiff_t site, int axis) { return hops + (site * Axes + axis) * Parts; };
  for (std::ptrdiff_t line = 0; line < sites; line += width, beside += 2 * (Axes - 1)) {
    std::array<std::ptrdiff_t, 2 * (Axes - 1)> others;
    std::copy_n(beside, others.size(), others.begin());
    Own left = Own::load(now + (line + width - 1) * kRow);
    Own self = Own::load(now + line * kRow);
    const auto one_site = [&](std::ptrdiff_t x, std::ptrdiff_t previous, std::ptrdiff_t next) HWY_ATTR
        __attribute__((always_inline)) {
          const std::ptrdiff_t site = line + x;
          const Own right = Own::load(now + (line + next) * kRow);
          Own sum = Own::load(before + site * kRow);
          if constexpr (Parts == 1) {
            sum.part[0] += left.part[0] + right.part[0];
#pragma GCC unroll 2
            for (std::size_t n = 0; n != others.size(); n += 2)
              sum.part[0] +=
                  hn::Load(Tag(), now + (others[n] + x) * kRow) + hn::Load(Tag(), now + (others[n + 1] + x) * kRow);
          }
#pragma GCC unroll 4
          for (int a = 0; a < Parts; ++a)
            sum.part[a] = hn::MulSub(hn::Set(Tag(), diagonal[site]), self.part[a], sum.part[a]);
          if constexpr (Parts > 1) {
            sum.subtract(hop(site, 0), 1, right);
            sum.template subtract<true>(hop(line + previous, 0), 1, left);
#pragma GCC unroll 2
            for (int axis = 1; axis < Axes; ++axis) {
              const std::ptrdiff_t behind = others[2 * axis - 1] + x;
              sum.subtract(hop(site, axis), 1, Own::load(now + (others[2 * axis - 2] + x) * kRow));
              sum.template subtract<true>(hop(behind, axis), 1, Own::load(now + behind * kRow));
            }
          }
          sum.store(before + site * kRow);
          left = self;
          self = right;
        };
    one_site(0, width - 1, 1);
    for (std::ptrdiff_t x = 1; x + 1 < width; ++x) one_site(x, x - 1, x + 1);
    one_site(width - 1, width - 2, 0);
  }
}

/// The same for a narrow square slice with real hops, where three whole lines fit in the registers: 3 loads a site.
template <int Width>
HWY_NOINLINE void cross_narrow_slice(int /*width*/, int /*sites*/, const int* /*beside*/, const double* diagonal,
                                     const double* /*hops*/, const double* HWY_RESTRICT now,
                                     double* HWY_RESTRICT before) {
  std::array<Vector, Width> behind, self, ahead;
#pragma GCC unroll 10
  for (int x = 0; x < Width; ++x) {
    behind[x] = hn::Load(Tag(), now + ((Width - 1) * Width + x) * kLanes);
    self[x] = hn::Load(Tag(), now + x * kLanes);
  }
#pragma GCC unroll 10
  for (int y = 0; y < Width; ++y) {
#pragma GCC unroll 10
    for (int x = 0; x < Width; ++x) {
      double* own = before + (y * Width + x) * kLanes;
      ahead[x] = hn::Load(Tag(), now + ((y + 1) % Width * Width + x) * kLanes);
      const Vector sum =
          hn::Load(Tag(), own) + (self[(x + Width - 1) % Width] + self[(x + 1) % Width]) + (ahead[x] + behind[x]);
      hn::Store(hn::MulSub(hn::Set(Tag(), diagonal[y * Width + x]), self[x], sum), Tag(), own);
    }
    behind = self;
    self = ahead;
  }
}

template <int Parts>
auto slice_kernel(int axes, int width) {
  if constexpr (Parts == 1 && kLanes == 8) {
    constexpr std::array kNarrow{cross_narrow_slice<4>, cross_narrow_slice<5>, cross_narrow_slice<6>,
                                 cross_narrow_slice<7>, cross_narrow_slice<8>, cross_narrow_slice<9>,
                                 cross_narrow_slice<10>};
    if (axes == 2 && width >= 4 && width <= 10) return kNarrow[width - 4];
  }
  return std::array{cross_slice<Parts, 1>, cross_slice<Parts, 2>, cross_slice<Parts, 3>}[axes - 1];
}

template <int Parts>
class StripVectors final : public CarriedVectors {
 public:
  explicit StripVectors(const Bar& bar)
      : width_(bar.width), axes_(bar.axes), sites_(bar.sites), work_(hwy::AllocateAligned<double>(2 * sites_ * kRow)) {
    if (!work_) throw std::bad_alloc();
    for (int line = 0; line < sites_; line += width_) {
      for (int stride = width_; stride < sites_; stride *= width_) {
        const int x = line / stride % width_;
        for (const int step : {1, width_ - 1}) beside_.push_back(line + ((x + step) % width_ - x) * stride);
      }
    }
  }

  void restart() override {
    for (StripLu<Parts>* each : {&kept_, &tried_}) each->reshape(2 * sites_, sites_, sites_, 2 * sites_);
    for (int column = 0; column < sites_; ++column) {
      for (int first = 0; first < sites_ * Parts; first += 4) {
        const PhiloxCounter bits = philox({static_cast<std::uint64_t>(column), static_cast<std::uint64_t>(first)}, {});
        for (int i = first; i < std::min(first + 4, sites_ * Parts); ++i)
          kept_.at(column / kLanes, 0)[i * kLanes + column % kLanes] = static_cast<std::int64_t>(bits[i % 4]) * 0x1p-63;
      }
    }
    squares_.resize(kept_.sizes.size());
    is_triangular_ = false;
  }

  Growth try_slices(int count, const double* diagonals, const double* hops) override {
    tried_.order = kept_.order;
    tried_.eliminate([&](int strip) HWY_ATTR { carry(strip, count, diagonals, hops); });
    Growth growth{.factors = std::span(tried_.sizes).first(sites_)};
    double all = 0;  // unlike a maximum, a sum keeps a NaN
    for (int k = 0; k < sites_; ++k) {
      const double loss = squares_[k] / (tried_.sizes[k] * tried_.sizes[k]);
      std::tie(growth.largest, growth.loss) =
          std::pair(std::max(growth.largest, squares_[k]), std::max(growth.loss, loss));
      all += loss;
    }
    return {std::sqrt(growth.largest), std::isfinite(all) ? std::sqrt(growth.loss) : INFINITY, growth.factors};
  }

  void accept() override {
    std::swap(kept_, tried_);
    is_triangular_ = true;
  }

  [[nodiscard]] std::vector<double> values() const override {
    std::vector<double> all(static_cast<std::size_t>(2 * Parts) * sites_ * sites_);
    for (int column = 0; column < sites_; ++column) {
      for (int i = is_triangular_ ? column * Parts : 0; i < 2 * sites_ * Parts; ++i)
        all[(static_cast<std::size_t>(column) * 2 * sites_ + kept_.order[i / Parts]) * Parts + i % Parts] =
            kept_.at(column / kLanes, 0)[i * kLanes + column % kLanes] / kept_.sizes[column];
    }
    return all;
  }

 private:
  static constexpr std::ptrdiff_t kRow = Parts * kLanes;

  /// One strip goes through all the slices while it is in the first cache.
  HWY_NOINLINE void carry(int strip, int count, const double* diagonals, const double* hops) {
    const int sites = sites_;
    double* const work = work_.get();
    // The two halves swap their roles at each slice, and are to end as (ψ, ψ₋).
    const std::ptrdiff_t flip = count % 2 == 0 ? 0 : sites * kRow;
    const auto place = [&](int row) { return work + row * kRow + (row < sites ? flip : -flip); };
    const Vector scale = hn::Set(Tag(), 1) / hn::LoadU(Tag(), &kept_.sizes[static_cast<std::size_t>(strip) * kLanes]);
    const int top = is_triangular_ ? strip * kLanes : 0;  // above it stands U
    const int* order = kept_.order.data();
    for (int row = 0; row < top; ++row) Row<Parts>::zero().store(place(order[row]));
    const double* from = kept_.at(strip, 0);
    for (int row = top; row < 2 * sites; ++row) {
      Row<Parts> x = Row<Parts>::load(from + row * kRow);
      for (Vector& part : x.part) part *= scale;
      x.store(place(order[row]));
    }

    const auto cross = slice_kernel<Parts>(axes_, width_);
    double* now = place(0);
    double* before = place(sites);
    for (std::ptrdiff_t slice = 0; slice < count; ++slice, std::swap(now, before))
      cross(width_, sites, beside_.data(), diagonals + slice * sites,
            hops + (Parts == 1 ? 0 : slice * sites * axes_ * Parts), now, before);

    order = tried_.order.data();
    double* to = tried_.at(strip, 0);
    Vector of_now = hn::Zero(Tag());
    Vector of_before = of_now;
    for (int row = 0; row < sites; ++row) {
      of_now = Row<Parts>::load(now + row * kRow).plus_square(of_now);
      of_before = Row<Parts>::load(before + row * kRow).plus_square(of_before);
      for (const int own : {2 * row, 2 * row + 1}) Row<Parts>::load(work + order[own] * kRow).store(to + own * kRow);
    }
    hn::StoreU(of_now + of_before, Tag(), &squares_[static_cast<std::size_t>(strip) * kLanes]);
  }

  int width_, axes_, sites_;
  std::vector<int> beside_;
  hwy::AlignedFreeUniquePtr<double[]> work_;
  StripLu<Parts> kept_, tried_;
  std::vector<double> squares_;
  bool is_triangular_ = false;
};

template <int Parts>
class StripEliminator final : public Eliminator {
 public:
  void schur_complement(std::span<double> matrix, int rows, int columns, int pivots, double least_pivot) override {
    // A unit matrix goes before A, to make whole strips of it.
    const int extra = (kLanes - pivots % kLanes) % kLanes;
    lu_.reshape(rows + extra, columns + extra, pivots + extra, pivots + extra, least_pivot);
    const auto for_entries = [&](int strip, int first_row, const auto& visit) {
      const int first = strip * kLanes - extra;
      for (int row = first_row; row < rows + extra; ++row) {
        if (lu_.order[row] < extra) continue;
        double* own = lu_.at(strip, row);
        const std::ptrdiff_t start = static_cast<std::ptrdiff_t>(lu_.order[row] - extra) * columns + first;
        for (int lane = std::max(0, -first); lane < std::min(kLanes, columns - first); ++lane) {
          for (int a = 0; a < Parts; ++a) visit(own[a * kLanes + lane], matrix[(start + lane) * Parts + a]);
        }
      }
    };
    for (int i = 0; i < extra; ++i) lu_.at(0, i)[i] = 1;
    lu_.eliminate([&](int strip) { for_entries(strip, 0, [](double& own, double given) { own = given; }); });
    for (int strip = (pivots + extra) / kLanes; strip * kLanes < columns + extra; ++strip)
      for_entries(strip, pivots + extra, [](double own, double& given) { given = own; });
  }

 private:
  StripLu<Parts> lu_;
};

CarriedVectors* new_vectors(const Bar& bar) {
  if (bar.parts == 1) return new StripVectors<1>(bar);
  if (bar.parts == 2) return new StripVectors<2>(bar);
  return new StripVectors<4>(bar);
}

Eliminator* new_eliminator(int parts) {
  if (parts == 1) return new StripEliminator<1>;
  return new StripEliminator<2>;
}

}  // namespace mfss::bars::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::bars {

HWY_EXPORT(new_vectors);
HWY_EXPORT(new_eliminator);

std::unique_ptr<CarriedVectors> make_vectors(const Bar& bar) {
  return std::unique_ptr<CarriedVectors>(HWY_DYNAMIC_DISPATCH(new_vectors)(bar));
}

std::unique_ptr<Eliminator> make_eliminator(int parts) {
  return std::unique_ptr<Eliminator>(HWY_DYNAMIC_DISPATCH(new_eliminator)(parts));
}

}  // namespace mfss::bars
#endif
