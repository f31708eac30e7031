// The elementary functions, in one source for SIMD lanes and GPU threads.
//
// They use only operations that IEEE 754 rounds correctly, so every device gets the same bits, and each is within 2
// units in the last place. They need no tables, but for huge angles. Their polynomials interpolate at Chebyshev's
// points. They rely on fused multiply-adds; a processor that has none takes the C library's functions instead.
#pragma once

#include <shoal/kernels/math/logarithms.hpp>
#include <shoal/kernels/math/trigonometric.hpp>

namespace shoal::kernel {

template <class V> SHOAL_FN SineAndCosine<V> sin_cos(const V& x) { return {sin(x), cos(x)}; }

/// (e^u - 1)/u, and 1 at 0.
template <Plain V> SHOAL_FN V exprel(const V& u) { return select(u == V(0), V(1), expm1(u) / u); }
/// `a / exprel(u)`, with one division.
template <Plain V> SHOAL_FN V over_exprel(const V& a, const V& u) { return a * select(u == V(0), V(1), u / expm1(u)); }

/// The integral of s^order e^(u s) from 0 to 1: by its power series near 0, and elsewhere by parts.
template <class V> SHOAL_FN V exprel_derivative(const V& u, int order) {
  constexpr int terms = sizeof(RealOf<V>) == 8 ? 14 : 8;
  V series(1.0 / (terms + order + 1));
  SHOAL_ALWAYS_UNROLL
  for (int n = terms; n > 0; --n) series = fma(series, u * V(1.0 / n), V(1.0 / (n + order)));
  const V power = exp(u);
  const V reciprocal = V(1) / u;
  V by_parts = (power - V(1)) * reciprocal;
  for (int k = 1; k <= order; ++k) by_parts = fma(V(-k), by_parts, power) * reciprocal;
  return select(abs(u) < V(0.5), series, by_parts);
}

} // namespace shoal::kernel
