// The functions behind the inputs and random draws that a seed names, whose bits must never change.
//
// Unlike those of `elementary.hpp` they use no fused multiply-add, so they are the same on a processor that has none.
// Each is within about one unit in the last place.
#pragma once

#include <shoal/kernels/math/dual.hpp>

namespace shoal::kernel::portable {

/// c0 + c1 x + c2 x^2 + ...
template <class V, class... More> SHOAL_FN V polynomial(const V& x, double c0, More... more) {
  if constexpr (sizeof...(More) == 0) return V(c0);
  else return V(c0) + x * polynomial(x, more...);
}

/// The nearest whole number, for magnitudes far below 1/epsilon.
template <class V> SHOAL_FN V nearest_whole(const V& x) { return (x + V(1.5 / epsilon<V>)) - V(1.5 / epsilon<V>); }

// ln 2 in two parts. The first has so few digits that its product with an exponent is exact, in either precision.
inline constexpr double ln2_high = 0.693145751953125;
inline constexpr double ln2_low = 1.4286068203094173e-06;

/// With x = 2^k (1 + f), the logarithm of 1 + f is twice the inverse hyperbolic tangent of s = f / (2 + f).
/// Subnormal numbers count as zero.
template <class V> SHOAL_FN V log(const V& x) {
  if constexpr (is_dual<V>) {
    return x.steeply(portable::log(x.value), decltype(x.value)(1) / x.value);
  } else {
    using Real = RealOf<V>;
    const auto [k, f] = detail::LogarithmParts<V>(x);
    const V s = f / (V(2) + f);
    const V z = s * s;
    V series(2.0 / 9);
    if constexpr (sizeof(Real) == 8)
      series = polynomial(z, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21);
    series = z * (V(2.0 / 3) + z * (V(2.0 / 5) + z * (V(2.0 / 7) + z * series)));
    const V half_square = V(0.5) * f * f;
    const V value = k * V(ln2_high) + (f - (half_square - (s * (half_square + series) + k * V(ln2_low))));
    const V unusual = select(x < V(0), V(Real(not_a_number())), select(x < V(1), V(-1) / V(0), x));
    return select(x >= V(1 / huge<V>) && x * V(0) == V(0), value, unusual);
  }
}

/// Of an angle between 0 and 2 pi, by Taylor's series about the nearest right angle.
template <class V> SHOAL_FN void cos_and_sin(const V& x, V& across, V& up) {
  constexpr bool wide = sizeof(RealOf<V>) == 8;
  const V k = nearest_whole(x * V(0.6366197723675814));
  // pi/2 in three parts, of which the first two have few digits.
  const V r = ((x - k * V(wide ? 1.5707963267341256 : 1.5703125)) -
               k * V(wide ? 6.077100506303966e-11 : 4.837512969970703e-4)) -
              k * V(wide ? 2.0222662487959506e-21 : 7.549789954891882e-8);
  const V z = r * r;
  V odd(1.0 / 362880);
  V even(-1.0 / 3628800);
  if constexpr (wide) {
    odd = polynomial(z, 1.0 / 362880, -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000, 1.0 / 355687428096000);
    even = polynomial(z, -1.0 / 3628800, 1.0 / 479001600, -1.0 / 87178291200, 1.0 / 20922789888000);
  }
  const V sine = r + r * z * (V(-1.0 / 6) + z * (V(1.0 / 120) + z * (V(-1.0 / 5040) + z * odd)));
  const V cosine = V(1) + z * (V(-0.5) + z * (V(1.0 / 24) + z * (V(-1.0 / 720) + z * (V(1.0 / 40320) + z * even))));
  const auto turned = k == V(1) || k == V(3);
  across = select(turned, sine, cosine);
  across = select(k == V(1) || k == V(2), -across, across);
  up = select(turned, cosine, sine);
  up = select(k == V(2) || k == V(3), -up, up);
}

/// Of such an angle that has no derivative.
template <class V> SHOAL_FN V cos(const V& x) {
  auto across = primal(x);
  auto up = across;
  cos_and_sin(primal(x), across, up);
  return V(across);
}

/// With x = k ln 2 + r, Taylor's series in r.
SHOAL_FN double exp(double x) {
  x = min(max(x, -750.0), 750.0);
  const double k = nearest_whole(x * 1.4426950408889634);
  const double high = x - k * ln2_high;
  const double low = k * ln2_low;
  const double r = high - low;
  const double rest = r * r *
                      polynomial(r, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320,
                                 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800);
  // 2^k in two factors, since it may itself be out of range.
  const auto power_of_two = [](double exponent) SHOAL_LAMBDA {
    return bit_cast<double>(bit_cast<u64>(exponent + (0x1p52 + 1023)) << 52);
  };
  const double half = nearest_whole(k / 2);
  return (1 + (high + (rest - low))) * power_of_two(half) * power_of_two(k - half);
}

/// The quantile of the standard normal distribution, by Wichura's rational functions (Applied Statistics 37, 1988).
SHOAL_FN double normal_quantile(double u) {
  const double q = u - 0.5;
  if (abs(q) <= 0.425) {
    const double r = 0.180625 - q * q;
    return q *
           polynomial(r, 3.3871328727963666080, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
                      45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727) /
           polynomial(r, 1.0, 42.313330701600911252, 687.18700749205790830, 5394.1960214247511077,
                      21213.794301586595867, 39307.895800092710610, 28729.085735721942674, 5226.4952788528545610);
  }
  const double r = sqrt(-portable::log(q < 0 ? u : 1 - u));
  double z = 0;
  if (r <= 5)
    z = polynomial(r - 1.6, 1.42343711074968357734, 4.63033784615654529590, 5.76949722146069140550,
                   3.64784832476320460504, 1.27045825245236838258, 0.241780725177450611770, 0.0227238449892691845833,
                   7.74545014278341407640e-4) /
        polynomial(r - 1.6, 1.0, 2.05319162663775882187, 1.67638483018380384940, 0.689767334985100004550,
                   0.148103976427480074590, 0.0151986665636164571966, 5.47593808499534494600e-4,
                   1.05075007164441684324e-9);
  else
    z = polynomial(r - 5, 6.65790464350110377720, 5.46378491116411436990, 1.78482653991729133580,
                   0.296560571828504891230, 0.0265321895265761230930, 1.24266094738807843860e-3,
                   2.71155556874348757815e-5, 2.01033439929228813265e-7) /
        polynomial(r - 5, 1.0, 0.599832206555887937690, 0.136929880922735805310, 0.0148753612908506148525,
                   7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7,
                   2.04426310338993978564e-15);
  return q < 0 ? -z : z;
}

} // namespace shoal::kernel::portable
