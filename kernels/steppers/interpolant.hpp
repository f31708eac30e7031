// One step of a solve: its ends in time, and the polynomial that joins its states.
#pragma once

#include <shoal/kernels/math/dual.hpp>

namespace shoal::kernel {

template <class V> struct Span {
  V s0, s1; ///< Elapsed time.
  V t0, t1; ///< The model's time.
  V length; ///< Not negative.
  V h;      ///< Negative in a backward run.
};

/// x0 + u (r0 + (1 - u)(r1 + u (r2 + (1 - u)(r3 + ...)))) for u from 0 to 1. With three terms it is the
/// cubic Hermite polynomial, and every method's dense output can be put in this form.
template <int N, int Terms, class V> struct Interpolant {
  V x0[N], x1[N];
  V r[Terms][N];

  SHOAL_FN void join(const V* start, const V* end) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) {
      x0[i] = start[i];
      x1[i] = end[i];
      r[0][i] = end[i] - start[i];
    }
  }

  SHOAL_FN void operator()(const V& u, V* x) const {
    const V rest = V(1) - u;
    const auto at_end = u == V(1);
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) {
      V sum = r[Terms - 1][i];
      SHOAL_ALWAYS_UNROLL
      for (int j = Terms - 2; j >= 0; --j) sum = fma(j % 2 == 0 ? rest : u, sum, r[j][i]);
      sum = fma(u, sum, x0[i]);
      x[i] = select(at_end, snapped(sum, x1[i]), sum);
    }
  }
};

/// The weight that turns an error in state `i` into a share of the tolerance.
template <class V, class Real> SHOAL_FN auto error_weight(const V& x0, const V& x1, Real rtol, Real atol) {
  using P = decltype(primal(x0));
  return P(1) / fma(greater(abs(primal(x0)), abs(primal(x1))), P(rtol), P(atol));
}

} // namespace shoal::kernel
