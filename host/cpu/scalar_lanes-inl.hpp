// A SIMD vector of real or of complex numbers, so that a kernel is written once for both. Highway includes this once
// for each instruction set.
#if defined(MFSS_CPU_SCALAR_LANES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MFSS_CPU_SCALAR_LANES_INL_HPP
#undef MFSS_CPU_SCALAR_LANES_INL_HPP
#else
#define MFSS_CPU_SCALAR_LANES_INL_HPP
#endif

#include <complex>

#include "host/cpu/register_tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace mfss::cpu::HWY_NAMESPACE {

/// `load`, `store`, `get` and `set` are for a block's column, as host/cpu/front_kernels.hpp lays it out. The `_plain`
/// ones are for an ordinary array of T.
template <typename T>
struct ScalarLanes {
  static constexpr int kParts = 1;
  using Tag = RegisterTile<T>::Tag;
  using Vector = hn::Vec<Tag>;

  static HWY_INLINE Vector load(const T* from) { return hn::Load(Tag(), from); }
  static HWY_INLINE void store(Vector value, T* to) { hn::Store(value, Tag(), to); }
  static HWY_INLINE Vector load_plain(const T* from) { return load(from); }
  static HWY_INLINE void store_plain(Vector value, T* to) { store(value, to); }
  static HWY_INLINE T get(const T* column, int lane) { return column[lane]; }
  static HWY_INLINE void set(T* column, int lane, T value) { column[lane] = value; }

  static HWY_INLINE Vector all(T value) { return hn::Set(Tag(), value); }
  static HWY_INLINE Vector conjugate(Vector a) { return a; }
  static HWY_INLINE Vector add(Vector a, Vector b) { return a + b; }
  static HWY_INLINE Vector subtract(Vector a, Vector b) { return a - b; }
  static HWY_INLINE Vector times(Vector a, Vector b) { return a * b; }
  static HWY_INLINE Vector scaled(Vector a, T factor) { return a * all(factor); }
  /// c + a·b and c − a·b.
  static HWY_INLINE Vector add_product(Vector a, Vector b, Vector c) { return hn::MulAdd(a, b, c); }
  static HWY_INLINE Vector subtract_product(Vector a, Vector b, Vector c) { return hn::NegMulAdd(a, b, c); }
  static HWY_INLINE Vector sum_of_lanes(Vector a) { return hn::SumOfLanes(Tag(), a); }
  static HWY_INLINE T first_lane(Vector a) { return hn::GetLane(a); }
  static HWY_INLINE Vector magnitude(Vector a) { return hn::Abs(a); }
};

template <typename Real>
struct ScalarLanes<std::complex<Real>> {
  static constexpr int kParts = 2;
  using T = std::complex<Real>;
  using Part = ScalarLanes<Real>;
  using Tag = Part::Tag;
  static constexpr int kLanes = hn::MaxLanes(Tag());
  struct Vector {
    Part::Vector re, im;
  };

  static HWY_INLINE const Real* parts(const T* values) { return reinterpret_cast<const Real*>(values); }
  static HWY_INLINE Real* parts(T* values) { return reinterpret_cast<Real*>(values); }

  static HWY_INLINE Vector load(const T* from) { return {Part::load(parts(from)), Part::load(parts(from) + kLanes)}; }
  static HWY_INLINE void store(Vector value, T* to) {
    Part::store(value.re, parts(to));
    Part::store(value.im, parts(to) + kLanes);
  }
  static HWY_INLINE Vector load_plain(const T* from) {
    Vector value;
    hn::LoadInterleaved2(Tag(), parts(from), value.re, value.im);
    return value;
  }
  static HWY_INLINE void store_plain(Vector value, T* to) {
    hn::StoreInterleaved2(value.re, value.im, Tag(), parts(to));
  }
  static HWY_INLINE T get(const T* column, int lane) { return {parts(column)[lane], parts(column)[kLanes + lane]}; }
  static HWY_INLINE void set(T* column, int lane, T value) {
    parts(column)[lane] = value.real();
    parts(column)[kLanes + lane] = value.imag();
  }

  static HWY_INLINE Vector all(T value) { return {Part::all(value.real()), Part::all(value.imag())}; }
  static HWY_INLINE Vector conjugate(Vector a) { return {a.re, hn::Neg(a.im)}; }
  static HWY_INLINE Vector add(Vector a, Vector b) { return {a.re + b.re, a.im + b.im}; }
  static HWY_INLINE Vector subtract(Vector a, Vector b) { return {a.re - b.re, a.im - b.im}; }
  static HWY_INLINE Vector times(Vector a, Vector b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
  }
  static HWY_INLINE Vector scaled(Vector a, Real factor) {
    return {Part::scaled(a.re, factor), Part::scaled(a.im, factor)};
  }
  static HWY_INLINE Vector add_product(Vector a, Vector b, Vector c) {
    return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
            hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
  }
  static HWY_INLINE Vector subtract_product(Vector a, Vector b, Vector c) {
    return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, c.re)),
            hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, c.im))};
  }
  static HWY_INLINE Vector sum_of_lanes(Vector a) { return {Part::sum_of_lanes(a.re), Part::sum_of_lanes(a.im)}; }
  static HWY_INLINE T first_lane(Vector a) { return {hn::GetLane(a.re), hn::GetLane(a.im)}; }
  /// The larger of the two parts, which is as good as |a| for finding the huge ones.
  static HWY_INLINE Part::Vector magnitude(Vector a) { return hn::Max(hn::Abs(a.re), hn::Abs(a.im)); }
};

}  // namespace mfss::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
