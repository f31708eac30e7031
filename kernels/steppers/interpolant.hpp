// The polynomial that joins the states at the ends of a step.
#pragma once

#include <shoal/kernels/steppers/stepper.hpp>

namespace shoal::kernel {

/// x0 + u (r0 + (1 - u)(r1 + u (r2 + (1 - u)(r3 + ...)))) for u from 0 to 1. With three terms it is the
/// cubic Hermite polynomial, and every method's dense output can be put in this form.
template <int N, int Terms, class V> struct Interpolant {
  ColdArray<V, N> x0, x1;
  ColdArray<V, N> r[Terms];

  SHOAL_FN void join(In<V> start, In<V> end) {
    map_each<N>([&](int i) SHOAL_LAMBDA { return Pair<V>{start[i], end[i]}; },
                [&](int i, const Pair<V>& ends) SHOAL_LAMBDA {
                  x0[i] = ends.first;
                  x1[i] = ends.second;
                  r[0][i] = ends.second - ends.first;
                });
  }

  /// Whether state `i` surely does not turn: the slopes of the other terms add up to less than that of the first.
  [[nodiscard]] SHOAL_FN MaskOf<V> is_monotone(int i) const {
    V others = abs(r[1][i]) + abs(r[2][i]);
    SHOAL_ALWAYS_UNROLL
    for (int j = 3; j < Terms; ++j) others = fma(V(0.2), abs(r[j][i]), others);
    return others < abs(r[0][i]);
  }

  /// Of one state, whose term j is `term(j)`.
  template <class Term> static SHOAL_FN V value(const V& u, const V& start, const Term& term) {
    V sum = term(Terms - 1);
    SHOAL_ALWAYS_UNROLL
    for (int j = Terms - 2; j >= 0; --j) sum = fma(j % 2 == 0 ? V(1) - u : u, sum, term(j));
    return fma(u, sum, start);
  }

  SHOAL_FN void operator()(const V& fraction, Out<V> x) const {
    const V u = fraction;
    const auto at_end = u == V(1);
    fill<N>(x, [&](int i) SHOAL_LAMBDA {
      const V sum = value(u, x0[i], [&](int j) SHOAL_LAMBDA -> const V& { return r[j][i]; });
      return select(at_end, snapped(sum, x1[i]), sum);
    });
  }
};

} // namespace shoal::kernel
