// Filippov's sliding motion, for a state that is pushed onto a switch from both sides.
//
// The rate is then a mixture of the two sides' rates, with the weight of the upper side that keeps the guard constant.
// The mode stays that of the lower side. The weight is watched in place of the guard, and the slide ends when it leaves
// the interval from 0 to 1.
#pragma once

#include <shoal/kernels/math/linear.hpp>

namespace shoal::kernel {

// The equations of `integrator.hpp` are made of these functions.
template <class F> struct Layout;
template <class F, class V> struct Integrator;

/// From the mode below an edge to the one above it.
template <class F> SHOAL_FN int mode_gap(int j) { return F::is_floor(j) ? 1 : 2; }

template <class F, class V, class Body>
SHOAL_FN void on_upper_side(const Integrator<F, V>& in, int j, const Body& body) {
  const V lower = in.constants()[j];
  in.constants()[j] = lower + V(mode_gap<F>(j));
  body();
  in.constants()[j] = lower;
}

/// The weights of all sliding switches, from the linear system that makes their guards' rates zero.
template <class X, class F, class V>
SHOAL_RARE_FN void find_weights(const Integrator<F, V>& in, const X& t, In<X> x, Out<X> weights) {
  using Real = RealOf<V>;
  constexpr int k = F::Switches::sliding;
  // Two switches on one surface would make the system singular, and so would one whose sides agree.
  constexpr Real firmness = k == 1 ? 1 : 1 + 1024 * epsilon<V>;
  const Real least = Real(-1e-30) * in.settings().direction;
  LinearSolver<k, X> solver;
  X lower[k];
  F::template approach<X>(in.job, in.constants(), t, x, lower);
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < k; ++j) {
    X upper[k];
    copy<k>(lower, upper);
    if (any(in.slides(j)))
      on_upper_side(in, j, [&]() SHOAL_LAMBDA { F::template approach<X>(in.job, in.constants(), t, x, upper); });
    SHOAL_DEVICE_UNROLL
    for (int i = 0; i < k; ++i) solver.a[i * k + j] = select(in.slides(i) && in.slides(j), upper[i] - lower[i], X(0));
    X& own = solver.a[j * k + j];
    own = select(own == X(0), X(least), own * X(firmness));
    weights[j] = select(in.slides(j), -lower[j], X(0));
  }
  solver.factor();
  solver.solve(weights);
}

/// Mixes the upper sides into N `values`, which `evaluate(values)` has computed for the lower sides.
template <int N, class X, class F, class V, class Evaluate>
SHOAL_RARE_FN void mix_sides(const Integrator<F, V>& in, const X& t, In<X> x, Out<X> values, const Evaluate& evaluate) {
  Array<X, F::Switches::sliding> weights;
  Array<X, N> lower;
  Array<X, N> upper;
  find_weights<X>(in, t, x, weights);
  copy<N>(values, lower);
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < F::Switches::sliding; ++j) {
    if (!any(in.slides(j))) continue;
    on_upper_side(in, j, [&]() SHOAL_LAMBDA { evaluate(upper); });
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) assign(in.slides(j), values[i], fma(weights[j], upper[i] - lower[i], values[i]));
  }
}

/// The copies keep the stepper's own arrays out of the call, and so in registers.
template <class X, class F, class V>
SHOAL_FN void mix_rates(const Integrator<F, V>& in, const X& t, In<X> x, Out<X> dx) {
  const X now = t;
  Array<X, F::states> at;
  Array<X, F::states> mixed;
  copy<F::states>(x, at);
  copy<F::states>(dx, mixed);
  mix_sides<F::states, X>(in, now, at, mixed, [&](Out<X> upper) SHOAL_LAMBDA {
    F::template rates<X>(in.job, in.constants(), now, at, upper);
  });
  copy<F::states>(mixed, dx);
}

/// Puts the weights among the watched values. Their rates only show where they turn, so a difference will do.
template <class F, class V>
SHOAL_RARE_FN void watch_weights(const Integrator<F, V>& in, const V& t, In<V> x, In<V> dx, V* w) {
  const V ahead(in.settings().span * RealOf<V>(sizeof(RealOf<V>) == sizeof(double) ? 1e-9 : 1e-5));
  Array<V, F::states> later;
  Array<V, F::Switches::sliding> weights;
  SHOAL_NEVER_UNROLL
  for (int round = 0; round < 2; ++round) {
    const V shift = round == 0 ? V(0) : ahead;
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) later[i] = fma(shift, dx[i], x[i]);
    find_weights<V>(in, t + shift, later, weights);
    SHOAL_DEVICE_UNROLL
    for (int j = 0; j < F::Switches::sliding; ++j) {
      V* own = w + Layout<F>::guard(j);
      const V change = weights[j] - own[0];
      if (round == 0) assign(in.slides(j), own[0], weights[j]);
      else assign(in.slides(j), own[1], select(abs(change) > V(8 * epsilon<V>), change / ahead, V(0)));
    }
  }
}

/// Replaces the Jacobian in the members that slide with that of the mixed rates. `diagonal` is what it is taken from.
template <class F, class V>
SHOAL_RARE_FN void mix_jacobian(const Integrator<F, V>& in, const V& t, In<V> x, const V& diagonal, Out<V> matrix,
                                Out<V> by_time) {
  constexpr int n = F::states;
  Array<Dual<V>, F::states> at;
  Array<Dual<V>, F::states> dx;
  SHOAL_NEVER_UNROLL
  for (int j = 0; j <= n; ++j) {
    for (int i = 0; i < n; ++i) at[i] = {x[i], V(i == j ? 1 : 0)};
    in(Dual<V>(t, V(j == n ? 1 : 0)), at, dx);
    for (int i = 0; i < n; ++i)
      if (j == n) assign(in.slides(), by_time[i], dx[i].tangent[0]);
      else assign(in.slides(), matrix[i * n + j], (i == j ? diagonal : V(0)) - steep(dx[i].tangent[0]));
  }
}

} // namespace shoal::kernel
