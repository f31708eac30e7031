// Dual numbers: a value with its derivative in one direction, over any number type. The values go through
// exactly the operations that they would without the derivative.
#pragma once

#include <shoal/kernels/math/gamma.hpp>

namespace shoal::kernel {

template <class T> struct Dual {
  using Real = RealOf<T>;
  using Lane = Dual<typename Traits<T>::Lane>;
  using Wide = Dual<typename Traits<T>::Wide>;
  using Mask = MaskOf<T>;
  static constexpr int lanes = Traits<T>::lanes;

  T value, tangent;

  Dual() = default;
  SHOAL_FN Dual(const T& v, const T& s) : value(v), tangent(s) {}
  SHOAL_FN explicit Dual(const T& constant) : value(constant), tangent(0) {}
  template <class S>
    requires requires(S s) { s + 0; }
  SHOAL_FN explicit Dual(S constant) : value(static_cast<Real>(constant)), tangent(0) {}
  /// Changes the precision.
  template <Scalar S>
    requires Scalar<T>
  SHOAL_FN explicit Dual(const Dual<S>& other) : value(other.value), tangent(other.tangent) {}

  using D = const Dual&;
  friend SHOAL_FN Dual operator+(D a, D b) { return {a.value + b.value, a.tangent + b.tangent}; }
  friend SHOAL_FN Dual operator-(D a, D b) { return {a.value - b.value, a.tangent - b.tangent}; }
  friend SHOAL_FN Dual operator-(D a) { return {-a.value, -a.tangent}; }
  friend SHOAL_FN Dual operator*(D a, D b) { return {a.value * b.value, fma(a.tangent, b.value, a.value * b.tangent)}; }
  friend SHOAL_FN Dual operator/(D a, D b) {
    const T quotient = a.value / b.value;
    return {quotient, fma(-quotient, b.tangent, a.tangent) / b.value};
  }
  friend SHOAL_FN Dual fma(D a, D b, D c) {
    return {fma(a.value, b.value, c.value), fma(a.tangent, b.value, fma(a.value, b.tangent, c.tangent))};
  }

  friend SHOAL_FN Mask operator<(D a, D b) { return a.value < b.value; }
  friend SHOAL_FN Mask operator<=(D a, D b) { return a.value <= b.value; }
  friend SHOAL_FN Mask operator>(D a, D b) { return a.value > b.value; }
  friend SHOAL_FN Mask operator>=(D a, D b) { return a.value >= b.value; }
  friend SHOAL_FN Mask operator==(D a, D b) { return a.value == b.value; }
  friend SHOAL_FN Mask operator!=(D a, D b) { return a.value != b.value; }
  friend SHOAL_FN Dual select(const Mask& mask, D a, D b) {
    return {select(mask, a.value, b.value), select(mask, a.tangent, b.tangent)};
  }

  /// The chain rule. What does not vary has tangent 0 even where the function is infinitely steep.
  [[nodiscard]] SHOAL_FN T through(const T& steepness) const {
    return select(tangent == T(0), T(0), steepness * tangent);
  }

  friend SHOAL_FN SineAndCosine<Dual> sin_cos(D a) {
    const SineAndCosine<T> both = sin_cos(a.value);
    return {{both.sine, both.cosine * a.tangent}, {both.cosine, -both.sine * a.tangent}};
  }
  friend SHOAL_FN Dual sin(D a) { return {sin(a.value), cos(a.value) * a.tangent}; }
  friend SHOAL_FN Dual cos(D a) { return {cos(a.value), -sin(a.value) * a.tangent}; }
  friend SHOAL_FN Dual tan(D a) {
    const T slope = tan(a.value);
    return {slope, fma(slope, slope, T(1)) * a.tangent};
  }
  friend SHOAL_FN Dual asin(D a) { return {asin(a.value), a.through(T(1) / sqrt(fma(-a.value, a.value, T(1))))}; }
  friend SHOAL_FN Dual acos(D a) { return {acos(a.value), -asin(a).tangent}; }
  friend SHOAL_FN Dual atan(D a) { return {atan(a.value), a.tangent / fma(a.value, a.value, T(1))}; }
  friend SHOAL_FN Dual sinh(D a) { return {sinh(a.value), cosh(a.value) * a.tangent}; }
  friend SHOAL_FN Dual cosh(D a) { return {cosh(a.value), sinh(a.value) * a.tangent}; }
  friend SHOAL_FN Dual tanh(D a) { return {tanh(a.value), fma(-tanh(a.value), tanh(a.value), T(1)) * a.tangent}; }
  friend SHOAL_FN Dual exp(D a) { return {exp(a.value), exp(a.value) * a.tangent}; }
  friend SHOAL_FN Dual exprel(D a) { return {exprel(a.value), exprel_derivative(a.value, 1) * a.tangent}; }
  friend SHOAL_FN Dual over_exprel(D a, D u) { return {over_exprel(a.value, u.value), (a / exprel(u)).tangent}; }
  friend SHOAL_FN Dual log(D a) { return {log(a.value), a.through(T(1) / a.value)}; }
  friend SHOAL_FN Dual log10(D a) { return {log10(a.value), a.through(T(0.4342944819032518) / a.value)}; }
  friend SHOAL_FN Dual log1p(D a) { return {log1p(a.value), a.through(T(1) / (T(1) + a.value))}; }
  friend SHOAL_FN Dual asinh(D a) { return {asinh(a.value), a.tangent / sqrt(fma(a.value, a.value, T(1)))}; }
  friend SHOAL_FN Dual acosh(D a) { return {acosh(a.value), a.through(T(1) / sqrt(fma(a.value, a.value, T(-1))))}; }
  friend SHOAL_FN Dual atanh(D a) { return {atanh(a.value), a.through(T(1) / fma(-a.value, a.value, T(1)))}; }
  friend SHOAL_FN Dual erf(D a) { return {erf(a.value), T(1.1283791670955126) * exp(-a.value * a.value) * a.tangent}; }
  friend SHOAL_FN Dual erfc(D a) { return {erfc(a.value), -erf(a).tangent}; }
  friend SHOAL_FN Dual lgamma(D a) { return {lgamma(a.value), a.through(polygamma(a.value, 0))}; }
  friend SHOAL_FN Dual tgamma(D a) { return {tgamma(a.value), a.through(tgamma(a.value) * polygamma(a.value, 0))}; }
  friend SHOAL_FN Dual sqrt(D a) { return {sqrt(a.value), a.through(T(0.5) / sqrt(a.value))}; }
  friend SHOAL_FN Dual abs(D a) { return {abs(a.value), sign(a.value) * a.tangent}; }
  friend SHOAL_FN Dual floor(D a) { return {floor(a.value), T(0)}; }
  friend SHOAL_FN Dual pow(D a, D b) {
    const T power = pow(a.value, b.value);
    return {power, a.through(b.value * pow(a.value, b.value - T(1))) +
                       b.through(select(power == T(0), T(0), power * log(a.value)))};
  }
  friend SHOAL_FN Dual atan2(D a, D b) {
    return {atan2(a.value, b.value),
            fma(b.value, a.tangent, -a.value * b.tangent) / fma(a.value, a.value, b.value * b.value)};
  }

  friend SHOAL_FN Lane lane(D a, int i) { return {lane(a.value, i), lane(a.tangent, i)}; }
  friend SHOAL_FN void set_lane(Dual& a, int i, const Lane& from) {
    set_lane(a.value, i, from.value);
    set_lane(a.tangent, i, from.tangent);
  }
};

template <class V> constexpr bool is_dual = false;
template <class T> constexpr bool is_dual<Dual<T>> = true;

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

/// `value`, but with the derivative of `like`: for snapping a number to one that it equals up to rounding.
template <class V> SHOAL_FN V snapped(const V& like, const V& value) {
  if constexpr (is_dual<V>) return {value.value, like.tangent};
  else return value;
}

} // namespace shoal::kernel
