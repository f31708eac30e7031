// The exponential and the hyperbolic functions. `elementary.hpp` says what all such functions have in common.
#pragma once

#include <shoal/kernels/math/twofold.hpp>

namespace shoal::kernel {
namespace detail {

/// For a whole k that is the exponent of a normal number.
template <class V> SHOAL_FN V power_of_two(const V& k) {
  return map_bits(k + V(rounding_shift<V> + exponent_bias<V>),
                  [](auto bits) SHOAL_LAMBDA { return bits << mantissa_bits<V>; });
}

/// x 2^k, rounded once, for an x near 1. The power may itself be out of range, so it comes in two factors.
template <class V> SHOAL_FN V scaled(const V& x, const V& k) {
  if constexpr (requires { scale_exponent(x, k); }) {
    return scale_exponent(x, k);
  } else {
    const V biased = k + V(rounding_shift<V> + 2 * exponent_bias<V>);
    return x * map_bits(biased, [](auto bits) SHOAL_LAMBDA { return bits >> 1 << mantissa_bits<V>; }) *
           map_bits(biased, [](auto bits) SHOAL_LAMBDA { return (bits - (bits >> 1)) << mantissa_bits<V>; });
  }
}

/// Beyond this, the exponential is zero or infinite.
template <class V> constexpr RealOf<V> largest_exponent = is_double<V> ? 750 : 105;
/// Beyond this, it is lost in a sum with 1.
template <class V> constexpr RealOf<V> negligible_exponent = is_double<V> ? 40 : 20;

/// A NaN stays one.
template <class V> SHOAL_FN V clamped(const V& x, RealOf<V> least, RealOf<V> most) {
  return lesser(V(most), greater(V(least), x));
}

/// x = k ln 2 + r, with r within half of ln 2. Before its last rounding, r is `exact` minus k times the low part of
/// ln 2.
template <class V> struct ExponentParts {
  V k, exact, r;

  SHOAL_FN explicit ExponentParts(const V& x)
      : k(fma(x, V(1.4426950408889634), V(rounding_shift<V>)) - V(rounding_shift<V>)), exact(fma(-k, ln2<V>().high, x)),
        r(fma(-k, ln2<V>().low, exact)) {}

  /// (cosh r - 1)/r^2
  [[nodiscard]] SHOAL_FN V even() const {
    if constexpr (is_double<V>)
      return polynomial(r * r, 0.5000000000000001, 0.041666666666623824, 0.0013888888917367081, 2.4801521057868204e-05,
                        2.7620201591031547e-07);
    else return polynomial(r * r, 0.5, 0.041666463, 0.0013933731);
  }
  /// (sinh r - r)/r^3
  [[nodiscard]] SHOAL_FN V odd() const {
    if constexpr (is_double<V>)
      return polynomial(r * r, 0.16666666666666669, 0.008333333333330039, 0.00019841269863171557,
                        2.7557268276905696e-06, 2.5100472505694996e-08);
    else return polynomial(r * r, 0.16666631, 0.008357248);
  }

  /// e^r
  [[nodiscard]] SHOAL_FN V mantissa() const { return fma(r * r, fma(r, odd(), even()), r) + V(1); }
};

/// (e^x + sign e^-x)/2, for an x that is not negative.
template <class V> SHOAL_FN V hyperbolic(const V& x, const V& sign) {
  const ExponentParts<V> parts(lesser(V(largest_exponent<V>), x));
  const V falling = sign * power_of_two(V(-2) * lesser(V(negligible_exponent<V>), parts.k));
  // It is 2^(k-1) times a cosh r + b sinh r.
  const Twofold<V> a = ordered_sum(V(1), falling);
  const V b = V(1) - falling;
  const V& r = parts.r;
  const V tail = fma(r * r, fma(b * r, parts.odd(), a.high * parts.even()), fma(-b * parts.k, ln2<V>().low, a.low));
  return scaled(fma(b, parts.exact, a.high) + tail, parts.k - V(1));
}

} // namespace detail

template <Fusing V> SHOAL_FN V exp(const V& x) {
  using namespace detail;
  const ExponentParts<V> parts(clamped(x, -largest_exponent<V>, largest_exponent<V>));
  return scaled(parts.mantissa(), parts.k);
}

template <Fusing V> SHOAL_FN V expm1(const V& x) {
  using namespace detail;
  const ExponentParts<V> parts(clamped(x, -negligible_exponent<V>, largest_exponent<V>));
  const V& r = parts.r;
  const V one = power_of_two(-lesser(V(2 * negligible_exponent<V>), parts.k));
  const V tail = fma(r * r, fma(r, parts.odd(), parts.even()), -parts.k * ln2<V>().low);
  return scaled(((V(1) - one) + parts.exact) + tail, parts.k);
}

template <Fusing V> SHOAL_FN V sinh(const V& x) { return detail::times_sign(detail::hyperbolic(abs(x), V(-1)), x); }
template <Fusing V> SHOAL_FN V cosh(const V& x) { return detail::hyperbolic(abs(x), V(1)); }

/// With |x| = k ln 2 + r and r positive, the addition theorem has no terms that cancel.
template <Fusing V> SHOAL_FN V tanh(const V& x) {
  using namespace detail;
  const V size = lesser(V(negligible_exponent<V> / 2), abs(x));
  const V k = floor(size * V(1.4426950408889634));
  const V r = fma(-k, ln2<V>().low, fma(-k, ln2<V>().high, size));
  const V z = r * r;
  V series;
  if constexpr (is_double<V>)
    series = polynomial(z, -0.3333333333333333, 0.13333333333330966, -0.05396825396589964, 0.02186948844419397,
                        -0.008863233667913464, 0.0035921056976220118, -0.001455663493259271, 0.0005891594251917958,
                        -0.00023614765220898045, 8.998903318243699e-05, -2.858663888054955e-05, 5.340300527537813e-06);
  else series = polynomial(z, -0.3333333, 0.13333257, -0.05394944, 0.021697719, -0.008135383, 0.0020805497);
  const V of_rest = fma(r * z, series, r);
  const V power = power_of_two(k + k);
  const V deficit = fma(of_rest, V(-2), V(2)) / fma(power - V(1), of_rest, power + V(1));
  return times_sign(select(k == V(0), of_rest, V(1) - deficit), x);
}

} // namespace shoal::kernel
