// Dual numbers: a value with its derivatives in K directions, over any number type. The values go through exactly the
// operations that they would without the derivatives.
#pragma once

#include <shoal/kernels/math/gamma.hpp>

namespace shoal::kernel {

/// `K` counts the tangents from 0. Expanding that pack compiles several times as fast as unrolling a loop does.
template <class T, int... K> struct DualOf {
  using Dual = DualOf;
  using Real = RealOf<T>;
  using Lane = DualOf<typename Traits<T>::Lane, K...>;
  using Wide = DualOf<typename Traits<T>::Wide, K...>;
  using Mask = MaskOf<T>;
  static constexpr int lanes = Traits<T>::lanes;

  T value;
  T tangent[sizeof...(K)];

  DualOf() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): there is always a tangent.
  SHOAL_FN DualOf(const T& v, const Choose<(K >= 0), T, void>&... tangents) : value(v), tangent{tangents...} {}
  SHOAL_FN explicit DualOf(const T& constant)
    requires(!Scalar<T>)
      : value(constant), tangent{T(0 * K)...} {}
  template <class S>
    requires requires(S s) { s + 0; }
  SHOAL_FN explicit DualOf(S constant) : value(static_cast<Real>(constant)), tangent{T(0 * K)...} {}
  /// Changes the precision.
  template <Scalar S>
    requires Scalar<T>
  SHOAL_FN explicit DualOf(const DualOf<S, K...>& other)
      : value(other.value), tangent{static_cast<T>(other.tangent[K])...} {}

  /// Calls `body(k)` for each tangent.
  template <class Body> static SHOAL_FN void each(const Body& body) { (body(K), ...); }
  /// The number whose tangent k is `tangent_of(k)`.
  template <class Rule> static SHOAL_FN Dual with(const T& v, const Rule& tangent_of) { return {v, tangent_of(K)...}; }

  // The chain rule, for a function of this number that has the value `v`.

  [[nodiscard]] SHOAL_FN Dual times(const T& v, const T& slope) const { return {v, (slope * tangent[K])...}; }
  [[nodiscard]] SHOAL_FN Dual over(const T& v, const T& divisor) const {
    if constexpr (sizeof...(K) == 1) return {v, tangent[0] / divisor};
    else return times(v, T(1) / divisor);
  }
  /// What does not vary has tangent 0 even where the function is infinitely steep.
  [[nodiscard]] SHOAL_FN Dual steeply(const T& v, const T& slope) const {
    return {v, select(tangent[K] == T(0), T(0), slope * tangent[K])...};
  }
  /// Another value with the same derivatives.
  [[nodiscard]] SHOAL_FN Dual at(const T& v) const { return {v, tangent[K]...}; }

  using D = const Dual&;
  friend SHOAL_FN Dual operator+(D a, D b) { return {a.value + b.value, (a.tangent[K] + b.tangent[K])...}; }
  friend SHOAL_FN Dual operator-(D a, D b) { return {a.value - b.value, (a.tangent[K] - b.tangent[K])...}; }
  friend SHOAL_FN Dual operator-(D a) { return {-a.value, (-a.tangent[K])...}; }
  friend SHOAL_FN Dual operator*(D a, D b) {
    return {a.value * b.value, fma(a.tangent[K], b.value, a.value * b.tangent[K])...};
  }
  friend SHOAL_FN Dual operator/(D a, D b) {
    const T quotient = a.value / b.value;
    return Dual(quotient, fma(-quotient, b.tangent[K], a.tangent[K])...).over(quotient, b.value);
  }
  friend SHOAL_FN Dual fma(D a, D b, D c) {
    return {fma(a.value, b.value, c.value), fma(a.tangent[K], b.value, fma(a.value, b.tangent[K], c.tangent[K]))...};
  }

  friend SHOAL_FN Mask operator<(D a, D b) { return a.value < b.value; }
  friend SHOAL_FN Mask operator<=(D a, D b) { return a.value <= b.value; }
  friend SHOAL_FN Mask operator>(D a, D b) { return a.value > b.value; }
  friend SHOAL_FN Mask operator>=(D a, D b) { return a.value >= b.value; }
  friend SHOAL_FN Mask operator==(D a, D b) { return a.value == b.value; }
  friend SHOAL_FN Mask operator!=(D a, D b) { return a.value != b.value; }
  friend SHOAL_FN Dual select(const Mask& mask, D a, D b) {
    return {select(mask, a.value, b.value), select(mask, a.tangent[K], b.tangent[K])...};
  }

