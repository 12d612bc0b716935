#include "host/bars/transfer_kernel.hpp"

#include "host/base/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/bars/transfer_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "host/bars/strip_vectors-inl.hpp"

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
class StencilVectors final : public StripVectors<Parts> {
 public:
  explicit StencilVectors(const Bar& bar)
      : StripVectors<Parts>(2 * bar.sites, bar.sites, bar.sites, 2 * bar.sites),
        bar_(bar),
        hops_a_slice_(Parts == 1 ? 0 : bar.sites * bar.axes * Parts),
        diagonals_(kLongestInterval * bar.sites),
        hops_(kLongestInterval * hops_a_slice_) {
    for (int line = 0; line < bar.sites; line += bar.width) {
      for (int stride = bar.width; stride < bar.sites; stride *= bar.width) {
        const int x = line / stride % bar.width;
        for (const int step : {1, bar.width - 1}) beside_.push_back(line + ((x + step) % bar.width - x) * stride);
      }
    }
  }

  bool draw(std::int64_t first, int steps) override {
    for (std::ptrdiff_t i = 0; i < steps; ++i)
      bar_.draw(first + i, std::span(diagonals_).subspan(i * bar_.sites), std::span(hops_).subspan(i * hops_a_slice_));
    return true;
  }

 private:
  static constexpr std::ptrdiff_t kRow = Parts * kLanes;

  void carry(int first, int end, int steps) override {
    for (int strip = first; strip < end; ++strip) carry_one(strip, steps);
  }

  HWY_NOINLINE void carry_one(int strip, int steps) {
    const int sites = bar_.sites;
    double* const work = this->work();
    // The two halves swap their roles at each slice, and are to end as (ψ, ψ₋).
    const std::ptrdiff_t flip = steps % 2 == 0 ? 0 : sites * kRow;
    const auto place = [&](int row) { return work + row * kRow + (row < sites ? flip : -flip); };
    this->unpack(strip, place);
    const auto cross = slice_kernel<Parts>(bar_.axes, bar_.width);
    double* now = place(0);
    double* before = place(sites);
    for (std::ptrdiff_t slice = 0; slice < steps; ++slice, std::swap(now, before))
      cross(bar_.width, sites, beside_.data(), diagonals_.data() + slice * sites, hops_.data() + slice * hops_a_slice_,
            now, before);
    this->pack(strip, [&](int row) { return work + row * kRow; });
  }

  Bar bar_;
  std::ptrdiff_t hops_a_slice_;
  std::vector<double> diagonals_, hops_;
  std::vector<int> beside_;
};

/// So many of a plan's sums, for some strips that lie side by side and share the loads of the places and the factors.
/// With `Terms` = 0 the number of terms is known only now.
template <int Parts, int Strips, int Terms>
HWY_NOINLINE void add_up(int given_terms, int sums, const int* places, const double* factors, double* work) {
  const int terms = Terms == 0 ? given_terms : Terms;
  constexpr int kRow = Parts * kLanes;
  for (; sums > 0; --sums, places += terms + 1, factors += terms * Parts) {
    std::array<Row<Parts>, Strips> own;
#pragma GCC unroll 3
    for (Row<Parts>& sum : own) sum = Row<Parts>::zero();
#pragma GCC unroll 6
    for (int i = 0; i < terms; ++i) {
#pragma GCC unroll 3
      for (int s = 0; s < Strips; ++s)
        own[s].subtract(factors + i * Parts, 1, Row<Parts>::load(work + Strips * places[i] + s * kRow));
    }
    double* result = work + Strips * places[terms];
#pragma GCC unroll 3
    for (int s = 0; s < Strips; ++s) own[s].store(result + s * kRow);
  }
}

