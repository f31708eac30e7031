// The polynomial that joins the states at the ends of a step.
#pragma once

#include <shoal/kernels/steppers/stepper.hpp>

namespace shoal::kernel {

/// x0 + u (r0 + (1 - u)(r1 + u (r2 + (1 - u)(r3 + ...)))) for u from 0 to 1. With three terms it is the
/// cubic Hermite polynomial, and every method's dense output can be put in this form.
template <int N, int Terms, class V> struct Interpolant {
  Array<V, N> x0, x1;
  Array<V, N> r[Terms];

  SHOAL_FN void join(In<V> start, In<V> end) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) {
      x0[i] = start[i];
      x1[i] = end[i];
      r[0][i] = end[i] - start[i];
    }
  }

  /// Whether state `i` surely does not turn: the slopes of the other terms add up to less than that of the first.
  [[nodiscard]] SHOAL_FN MaskOf<V> is_monotone(int i) const {
    V others = abs(r[1][i]) + abs(r[2][i]);
    SHOAL_ALWAYS_UNROLL
    for (int j = 3; j < Terms; ++j) others = fma(V(0.2), abs(r[j][i]), others);
    return others < abs(r[0][i]);
  }

  SHOAL_FN void operator()(const V& u, Out<V> x) const {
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

} // namespace shoal::kernel
