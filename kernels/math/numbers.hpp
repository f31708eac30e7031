// Functions that follow from the basic ones, for every number type.
#pragma once

#include <shoal/kernels/math/array.hpp>
#include <shoal/kernels/math/scalar.hpp>

namespace shoal::kernel {

/// The smaller of two numbers; `b` if either is NaN.
template <class V> SHOAL_FN V lesser(const V& a, const V& b) { return select(a < b, a, b); }
template <class V> SHOAL_FN V greater(const V& a, const V& b) { return select(a > b, a, b); }

// NOLINTBEGIN(misc-redundant-expression): only a NaN differs from itself.
/// The model language's `min` and `max`, which pass every NaN on.
template <class V> SHOAL_FN V min(const V& a, const V& b) { return select(a < b || a != a, a, b); }
template <class V> SHOAL_FN V max(const V& a, const V& b) { return select(a > b || a != a, a, b); }
template <class V> SHOAL_FN V ceil(const V& a) { return -floor(-a); }
template <class V> SHOAL_FN V sign(const V& a) {
  return select(a > V(0), V(1), select(a < V(0), V(-1), select(a == a, V(0), a)));
}
// NOLINTEND(misc-redundant-expression)

/// Masks are stored as 1 and 0.
template <class V> SHOAL_FN V flag(const MaskOf<V>& mask) { return select(mask, V(1), V(0)); }
template <class V> SHOAL_FN MaskOf<V> is_set(const V& stored) { return stored > V(0); }
template <class V> SHOAL_FN MaskOf<V> no_lane() { return V(1) < V(0); }
template <class V> SHOAL_FN MaskOf<V> every_lane() { return V(0) < V(1); }

template <class M, class V> SHOAL_FN void assign(const M& mask, V& to, const V& from) { to = select(mask, from, to); }

template <int N, class M, class To, class From> SHOAL_FN void assign_all(const M& mask, To&& to, const From& from) {
  fill<N>(to, [&](int i) SHOAL_LAMBDA { return select(mask, from[i], to[i]); });
}

/// `seen` if all N numbers are finite, otherwise NaN.
template <int N, class V> SHOAL_FN V nan_unless_finite(In<V> x, V seen) {
  repeat_in_batches<N>([&](int i) SHOAL_LAMBDA { seen = fma(x[i], V(0), seen); });
  return seen;
}

/// Adds to a sum of two words with Kahan's compensation, so that single precision can add billions of terms.
template <class M, class V> SHOAL_FN void accumulate(const M& mask, V* sum, const V& term) {
  const V corrected = term + sum[1];
  const V total = sum[0] + corrected;
  assign(mask, sum[1], corrected - (total - sum[0]));
  assign(mask, sum[0], total);
}

/// An exact count in two words, the low one below 2^22, which single precision too holds exactly.
struct Counter {
  static constexpr int words = 2;
  static constexpr int radix = 1 << 22;

  template <class V> static SHOAL_FN void increment(const MaskOf<V>& mask, V* count) {
    count[0] = count[0] + flag<V>(mask);
    const auto carry = count[0] == V(radix);
    if (any(carry)) {
      assign(carry, count[0], V(0));
      count[1] = count[1] + flag<V>(carry);
    }
  }
  template <class V> static SHOAL_FN V value(const V* count) { return fma(count[1], V(radix), count[0]); }
  template <class W, class L> static SHOAL_FN W wide(const L* count) { return W(count[1]) * W(radix) + W(count[0]); }
};

// A float's bit pattern is a piecewise linear logarithm. It is within 0.09 of the true one, which is
// enough to steer a step size, takes three instructions, and is the same on every back end.
template <class V> struct RoughLog {
  using L = Limits<RealOf<V>>;
  static constexpr int shift = L::exponent_bits + 1;
  static constexpr int bias = (1 << (L::exponent_bits - 1)) - 1;
  static constexpr typename L::Bits one = static_cast<typename L::Bits>(bias) << L::mantissa_bits;

  static SHOAL_FN V log2(const V& positive) {
    const V packed = map_bits(positive, [](auto bits) SHOAL_LAMBDA { return (bits >> shift) | one; });
    return fma(packed, V(1 << shift), V(-(1 << shift) - bias));
  }
  static SHOAL_FN V exp2(const V& exponent) {
    const V packed = fma(exponent, V(1.0 / (1 << shift)), V(1 + static_cast<double>(bias) / (1 << shift)));
    return map_bits(packed, [](auto bits) SHOAL_LAMBDA { return bits << shift; });
  }
};

} // namespace shoal::kernel