  friend SHOAL_FN SineAndCosine<Dual> sin_cos(D a) {
    const SineAndCosine<T> both = sin_cos(a.value);
    return {a.times(both.sine, both.cosine), a.times(both.cosine, -both.sine)};
  }
  friend SHOAL_FN Dual sin(D a) { return a.times(sin(a.value), cos(a.value)); }
  friend SHOAL_FN Dual cos(D a) { return a.times(cos(a.value), -sin(a.value)); }
  friend SHOAL_FN Dual tan(D a) {
    const T v = tan(a.value);
    return a.times(v, fma(v, v, T(1)));
  }
  friend SHOAL_FN Dual asin(D a) { return a.steeply(asin(a.value), T(1) / sqrt(fma(-a.value, a.value, T(1)))); }
  friend SHOAL_FN Dual acos(D a) { return (-asin(a)).at(acos(a.value)); }
  friend SHOAL_FN Dual atan(D a) { return a.over(atan(a.value), fma(a.value, a.value, T(1))); }
  friend SHOAL_FN Dual sinh(D a) { return a.times(sinh(a.value), cosh(a.value)); }
  friend SHOAL_FN Dual cosh(D a) { return a.times(cosh(a.value), sinh(a.value)); }
  friend SHOAL_FN Dual tanh(D a) {
    const T v = tanh(a.value);
    return a.times(v, fma(-v, v, T(1)));
  }
  friend SHOAL_FN Dual exp(D a) {
    const T v = exp(a.value);
    return a.times(v, v);
  }
  friend SHOAL_FN Dual exprel(D a) { return a.times(exprel(a.value), exprel_derivative(a.value, 1)); }
  friend SHOAL_FN Dual over_exprel(D a, D u) { return (a / exprel(u)).at(over_exprel(a.value, u.value)); }
  friend SHOAL_FN Dual log(D a) { return a.steeply(log(a.value), T(1) / a.value); }
  friend SHOAL_FN Dual log10(D a) { return a.steeply(log10(a.value), T(log10_of_e) / a.value); }
  friend SHOAL_FN Dual log1p(D a) { return a.steeply(log1p(a.value), T(1) / (T(1) + a.value)); }
  friend SHOAL_FN Dual asinh(D a) { return a.over(asinh(a.value), sqrt(fma(a.value, a.value, T(1)))); }
  friend SHOAL_FN Dual acosh(D a) { return a.steeply(acosh(a.value), T(1) / sqrt(fma(a.value, a.value, T(-1)))); }
  friend SHOAL_FN Dual atanh(D a) { return a.steeply(atanh(a.value), T(1) / fma(-a.value, a.value, T(1))); }
  friend SHOAL_FN Dual erf(D a) { return a.times(erf(a.value), T(two_over_root_pi) * exp(-a.value * a.value)); }
  friend SHOAL_FN Dual erfc(D a) { return (-erf(a)).at(erfc(a.value)); }
  friend SHOAL_FN Dual lgamma(D a) { return a.steeply(lgamma(a.value), polygamma(a.value, 0)); }
  friend SHOAL_FN Dual tgamma(D a) {
    const T v = tgamma(a.value);
    return a.steeply(v, v * polygamma(a.value, 0));
  }
  friend SHOAL_FN Dual sqrt(D a) {
    const T v = sqrt(a.value);
    return a.steeply(v, T(0.5) / v);
  }
  friend SHOAL_FN Dual abs(D a) { return a.times(abs(a.value), sign(a.value)); }
  friend SHOAL_FN Dual floor(D a) { return Dual(floor(a.value)); }
  friend SHOAL_FN Dual pow(D a, D b) {
    const T power = pow(a.value, b.value);
    const Dual by_base = a.steeply(power, b.value * pow(a.value, b.value - T(1)));
    const Dual by_exponent = b.steeply(power, select(power == T(0), T(0), power * log(a.value)));
    return (by_base + by_exponent).at(power);
  }
  friend SHOAL_FN Dual atan2(D a, D b) {
    const Dual numerators(a.value, fma(b.value, a.tangent[K], -a.value * b.tangent[K])...);
    return numerators.over(atan2(a.value, b.value), fma(a.value, a.value, b.value * b.value));
  }

  friend SHOAL_FN Lane lane(D a, int i) { return {lane(a.value, i), lane(a.tangent[K], i)...}; }
  friend SHOAL_FN void set_lane(Dual& a, int i, const Lane& from) {
    set_lane(a.value, i, from.value);
    (set_lane(a.tangent[K], i, from.tangent[K]), ...);
  }

private:
  static constexpr double log10_of_e = 0.4342944819032518, two_over_root_pi = 1.1283791670955126;
};

template <class T, int K = 1> using Dual = typename Enumerated<DualOf, T, K>::Type;

template <class V> constexpr int tangents_of = 0;
template <class T, int... K> constexpr int tangents_of<DualOf<T, K...>> = sizeof...(K);
template <class V> constexpr bool is_dual = tangents_of<V> > 0;

/// `T`, with `K` tangents if that is not 0.
template <class T, int K> using WithTangents = Choose<(K > 0), Dual<T, at_least_one<K>>, T>;

/// The value alone, for what is not differentiated, such as the choice of a step size.
template <class V> SHOAL_FN auto primal(const V& v) {
  if constexpr (is_dual<V>) return v.value;
  else return v;
}

/// `x` as a `V`, dropping the derivative that `V` has no room for.
template <class V, class X> SHOAL_FN V demoted(const X& x) {
  if constexpr (sizeof(X) > sizeof(V)) return x.value;
  else return x;
}

/// `value`, but with the derivatives of `like`: for snapping a number to one that it equals up to rounding.
template <class V> SHOAL_FN V snapped(const V& like, const V& value) {
  if constexpr (is_dual<V>) return like.at(value.value);
  else return value;
}

} // namespace shoal::kernel
