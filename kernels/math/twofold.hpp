// Numbers of twice the precision, as unevaluated sums (Dekker, Numerische Mathematik 18, 1971), and the other tools of
// the elementary functions. All of it needs a fused multiply-add.
#pragma once

#include <shoal/kernels/math/numbers.hpp>

namespace shoal::kernel::detail {

template <class V> struct Twofold {
  V high, low;

  [[nodiscard]] SHOAL_FN V rounded() const { return high + low; }
};

/// Exact if `large` is zero, or has no smaller exponent than `small`.
template <class V> SHOAL_FN Twofold<V> ordered_sum(const V& large, const V& small) {
  const V sum = large + small;
  return {sum, (large - sum) + small};
}

template <class V> SHOAL_FN Twofold<V> exact_sum(const V& a, const V& b) {
  const V sum = a + b;
  const V from_b = sum - a;
  return {sum, (a - (sum - from_b)) + (b - from_b)};
}

template <class V> SHOAL_FN Twofold<V> exact_product(const V& a, const V& b) {
  const V product = a * b;
  return {product, fma(a, b, -product)};
}

template <class V> SHOAL_FN Twofold<V> product(const Twofold<V>& a, const Twofold<V>& b) {
  const Twofold<V> leading = exact_product(a.high, b.high);
  return {leading.high, fma(a.low, b.high, fma(a.high, b.low, leading.low))};
}

template <class V> SHOAL_FN Twofold<V> quotient(const Twofold<V>& a, const Twofold<V>& b) {
  const V leading = a.high / b.high;
  return {leading, fma(-leading, b.low, fma(-leading, b.high, a.high) + a.low) / b.high};
}

/// The root of `sign` times x squared, plus `offset`.
template <class V> SHOAL_FN Twofold<V> root_of_square(const V& sign, const V& x, const V& offset) {
  const Twofold<V> square = exact_product(sign * x, x);
  const Twofold<V> sum = exact_sum(square.high, offset);
  const Twofold<V> whole = ordered_sum(sum.high, sum.low + square.low);
  const V root = sqrt(whole.high);
  return {root, select(root > V(0), (fma(-root, root, whole.high) + whole.low) / (root + root), V(0))};
}

template <class V> constexpr bool is_double = sizeof(RealOf<V>) == sizeof(double);

/// A constant that has a value for each precision.
template <class V> SHOAL_FN V by_precision(double wide, double narrow) {
  return V(static_cast<RealOf<V>>(is_double<V> ? wide : narrow));
}

/// Of the `Count` coefficients from `First` on. Its halves are independent, so the chain of operations is short.
template <int First, int Count, class V, int N> SHOAL_FN V estrin(const V& x, const double (&c)[N]) {
  if constexpr (Count == 1) {
    return V(static_cast<RealOf<V>>(c[First]));
  } else {
    constexpr int half = Count > 16 ? 16 : Count > 8 ? 8 : Count > 4 ? 4 : Count > 2 ? 2 : 1;
    V power = x;
    SHOAL_ALWAYS_UNROLL
    for (int k = 1; k < half; k *= 2) power = power * power;
    return fma(estrin<First + half, Count - half>(x, c), power, estrin<First, half>(x, c));
  }
}

/// c0 + c1 x + c2 x^2 + ... The largest term comes last, so that only one rounding is of its size.
template <class V, class... More> SHOAL_FN V polynomial(const V& x, double c0, More... more) {
  constexpr int others = sizeof...(More);
  const V first(static_cast<RealOf<V>>(c0));
  if constexpr (others == 0) {
    return first;
  } else if constexpr (others < 5) {
    return fma(polynomial(x, more...), x, first);
  } else {
    const double rest[] = {more...};
    return fma(estrin<0, others>(x, rest), x, first);
  }
}

/// A sum with this is rounded to a whole number, which then stands in its lowest bits.
template <class V> constexpr RealOf<V> rounding_shift = 1.5 / epsilon<V>;

template <class V> using BitsOf = typename Limits<RealOf<V>>::Bits;
template <class V> constexpr int mantissa_bits = Limits<RealOf<V>>::mantissa_bits;
template <class V> constexpr int exponent_bias = (1 << (Limits<RealOf<V>>::exponent_bits - 1)) - 1;
template <class V> constexpr BitsOf<V> sign_bit = ~(~BitsOf<V>{0} >> 1);

/// `value`, negated if the sign bit of `other` is set.
template <class V> SHOAL_FN V times_sign(const V& value, const V& other) {
  return map_bits(value, other, [](auto own, auto others) SHOAL_LAMBDA { return own ^ (others & sign_bit<V>); });
}

template <class V> SHOAL_FN V infinity() {
  return V(bit_cast<RealOf<V>>(static_cast<BitsOf<V>>(2 * exponent_bias<V> + 1) << mantissa_bits<V>));
}
template <class V> SHOAL_FN V undefined() { return V(static_cast<RealOf<V>>(not_a_number())); }

/// ln 2, with so few digits in its high part that a product with an exponent is exact.
template <class V> SHOAL_FN Twofold<V> ln2() {
  return {by_precision<V>(0x1.62e42fefa38p-1, 0x1.62e4p-1), by_precision<V>(5.497923018708371e-14, 1.4286068e-06)};
}

} // namespace shoal::kernel::detail
