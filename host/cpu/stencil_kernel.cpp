#include "host/cpu/stencil.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "host/base/simd_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/cpu/stencil_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Tag>;
constexpr std::size_t kLanes = hn::MaxLanes(Tag());
constexpr int kRegisters = kLanes == 8 || HWY_ARCH_ARM ? 32 : 16;

int lanes() { return kLanes; }
const char* name() { return hwy::TargetName(HWY_TARGET); }

/// What joins the pieces of a folded row into a ring.
struct Ring {
  explicit Ring(const FoldedLayout& layout) {
    const int pieces = std::min(layout.size, layout.pieces);
    std::array<std::int64_t, kLanes> before{};
    std::array<std::int64_t, kLanes> after{};
    std::array<std::int64_t, kLanes> opposite{};
    std::array<double, kLanes> site{};
    for (int lane = 0; lane < layout.lanes; ++lane) {
      const int piece = lane % layout.pieces;
      before[lane] = lane - piece + (piece + pieces - 1) % pieces;
      after[lane] = lane - piece + (piece + 1) % pieces;
      opposite[lane] = (lane + layout.pieces) % layout.lanes;
      site[lane] = piece < layout.long_pieces ? 1 : 0;
    }
    is_site = hn::LoadU(Tag(), site.data()) > hn::Zero(Tag());
    other_half = hn::SetTableIndices(Tag(), opposite.data());
    piece_before = hn::SetTableIndices(Tag(), before.data());
    piece_after = hn::SetTableIndices(Tag(), after.data());
  }

  decltype(hn::SetTableIndices(Tag(), static_cast<const std::int64_t*>(nullptr))) piece_before{}, piece_after{},
      other_half{};
  hn::Mask<Tag> is_site{};  ///< in a row's last vector
};

/// Hides how a pointer was computed. The compiler then addresses a row as pointer + constant, which x86 fuses with the
/// arithmetic, instead of pointer + index, which it does not.
template <typename T>
HWY_INLINE T* opaque(T* pointer) {
  asm("" : "+r"(pointer));
  return pointer;
}

/// The arrays of a segment, each at the start of its plane.
struct Planes {
  [[nodiscard]] Planes from(std::size_t row) const {
    return {x, opaque(below + row), opaque(above + row), opaque(diagonal + row), opaque(out + row)};
  }

  const double *x, *below, *above, *diagonal;
  double* out;
};

HWY_INLINE Vector load(const double* from) { return hn::Load(Tag(), from); }

// x₊ = s·Hx − x₋ in seven operations. Reads 24 and writes 8 bytes a site. `in_plane` sums the four neighbours there.
template <bool Seam>
HWY_INLINE Vector update(const Ring& ring, const Planes& p, std::size_t at, Vector scale, Vector centre,
                         Vector in_plane) {
  const Vector above = Seam ? hn::TableLookupLanes(load(p.above + at), ring.other_half) : load(p.above + at);
  const Vector across = hn::MulAdd(load(p.diagonal + at), centre, above) + load(p.below + at);
  return hn::MulSub(scale, in_plane + across, load(p.out + at));
}

/// Rows of `Vectors` vectors, so short that each stays in registers while it is needed.
template <int Vectors, bool Seam>
HWY_INLINE void short_rows(const Ring& ring, const Planes& p, std::size_t plane, std::size_t row, int rows, Vector s) {
  constexpr std::size_t kRow = Vectors * kLanes;
  std::array<Vector, Vectors> behind;
  std::array<Vector, Vectors> centre;
  const std::size_t row_behind = (row == 0 ? plane : row) - kRow;
#pragma GCC unroll 16
  for (int i = 0; i < Vectors; ++i) {
    behind[i] = load(p.x + row_behind + i * kLanes);
    centre[i] = load(p.x + row + i * kLanes);
  }
#pragma GCC unroll 3  // the three rows in registers then change roles with no moves
  for (; rows > 0; --rows) {
    const std::size_t next = row + kRow == plane ? 0 : row + kRow;
    const Vector ends = hn::IfThenElse(ring.is_site, centre[Vectors - 1], centre[std::max(Vectors - 2, 0)]);
    const Vector starts = hn::TableLookupLanes(centre[0], ring.piece_after);
    Vector left = hn::TableLookupLanes(ends, ring.piece_before);
    const Planes here = p.from(row);
    const double* row_ahead = opaque(p.x + next);
#pragma GCC unroll 16
    for (int i = 0; i < Vectors; ++i) {
      Vector right = i + 1 < Vectors ? centre[std::min(i + 1, Vectors - 1)] : starts;
      if (i + 2 == Vectors) right = hn::IfThenElse(ring.is_site, right, starts);
      const Vector ahead = load(row_ahead + i * kLanes);
      Vector result = update<Seam>(ring, here, i * kLanes, s, centre[i], (left + right) + (behind[i] + ahead));
      if (i + 1 == Vectors) result = hn::IfThenElseZero(ring.is_site, result);
      hn::Store(result, Tag(), here.out + i * kLanes);
      left = behind[i] = centre[i];
      centre[i] = ahead;
    }
    row = next;
  }
}

