// The largest Lyapunov exponent: a tangent vector, pushed through the model's own functor as the slope of
// dual numbers, and the logarithm of its growth.
#pragma once

#include <shoal/kernels/observers/measures.hpp>
#include <shoal/kernels/steppers/tableaus.hpp>

namespace shoal::kernel {

template <int N> struct Lyapunov : Accumulator {
  static constexpr bool sweeps = true;
  static constexpr bool is_tangent = true;
  static constexpr int growth = N, substep = growth + 2, words = substep + 1;

  /// The first vector has irrational ratios, so that no symmetry of the model traps it in a subspace.
  template <class V> static SHOAL_FN void launch(const MaskOf<V>& fresh, V* a) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) assign(fresh, a[i], V(1) / (V(i) + V(1.2360679774997898)));
    assign(fresh, a[substep], V(1));
  }

  template <class V> static SHOAL_FN V norm_squared(const V* v) {
    V sum(0);
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) sum = fma(v[i], v[i], sum);
    return sum;
  }

  template <class V> static SHOAL_FN void begin(V* a, const V&, const V&) {
    a[growth] = V(-0.5) * log(norm_squared(a));
    a[growth + 1] = V(0);
  }

  /// Scales the vector back when it strays, and books the factor.
  template <class V> static SHOAL_FN void rescale(V* a) {
    const V square = norm_squared(a);
    const auto strayed = (square > V(1e4) || square < V(1e-4)) && square > V(0);
    if (!any(strayed)) return;
    const V norm = sqrt(select(strayed, square, V(1)));
    accumulate(strayed, a + growth, log(norm));
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) a[i] = a[i] / norm;
  }

  template <class V> static SHOAL_FN void pair_up(const V* x, const V* v, Dual<V>* both) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) both[i] = {x[i], v[i]};
  }

  /// The Jacobian at x, times v.
  template <class F, class V>
  static SHOAL_FN void push(const Flight<F, V>& flight, const V& t, const V* x, const V* v, V* pushed) {
    Dual<V> in[N];
    Dual<V> out[N];
    pair_up(x, v, in);
    flight(Dual<V>(t, V(0)), in, out);
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) pushed[i] = out[i].slope;
  }

  /// Before a map's step.
  template <class F, class V>
  static SHOAL_FN void anticipate(const MaskOf<V>& mask, V* a, const Flight<F, V>& flight, const V& t) {
    V pushed[N];
    push(flight, t, flight.m + Layout<F>::state, a, pushed);
    assign_all<N>(mask, a, pushed);
    rescale(a);
  }
  template <class F, class V> static SHOAL_FN void iterate(const MaskOf<V>&, V*, const Flight<F, V>&, const V&) {}

  /// Carries the vector through an event's assignments, for a neighbour that meets the event `delay` later.
  template <int E, class F, class V>
  static SHOAL_FN void jump(const MaskOf<V>& mask, V* a, const Flight<F, V>& flight, const V& t, const V& delay,
                            const Draws<V>& draws) {
    Dual<V> x[N];
    V constants[at_least_one<F::constants>];
    pair_up(flight.m + Layout<F>::state, a, x);
    copy<F::constants>(flight.m + Layout<F>::constants, constants);
    F::act(Index<E>{}, flight.settings().uniform, constants, Dual<V>(t, delay), x, mask, draws);
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) a[i] = x[i].slope;
  }

  /// How much later the neighbour's condition `j` turns true.
  template <class F, class V> static SHOAL_FN V delay(const V* a, const Flight<F, V>& flight, const V& t, int j) {
    Dual<V> x[N];
    Dual<V> dx[N];
    Dual<V> w[Layout<F>::watched];
    pair_up(flight.m + Layout<F>::state, a, x);
    flight(Dual<V>(t, V(0)), x, dx);
    flight.watch(Dual<V>(t, V(0)), x, dx, w);
    return -w[Layout<F>::margin(j)].slope / w[Layout<F>::margin(j) + 1].value;
  }

  /// Slides the neighbour along the flow. Doing so before an event and undoing it after gives the saltation matrix.
  template <class F, class V> static SHOAL_FN void slide(V* a, const Flight<F, V>& flight, const V& delay) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) assign(delay != V(0), a[i], fma(delay, flight.m[Layout<F>::slope + i], a[i]));
  }

  /// The tangent equations get their own error control, along the interpolant and with `u` as their time.
  /// The solve's steps cannot serve: at a stable rest they grow until they no longer resolve the decay.
  template <class F, class V, template <class, class> class Probe>
  static SHOAL_FN void sweep(MaskOf<V> open, V* a, const Probe<F, V>& probe, V from, const V& to) {
    using P = decltype(primal(from));
    using Real = RealOf<V>;
    const auto tangent = [&](const V& u, const V* v, V* dv) SHOAL_LAMBDA {
      V x[N];
      probe.state(u, x);
      push(probe.flight, probe.flight.time(probe.elapsed(u)), x, v, dv);
      SHOAL_UNROLL
      for (int i = 0; i < N; ++i) dv[i] = dv[i] * probe.span.h;
    };
    Explicit<Tsit5, N, V> stepper;
    open = open && from < to;
    SHOAL_NEVER_UNROLL
    for (int round = 0; any(open); ++round) {
      const V next = lesser(from + a[substep], to);
      const V length = next - from;
      const Span<V> span{from, next, from, next, length, length};
      V v[N];
      tangent(from, a, stepper.start_slope());
      stepper.attempt(tangent, span, a, v);
      tangent(next, v, stepper.end_slope());
      constexpr Real tolerance = sizeof(Real) == sizeof(double) ? Real(1e-7) : Real(1e-5);
      const P square = stepper.error(span, a, v, tolerance, tolerance / 100);
      const auto accepted = open && square <= P(1);
      const P change = fma(P(-0.1), RoughLog<P>::log2(lesser(square, P(huge<V>))), P(-0.3));
      const V wanted(primal(length) * RoughLog<P>::exp2(lesser(greater(change, P(-3)), P(2))));
      assign(open && (!accepted || wanted > a[substep] || next < to), a[substep], lesser(wanted, V(1)));
      assign_all<N>(accepted, a, v);
      assign(accepted, from, next);
      rescale(a);
      // Too stiff to follow, or not finite: the exponent is then undefined.
      const auto lost = open && (round > 100000 ? every_lane<V>() : !(a[substep] > V(1e-7)));
      assign(lost, a[0], V(Real(not_a_number())));
      open = open && from < to && !lost;
    }
  }

  template <class Lane, class W> static SHOAL_FN void finish(const Lane* a, const Ending<W>& ending, W* results) {
    results[0] = (W(a[growth]) + W(a[growth + 1]) + W(0.5) * log(W(norm_squared(a)))) / ending.duration;
  }
};

} // namespace shoal::kernel
