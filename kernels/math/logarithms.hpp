// Logarithms, powers and the inverse hyperbolic functions. `elementary.hpp` says what all such functions have in
// common.
#pragma once

#include <shoal/kernels/math/exponentials.hpp>

namespace shoal::kernel {
namespace detail {

/// A positive normal number as 2^k (1 + f), with 1 + f between the roots of 1/2 and 2. The logarithm of 1 + f is twice
/// the inverse hyperbolic tangent of s = f/(2 + f).
template <class V> struct LogarithmParts {
  using Bits = BitsOf<V>;
  static constexpr int digits = mantissa_bits<V>;
  static constexpr Bits root_half = is_double<V> ? static_cast<Bits>(0x3FE6A09E667F3BCDULL) : 0x3F3504F3U;
  static constexpr Bits shift = RoughLog<V>::one - root_half;
  static constexpr Bits whole_numbers = static_cast<Bits>(exponent_bias<V> + digits) << digits;
  static constexpr Bits fraction = (Bits{1} << digits) - 1;

  V k, f;

  SHOAL_FN explicit LogarithmParts(const V& x)
      : k(map_bits(x, [](auto bits) SHOAL_LAMBDA { return (bits + shift) >> digits | whole_numbers; }) -
          V(1 / epsilon<V> + exponent_bias<V>)),
        f(map_bits(x, [](auto bits) SHOAL_LAMBDA { return ((bits + shift) & fraction) + root_half; }) - V(1)) {}

  [[nodiscard]] SHOAL_FN V logarithm() const {
    const V s = f / (f + V(2));
    const V z = s * s;
    V series;
    if constexpr (is_double<V>)
      series = polynomial(z, 0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
                          0.18182889455674947, 0.15331710618210773, 0.14616585424888623);
    else series = polynomial(z, 0.66666687, 0.39988777, 0.29580054);
    return fma(k, ln2<V>().high, f) + fma(s, fma(z, series, -f), k * ln2<V>().low);
  }

  /// With eleven more bits, which a power's exponent may use up.
  [[nodiscard]] SHOAL_FN Twofold<V> precise_logarithm() const {
    const V reciprocal = V(1) / (f + V(2));
    const V s = f * reciprocal;
    const V s_low = fma(-s, f, fma(V(-2), s, f)) * reciprocal;
    const Twofold<V> square = exact_product(s, s);
    const V& z = square.high;
    Twofold<V> cube = exact_product(s, z);
    cube.low = fma(s, square.low, cube.low);
    V series;
    if constexpr (is_double<V>)
      series = polynomial(z, 0.4, 0.28571428571429364, 0.22222222221655885, 0.18181818335392802, 0.1538459496251843,
                          0.1333480469384731, 0.11706236339491206, 0.11723178623876518);
    else series = polynomial(z, 0.40000015, 0.28562236, 0.23048238);
    const V factor = fma(z, series, V(2.0 / 3));
    const V factor_low = fma(z, series, V(2.0 / 3) - factor) + by_precision<V>(3.700743415417188e-17, -1.9868216e-08);
    const Twofold<V> tail = product<V>({factor, factor_low}, cube);
    const Twofold<V> head = ordered_sum(k * ln2<V>().high, s + s);
    const Twofold<V> sum = ordered_sum(head.high, tail.high);
    const V lows = fma(s_low + s_low, fma(z, z, z) + V(1), fma(k, ln2<V>().low, tail.low));
    return {sum.high, (head.low + lows) + sum.low};
  }
};

template <class V> SHOAL_FN MaskOf<V> is_positive_and_normal(const V& x) {
  return x >= V(1 / huge<V>) && x < infinity<V>();
}

/// Of a subnormal number too.
template <class V> SHOAL_FN LogarithmParts<V> parts_of_any_size(const V& x) {
  const MaskOf<V> subnormal = x < V(1 / huge<V>);
  LogarithmParts<V> parts(select(subnormal, x * V(1 / epsilon<V>), x));
  assign(subnormal, parts.k, parts.k - V(mantissa_bits<V>));
  return parts;
}

/// `value` where x is positive and finite, and elsewhere the logarithm of x.
template <class V> SHOAL_FN V unless_singular(const V& x, const V& value) {
  const V singular = select(x < V(0), undefined<V>(), select(x == V(0), -infinity<V>(), x));
  return select(x > V(0) && x < infinity<V>(), value, singular);
}

template <class V> SHOAL_PURE_FN V unusual_logarithm(V x) {
  return unless_singular(x, parts_of_any_size(x).logarithm());
}

/// The logarithm of 2^k times a sum.
template <class V> SHOAL_FN V logarithm_of_sum(const Twofold<V>& x, const V& k) {
  LogarithmParts<V> parts(x.high);
  parts.k = parts.k + k;
  const Twofold<V> leading = parts.precise_logarithm();
  const V ratio = x.low / x.high;
  return unless_singular(x.high, leading.high + (leading.low + fma(ratio * V(-0.5), ratio, ratio)));
}

/// log(x + sqrt(x^2 + offset)), for an x that is not negative and an offset of 1 or -1.
template <class V> SHOAL_FN V area_function(const V& x, const V& offset) {
  const MaskOf<V> large = x > V(1 / epsilon<V>);
  const Twofold<V> root = root_of_square(V(1), x, offset);
  const Twofold<V> sum = exact_sum(root.high, x);
  const Twofold<V> whole = ordered_sum(sum.high, sum.low + root.low);
  return logarithm_of_sum<V>({select(large, x, whole.high), select(large, V(0), whole.low)}, flag<V>(large));
}

/// The parts of y times a logarithm, with all its digits.
template <class V> SHOAL_FN ExponentParts<V> parts_of_product(const V& y, const Twofold<V>& logarithm) {
  const Twofold<V> exponent = exact_product(y, logarithm.high);
  ExponentParts<V> parts(exponent.high);
  parts.r = parts.exact + fma(-parts.k, ln2<V>().low, fma(y, logarithm.low, exponent.low));
  return parts;
}

/// The cases of the C standard's `pow`.
template <class V> SHOAL_PURE_FN V unusual_power(V x, V y) {
  const V size = abs(x);
  const Twofold<V> logarithm = parts_of_any_size(size).precise_logarithm();
  const ExponentParts<V> parts = parts_of_product(y, logarithm);
  V power = scaled(parts.mantissa(), parts.k);
  assign(y * logarithm.high > V(largest_exponent<V>), power, infinity<V>());
  assign(y * logarithm.high < V(-largest_exponent<V>), power, V(0));
  assign(size == V(0), power, select(y > V(0), V(0), infinity<V>()));
  assign(size == infinity<V>(), power, select(y > V(0), infinity<V>(), V(0)));
  assign(size == V(1), power, V(1));
  const MaskOf<V> whole = floor(y) == y;
  const V half = y * V(0.5);
  assign(whole && floor(half) != half, power, times_sign(power, x));
  // NOLINTNEXTLINE(misc-redundant-expression): only a NaN differs from itself.
  assign(x != x || y != y || (x < V(0) && size < infinity<V>() && !whole), power, undefined<V>());
  return select(y == V(0) || x == V(1), V(1), power);
}

} // namespace detail

template <Fusing V> SHOAL_FN V log(const V& x) {
  using namespace detail;
  V value = LogarithmParts<V>(x).logarithm();
  if (__builtin_expect(any(!is_positive_and_normal(x)), 0)) value = unusual_logarithm(x);
  return value;
}

template <Fusing V> SHOAL_FN V pow(const V& x, const V& y) {
  using namespace detail;
  const Twofold<V> logarithm = LogarithmParts<V>(x).precise_logarithm();
  const ExponentParts<V> parts = parts_of_product(y, logarithm);
  V value = parts.mantissa() * power_of_two(parts.k);
  if (__builtin_expect(any(!(is_positive_and_normal(x) && abs(parts.k) < V(exponent_bias<V> - 2))), 0))
    value = unusual_power(x, y);
  return value;
}

template <Fusing V> SHOAL_FN V log10(const V& x) {
  using namespace detail;
  const Twofold<V> per_ln10{V(0.4342944819032518), by_precision<V>(1.098319650216765e-17, -1.010305e-08)};
  return unless_singular(x, product(parts_of_any_size(x).precise_logarithm(), per_ln10).rounded());
}

template <Fusing V> SHOAL_FN V log1p(const V& x) { return detail::logarithm_of_sum(detail::exact_sum(V(1), x), V(0)); }

template <Fusing V> SHOAL_FN V asinh(const V& x) { return detail::times_sign(detail::area_function(abs(x), V(1)), x); }

template <Fusing V> SHOAL_FN V acosh(const V& x) {
  return select(x < V(1), detail::undefined<V>(), detail::area_function(x, V(-1)));
}

/// Half the logarithm of 1 + 2x/(1 - x).
template <Fusing V> SHOAL_FN V atanh(const V& x) {
  using namespace detail;
  const V size = abs(x);
  const Twofold<V> excess = quotient<V>({size + size, V(0)}, ordered_sum(V(1), -size));
  const Twofold<V> sum = exact_sum(V(1), excess.high);
  return times_sign(V(0.5) * logarithm_of_sum<V>({sum.high, sum.low + excess.low}, V(0)), x);
}

} // namespace shoal::kernel