/// Rows of any length from two vectors up.
template <bool Seam>
HWY_INLINE void long_rows(const Ring& ring, const Planes& p, std::size_t plane, std::size_t row, int rows, Vector s,
                          std::size_t length) {
  std::size_t previous = (row == 0 ? plane : row) - length;
  for (; rows > 0; --rows) {
    const std::size_t next = row + length == plane ? 0 : row + length;
    const std::size_t last = length - kLanes;
    const Vector final = load(p.x + row + last);
    Vector centre = load(p.x + row);
    const Vector starts = hn::TableLookupLanes(centre, ring.piece_after);
    const Vector ends = hn::IfThenElse(ring.is_site, final, load(p.x + row + last - kLanes));
    Vector left = hn::TableLookupLanes(ends, ring.piece_before);
    const auto site = [&](std::size_t i, Vector right) HWY_ATTR {
      return update<Seam>(ring, p, row + i, s, centre,
                          (left + right) + (load(p.x + previous + i) + load(p.x + next + i)));
    };
    std::size_t i = 0;
#pragma GCC unroll 2
    for (; i + kLanes < last; i += kLanes) {
      const Vector right = load(p.x + row + i + kLanes);
      hn::Store(site(i, right), Tag(), p.out + row + i);
      left = centre;
      centre = right;
    }
    hn::Store(site(i, hn::IfThenElse(ring.is_site, final, starts)), Tag(), p.out + row + i);
    left = centre;
    centre = final;
    hn::Store(hn::IfThenElseZero(ring.is_site, site(last, starts)), Tag(), p.out + row + last);
    previous = row;
    row = next;
  }
}

/// Finds the instance for the layout's row length; zero stands for any length.
template <int Vectors>
void run(const FoldedLayout& layout, std::span<const Segment> segments, const double* scales, const double* diagonal,
         double* even, double* odd) {
  if constexpr (Vectors > 0) {
    if (layout.vectors != Vectors) return run<Vectors - 1>(layout, segments, scales, diagonal, even, odd);
  }
  const Ring ring(layout);
  const std::size_t plane = layout.plane_length();
  for (const Segment& segment : segments) {
    const double* x = segment.step % 2 == 0 ? even : odd;
    double* out = segment.step % 2 == 0 ? odd : even;
    Planes p{x + segment.plane, x + segment.below, x + segment.above, diagonal + segment.plane, out + segment.plane};
    const Vector scale = hn::Set(Tag(), scales[segment.step]);
    const auto rows = [&]<bool Seam>() HWY_ATTR {
      if constexpr (Vectors > 0) {
        short_rows<Vectors, Seam>(ring, p, plane, segment.first_row, segment.rows, scale);
      } else {
        long_rows<Seam>(ring, p, plane, segment.first_row, segment.rows, scale, layout.row_length());
      }
    };
    if (segment.seam < 0) std::swap(p.below, p.above);  // only their sum counts
    if (segment.seam == 0) {
      rows.template operator()<false>();
    } else {
      rows.template operator()<true>();
    }
  }
}

void run_any(const FoldedLayout& layout, std::span<const Segment> segments, const double* scales,
             const double* diagonal, double* even, double* odd) {
  run<(kRegisters - 8) / 2>(layout, segments, scales, diagonal, even, odd);
}

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mfss::cpu {

HWY_EXPORT(lanes);
HWY_EXPORT(name);
HWY_EXPORT(run_any);

int simd_lanes() { return HWY_DYNAMIC_DISPATCH(lanes)(); }
const char* simd_name() { return HWY_DYNAMIC_DISPATCH(name)(); }

void run_segments(const FoldedLayout& layout, std::span<const Segment> segments, const double* scales,
                  const double* diagonal, double* even, double* odd) {
  HWY_DYNAMIC_DISPATCH(run_any)(layout, segments, scales, diagonal, even, odd);
}

}  // namespace mfss::cpu
#endif