/// The last few periods lie in a ring, whose oldest gives way to the new one.
template <int Parts>
class PlannedVectors final : public StripVectors<Parts> {
 public:
  PlannedVectors(const Equations& equations, const StepPlan& plan)
      : StripVectors<Parts>(std::ssize(plan.state), plan.solutions, std::ssize(plan.state),
                            StripLu<Parts>::kGroup * (plan.oldest + 1) * plan.numbers),
        plan_(plan),
        values_(equations) {
    const int ring = plan.oldest + 1;
    for (int turn = 0; turn < ring; ++turn) {
      const auto offset = [&](StepPlan::Place place) {
        return ((turn + ring - place.age) % ring * plan.numbers + place.number) * Parts * kLanes;
      };
      std::ranges::transform(plan.places, std::back_inserter(places_.emplace_back()), offset);
      std::ranges::transform(plan.state, std::back_inserter(states_.emplace_back()), offset);
    }
  }

  bool draw(std::int64_t first, int steps) override {
    const double* values = values_.at(first, plan_.lead, steps);
    const std::size_t stride = plan_.factor_count * Parts;
    factors_.resize(std::max(factors_.size(), steps * stride));
    for (int i = 0; i < steps; ++i) {
      if (!plan_.find_factors(values + i * values_.stride(), factors_.data() + i * stride)) return false;
    }
    return true;
  }

 private:
  void carry(int first, int end, int steps) override { carry_together<StripLu<Parts>::kGroup>(first, end, steps); }

  template <int Strips>
  void carry_together(int first, int end, int steps) {
    if constexpr (Strips > 1) {
      if (end - first < Strips) return carry_together<Strips - 1>(first, end, steps);
    }
    double* const work = this->work();
    const auto place = [work](int strip, const std::vector<int>& state) {
      return
          [start = work + strip * Parts * kLanes, rows = state.data()](int row) { return start + Strips * rows[row]; };
    };
    for (int strip = 0; strip < Strips; ++strip) this->unpack(first + strip, place(strip, states_[0]));
    const double* factors = factors_.data();
    for (int step = 0; step < steps; ++step) {
      const int* places = places_[step % places_.size()].data();
      for (const auto [terms, sums] : plan_.runs) {
        // Most sites have two neighbours, or those of the cubic lattice.
        (terms == 2   ? add_up<Parts, Strips, 2>
         : terms == 6 ? add_up<Parts, Strips, 6>
                      : add_up<Parts, Strips, 0>)(terms, sums, places, factors, work);
        places += sums * (terms + 1);
        factors += sums * terms * Parts;
      }
    }
    for (int strip = 0; strip < Strips; ++strip)
      this->pack(first + strip, place(strip, states_[steps % states_.size()]));
  }

  const StepPlan& plan_;
  RecentValues values_;
  std::vector<std::vector<int>> places_, states_;  ///< for each turn of the ring
  std::vector<double> factors_;
};

CarriedVectors* new_stencil_vectors(const Bar& bar) {
  if (bar.parts == 1) return new StencilVectors<1>(bar);
  if (bar.parts == 2) return new StencilVectors<2>(bar);
  return new StencilVectors<4>(bar);
}

CarriedVectors* new_planned_vectors(const Equations& equations, const StepPlan& plan) {
  if (plan.parts == 1) return new PlannedVectors<1>(equations, plan);
  return new PlannedVectors<2>(equations, plan);
}

}  // namespace mfss::bars::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::bars {

HWY_EXPORT(new_stencil_vectors);
HWY_EXPORT(new_planned_vectors);

std::unique_ptr<CarriedVectors> make_vectors(const Bar& bar) {
  return std::unique_ptr<CarriedVectors>(HWY_DYNAMIC_DISPATCH(new_stencil_vectors)(bar));
}

std::unique_ptr<CarriedVectors> make_vectors(const Equations& equations, const StepPlan& plan) {
  return std::unique_ptr<CarriedVectors>(HWY_DYNAMIC_DISPATCH(new_planned_vectors)(equations, plan));
}

}  // namespace mfss::bars
#endif
