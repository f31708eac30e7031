// `float` and `double` as number types. Packs and dual numbers offer the same functions, so that an
// algorithm is written once: a comparison gives a mask, and `select` takes the place of a branch.
#pragma once

#include <shoal/kernels/config.hpp>

namespace shoal::kernel {

template <class T> struct Limits;
template <> struct Limits<float> {
  using Bits = u32;
  static constexpr float epsilon = 0x1p-23F;
  static constexpr float huge = 0x1p126F;
  static constexpr int mantissa_bits = 23;
  static constexpr int exponent_bits = 8;
};
template <> struct Limits<double> {
  using Bits = u64;
  static constexpr double epsilon = 0x1p-52;
  static constexpr double huge = 0x1p1022;
  static constexpr int mantissa_bits = 52;
  static constexpr int exponent_bits = 11;
};

template <class T>
concept Scalar = requires { typename Limits<T>::Bits; };

template <class V> struct Traits {
  using Real = typename V::Real; ///< `float` or `double`.
  using Lane = typename V::Lane; ///< One member's share.
  using Wide = typename V::Wide; ///< The same in double precision.
  using Mask = typename V::Mask;
  static constexpr int lanes = V::lanes;
};
template <Scalar T> struct Traits<T> {
  using Real = T;
  using Lane = T;
  using Wide = double;
  using Mask = bool;
  static constexpr int lanes = 1;
};

/// A scalar or a pack: no dual number.
template <class V>
concept Plain = Scalar<typename Traits<V>::Lane>;
template <class V>
concept Fusing = Plain<V> && SHOAL_FUSES == 1;

template <class V> using RealOf = typename Traits<V>::Real;
template <class V> using MaskOf = typename Traits<V>::Mask;
template <class V> constexpr RealOf<V> epsilon = Limits<RealOf<V>>::epsilon;
template <class V> constexpr RealOf<V> huge = Limits<RealOf<V>>::huge;

template <class To, class From> SHOAL_FN To bit_cast(From from) {
#if defined(__CUDACC__)
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
#else
  return __builtin_bit_cast(To, from);
#endif
}

SHOAL_FN double not_a_number() { return bit_cast<double>(0x7FF8000000000000ULL); }

/// A mask that is known at compile time to hold in every lane.
struct Always {};
template <class V> SHOAL_FN V select(Always, const V& a, const V&) { return a; }
template <class M> SHOAL_FN M operator&&(Always, M mask) { return mask; }

template <Scalar T> SHOAL_FN T select(bool mask, T a, T b) { return mask ? a : b; }
SHOAL_FN bool any(bool mask) { return mask; }
template <Scalar T> SHOAL_FN T lane(T v, int) { return v; }
SHOAL_FN bool lane(bool mask, int) { return mask; }
SHOAL_FN u64 lane_bits(bool mask) { return mask ? 1 : 0; }
#if defined(__CUDA_ARCH__)
SHOAL_FN int first_lane(u64) { return 0; }
SHOAL_FN int count_lanes(u64 bits) { return static_cast<int>(bits); }
#else
SHOAL_FN int first_lane(u64 bits) { return __builtin_ctzl(bits); }
SHOAL_FN int count_lanes(u64 bits) { return __builtin_popcountl(bits); }
#endif
template <Scalar T> SHOAL_FN void set_lane(T& v, int, T value) { v = value; }

// The functions that come from the devices' libraries; `elementary.hpp` has the others.
// clang-format off
#if SHOAL_FUSES
#define SHOAL_UNARY_LIBM(X) X(erf) X(erfc)
#define SHOAL_BINARY_LIBM(X)
#else
#define SHOAL_UNARY_LIBM(X) \
  X(erf) X(erfc) X(sin) X(cos) X(tan) X(asin) X(acos) X(atan) X(sinh) X(cosh) X(tanh) X(asinh) X(acosh) X(atanh) \
  X(exp) X(expm1) X(log) X(log10) X(log1p)
#define SHOAL_BINARY_LIBM(X) X(pow) X(atan2)
#endif
// clang-format on

#define SHOAL_SCALAR_UNARY(name) \
  SHOAL_FN float name(float a) { return SHOAL_LIBM(name##f)(a); } \
  SHOAL_FN double name(double a) { return SHOAL_LIBM(name)(a); }
#define SHOAL_SCALAR_BINARY(name) \
  SHOAL_FN float name(float a, float b) { return SHOAL_LIBM(name##f)(a, b); } \
  SHOAL_FN double name(double a, double b) { return SHOAL_LIBM(name)(a, b); }
SHOAL_UNARY_LIBM(SHOAL_SCALAR_UNARY)
SHOAL_SCALAR_UNARY(sqrt)
SHOAL_SCALAR_UNARY(floor)
SHOAL_SCALAR_UNARY(tgamma)
SHOAL_SCALAR_UNARY(lgamma)
SHOAL_BINARY_LIBM(SHOAL_SCALAR_BINARY)

SHOAL_FN float abs(float a) { return SHOAL_LIBM(fabsf)(a); }
SHOAL_FN double abs(double a) { return SHOAL_LIBM(fabs)(a); }

// Without the instruction, libm's exact emulation would be a hundred times slower.
#if !SHOAL_FUSES
template <Scalar T> SHOAL_FN T fma(T a, T b, T c) { return a * b + c; }
#else
SHOAL_FN float fma(float a, float b, float c) { return SHOAL_LIBM(fmaf)(a, b, c); }
SHOAL_FN double fma(double a, double b, double c) { return SHOAL_LIBM(fma)(a, b, c); }
#endif

/// Applies `change` to the bit pattern.
template <Scalar T, class Change> SHOAL_FN T map_bits(T v, const Change& change) {
  return bit_cast<T>(change(bit_cast<typename Limits<T>::Bits>(v)));
}
template <Scalar T, class Change> SHOAL_FN T map_bits(T a, T b, const Change& change) {
  using Bits = typename Limits<T>::Bits;
  return bit_cast<T>(change(bit_cast<Bits>(a), bit_cast<Bits>(b)));
}

} // namespace shoal::kernel
