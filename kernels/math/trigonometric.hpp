// The trigonometric functions and their inverses. `elementary.hpp` says what all such functions have in common.
#pragma once

#include <shoal/kernels/math/twofold.hpp>

namespace shoal::kernel {

template <class V> struct SineAndCosine {
  V sine, cosine;
};

namespace detail {

template <class V> SHOAL_FN Twofold<V> right_angle() {
  return {V(1.5707963267948966), by_precision<V>(6.123233995736766e-17, -4.371139e-08)};
}

/// An angle as whole right angles, which stand in the lowest bits of `quadrant`, and a rest of at most half of one.
template <class V> struct AngleParts {
  V quadrant;
  Twofold<V> rest;
};

/// Up to here, three parts of pi/2 leave the rest accurate (Cody and Waite).
template <class V> constexpr RealOf<V> largest_ordinary_angle = is_double<V> ? 0x1p32 : 0x1p16;

template <class V> SHOAL_FN AngleParts<V> ordinary_parts(const V& angle) {
  const V quadrant = fma(angle, V(0.6366197723675814), V(rounding_shift<V>));
  const V k = quadrant - V(rounding_shift<V>);
  const V exact = fma(-k, right_angle<V>().high, angle);
  const V third = by_precision<V>(-1.4973849048591698e-33, -1.7151245e-15);
  const V rest = fma(-k, third, fma(-k, right_angle<V>().low, exact));
  const Twofold<V> second = exact_product(-k, right_angle<V>().low);
  const Twofold<V> sum = exact_sum(exact, second.high);
  return {quadrant, {rest, (sum.high - rest) + fma(-k, third, sum.low + second.low)}};
}

SHOAL_FN u64 high_product(u64 a, u64 b) {
#if defined(__CUDA_ARCH__)
  return __umul64hi(a, b);
#else
  return static_cast<u64>(static_cast<__uint128_t>(a) * b >> 64);
#endif
}

/// Multiplies the mantissa by those 192 bits of 2/pi that matter at its exponent (Payne and Hanek, 1983).
template <class Real> SHOAL_FN AngleParts<Real> huge_parts(Real angle) {
  // clang-format off
  static constexpr u64 two_over_pi[] = {
      0, 0, 0xA2F9836E4E441529, 0xFC2757D1F534DDC0, 0xDB6295993C439041, 0xFE5163ABDEBBC561, 0xB7246E3A424DD2E0,
      0x06492EEA09D1921C, 0xFE1DEB1CB129A73E, 0xE88235F52EBB4484, 0xE99C7026B45F7E41, 0x3991D639835339F4,
      0x9C845F8BBDF9283B, 0x1FF897FFDE05980F, 0xEF2F118B5A0A6D1F, 0x6D367ECF27CB09B7, 0x4F463F669E5FEA2D,
      0x7527BAC7EBE5F17B, 0x3D0739F78A5292EA, 0x6BFB5FB11F8D5D08, 0x56033046FC7B6BAB};
  // clang-format on
  const u64 bits = bit_cast<u64>(static_cast<double>(angle));
  const u64 mantissa = (bits & ((u64{1} << 52) - 1)) | u64{1} << 52;
  const int first_bit = static_cast<int>(bits >> 52) - 1075 - 2 + 128;
  const auto window = [&](int word) SHOAL_LAMBDA {
    const u64* at = two_over_pi + first_bit / 64 + word;
    return at[0] << first_bit % 64 | at[1] >> 1 >> (63 - first_bit % 64);
  };
  const u64 carried = high_product(mantissa, window(2));
  const u64 low = mantissa * window(1) + carried;
  const u64 high = mantissa * window(0) + high_product(mantissa, window(1)) + (low < carried ? 1 : 0);

  // The two top bits count right angles. The others are a fraction with a sign, in pieces that a double holds.
  const auto quadrant = static_cast<int>((high + (u64{1} << 61)) >> 62);
  const auto fraction = static_cast<long>(high << 2);
  const Twofold<double> upper =
      exact_sum(static_cast<double>(fraction >> 22) * 0x1p-42,
                static_cast<double>(static_cast<long>((high << 44 >> 12) | low >> 32)) * 0x1p-94);
  const double lower = static_cast<double>(static_cast<long>(low << 32 >> 32)) * 0x1p-126;
  const Twofold<double> scaled = product(ordered_sum(upper.high, upper.low + lower), right_angle<double>());
  const auto rest = static_cast<Real>(scaled.rounded() + angle * 0.0); // An infinite angle makes a NaN.
  return {rounding_shift<Real> + static_cast<Real>(quadrant),
          {rest, static_cast<Real>((scaled.high - rest) + scaled.low)}};
}

template <class V> SHOAL_PURE_FN AngleParts<V> parts_of_any_angle(V angle) {
  AngleParts<V> parts = ordinary_parts(angle);
  SHOAL_NEVER_UNROLL
  for (int i = 0; i < Traits<V>::lanes; ++i) {
    if (!(lane(angle, i) > largest_ordinary_angle<V>)) continue;
    const AngleParts<RealOf<V>> own = huge_parts(lane(angle, i));
    set_lane(parts.quadrant, i, own.quadrant);
    set_lane(parts.rest.high, i, own.rest.high);
    set_lane(parts.rest.low, i, own.rest.low);
  }
  return parts;
}

/// Of the size of x.
template <class V> SHOAL_FN AngleParts<V> angle_parts(const V& x) {
  const V angle = abs(x);
  AngleParts<V> parts = ordinary_parts(angle);
  if (__builtin_expect(any(angle > V(largest_ordinary_angle<V>)), 0)) parts = parts_of_any_angle(angle);
  return parts;
}

/// (sin r - r)/r^3 and (cos r - 1)/r^2, at z = r^2, for the rest of an angle.
template <class V> SHOAL_FN V sine_series(const V& z) {
  if constexpr (is_double<V>)
    return polynomial(z, -0.16666666666666666, 0.0083333333333307, -0.00019841269836385435, 2.7557315910939e-06,
                      -2.5051092308431318e-08, 1.5915309183057952e-10);
  else return polynomial(z, -0.16666664, 0.008332725, -0.00019582831);
}
template <class V> SHOAL_FN V cosine_series(const V& z) {
  if constexpr (is_double<V>)
    return polynomial(z, -0.5, 0.041666666666666664, -0.0013888888888887241, 2.480158729853226e-05,
                      -2.7557317151858866e-07, 2.0876121534608454e-09, -1.1380868171449914e-11);
  else return polynomial(z, -0.5, 0.041666664, -0.0013888279, 2.4542871e-05);
}

/// Negative in the third and fourth quadrants, and not zero in the second and fourth, after so many more right angles.
template <int Turns, class V> SHOAL_FN V quadrant_code(const AngleParts<V>& parts) {
  return map_bits(parts.quadrant, [](auto bits) SHOAL_LAMBDA { return (bits + Turns) << (8 * sizeof(RealOf<V>) - 2); });
}

/// The angle of a point with finite coordinates that are not negative, or where `behind`, that of its mirror image.
template <class V> SHOAL_FN V polar_angle(const Twofold<V>& y, const Twofold<V>& x, const MaskOf<V>& behind) {
  const MaskOf<V> steep = y.high > x.high;
  Twofold<V> slope = quotient<V>({select(steep, x.high, y.high), select(steep, x.low, y.low)},
                                 {select(steep, y.high, x.high), select(steep, y.low, x.low)});
  const V z = slope.high * slope.high;
  V series;
  if constexpr (is_double<V>)
    series = polynomial(z, -0.3333333333333333, 0.19999999999999554, -0.14285714285648404, 0.11111111107234799,
                        -0.09090908969557403, 0.07692305354678655, -0.06666636435777692, 0.05882074956371294,
                        -0.05261265735709454, 0.04752086773576656, -0.04308119655330471, 0.03872640214042632,
                        -0.033750132001619734, 0.027567942297344678, -0.020238706986393514, 0.012756172907694298,
                        -0.006575683344151699, 0.002622977891906089, -0.0007518472526973822, 0.0001368724853148122,
                        -1.1832505417555692e-05);
  else
    series = polynomial(z, -0.3333333, 0.1999974, -0.14278568, 0.110337645, -0.0865688, 0.06250169, -0.03587154,
                        0.013507771, -0.0023869972);
  const V tail = fma(slope.high * z, series, slope.low * fma(z, V(-0.5), V(1)));
  const V right_angles = select(steep, V(1), select(behind, V(2), V(0)));
  const V way = select(steep != behind, V(-1), V(1));
  const Twofold<V> head = ordered_sum(right_angles * right_angle<V>().high, way * slope.high);
  return head.high + fma(way, tail, fma(right_angles, right_angle<V>().low, head.low));
}

template <class V> SHOAL_FN SineAndCosine<V> sine_and_cosine(const V& x) {
  const AngleParts<V> parts = angle_parts(x);
  const V& r = parts.rest.high;
  const V sine = fma(r * (r * r), sine_series(r * r), r);
  const V cosine = fma(r * r, cosine_series(r * r), V(1));
  const V code = quadrant_code<0>(parts);
  return {times_sign(select(code != V(0), cosine, sine), times_sign(code, x)),
          times_sign(select(code != V(0), sine, cosine), quadrant_code<1>(parts))};
}

/// A sine or a cosine alone is quicker from whole half turns, which leave one series. That serves up to this angle.
template <class V> constexpr RealOf<V> largest_quick_angle = is_double<V> ? 0x1p24 : 0x1p12;

/// x - k pi, which is at most a right angle.
template <class V> struct HalfTurnRest {
  V r;

  /// The three parts of pi are positive, so a zero keeps its sign.
  SHOAL_FN HalfTurnRest(const V& x, const V& k) : r(fma(k, by_precision<V>(-3.141592653589793, -3.1415925), x)) {
    r = fma(k, by_precision<V>(-1.224646799147353e-16, -1.5099579e-07), r);
    r = fma(k, by_precision<V>(-2.1657133478438278e-32, -1.0780606e-14), r);
  }

  [[nodiscard]] SHOAL_FN V sine() const {
    const V z = r * r;
    V series;
    if constexpr (is_double<V>)
      series =
          polynomial(z, -0.16666666666666666, 0.008333333333333207, -0.00019841269841212514, 2.7557319211582387e-06,
                     -2.5052106906197225e-08, 1.6058941118202212e-10, -7.643023000477941e-13, 2.721463422061847e-15);
    else series = polynomial(z, -0.1666666, 0.008333069, -0.00019809774, 2.6060818e-06);
    return fma(r * z, series, r);
  }

  /// So close to a right angle the sine is 1, which the rounding of the series might miss or pass.
  [[nodiscard]] SHOAL_FN MaskOf<V> is_at_peak() const { return r * r > by_precision<V>(2.467401046865, 2.4661448); }
};

/// `value`, negated if `count` ends in an odd bit.
template <class V> SHOAL_FN V alternated(const V& value, const V& count) {
  return map_bits(value, count,
                  [](auto own, auto bits) SHOAL_LAMBDA { return own ^ bits << (8 * sizeof(RealOf<V>) - 1); });
}

template <class V> SHOAL_PURE_FN SineAndCosine<V> rare_sine_and_cosine(V x) { return sine_and_cosine(x); }

} // namespace detail

template <Fusing V> SHOAL_FN V sin(const V& x) {
  using namespace detail;
  const V half_turns = fma(x, V(0.3183098861837907), V(rounding_shift<V>));
  const HalfTurnRest<V> rest(x, half_turns - V(rounding_shift<V>));
  V value = alternated(rest.sine(), half_turns);
  if (const MaskOf<V> rare = rest.is_at_peak() || abs(x) > V(largest_quick_angle<V>); __builtin_expect(any(rare), 0))
    assign(rare, value, rare_sine_and_cosine(x).sine);
  return value;
}

/// Its peak at zero is no rare place.
template <Fusing V> SHOAL_FN V cos(const V& x) {
  using namespace detail;
  const V half_turns = fma(abs(x), V(0.3183098861837907), V(0.5)) + V(rounding_shift<V>);
  const HalfTurnRest<V> rest(abs(x), half_turns - V(rounding_shift<V>) - V(0.5));
  V value = alternated(select(rest.is_at_peak(), times_sign(V(1), rest.r), rest.sine()), half_turns);
  if (const MaskOf<V> rare = abs(x) > V(largest_quick_angle<V>); __builtin_expect(any(rare), 0))
    assign(rare, value, rare_sine_and_cosine(x).cosine);
  return value;
}

/// Their last bits may differ from those that they have alone.
template <Fusing V> SHOAL_FN SineAndCosine<V> sin_cos(const V& x) { return detail::sine_and_cosine(x); }

template <Fusing V> SHOAL_FN V tan(const V& x) {
  using namespace detail;
  const AngleParts<V> parts = angle_parts(x);
  const V& r = parts.rest.high;
  const V& low = parts.rest.low;
  const Twofold<V> sine = ordered_sum(r, fma(r * (r * r), sine_series(r * r), low));
  const Twofold<V> cosine = ordered_sum(V(1), fma(r * r, cosine_series(r * r), -r * low));
  const MaskOf<V> odd = quadrant_code<0>(parts) != V(0);
  const Twofold<V> above{select(odd, -cosine.high, sine.high), select(odd, -cosine.low, sine.low)};
  const Twofold<V> below{select(odd, sine.high, cosine.high), select(odd, sine.low, cosine.low)};
  return times_sign(quotient(above, below).rounded(), x);
}

template <Fusing V> SHOAL_FN V atan2(const V& y, const V& x) {
  using namespace detail;
  V up = abs(y);
  V across = abs(x);
  const V larger = max(up, across);
  // Scaling keeps the quotient's remainder from underflowing. Beside an infinity, any finite number counts as zero.
  const V scale = select(larger < V(1), V(1 / (epsilon<V> * epsilon<V>)), V(1));
  up = select(larger == infinity<V>(), flag<V>(up == larger), up * scale);
  across = select(larger == infinity<V>(), flag<V>(across == larger), select(larger == V(0), V(1), across * scale));
  return times_sign(polar_angle<V>({up, V(0)}, {across, V(0)}, times_sign(V(1), x) < V(0)), y);
}

template <Fusing V> SHOAL_FN V atan(const V& x) {
  using namespace detail;
  return times_sign(polar_angle<V>({lesser(V(huge<V>), abs(x)), V(0)}, {V(1), V(0)}, no_lane<V>()), x);
}

template <Fusing V> SHOAL_FN V asin(const V& x) {
  using namespace detail;
  return times_sign(polar_angle<V>({abs(x), V(0)}, root_of_square(V(-1), x, V(1)), no_lane<V>()), x);
}

template <Fusing V> SHOAL_FN V acos(const V& x) {
  using namespace detail;
  return polar_angle<V>(root_of_square(V(-1), x, V(1)), {abs(x), V(0)}, x < V(0));
}

} // namespace shoal::kernel
