// The largest Lyapunov exponent: a tangent vector, pushed through the model's own functor as the tangent of dual
// numbers, and the logarithm of its growth.
#pragma once

#include <shoal/kernels/control/tolerance.hpp>
#include <shoal/kernels/observers/accumulators.hpp>
#include <shoal/kernels/observers/window.hpp>
#include <shoal/kernels/steppers/tableaus.hpp>

namespace shoal::kernel {

/// It follows a neighbouring orbit from the very start and through events. The growth counts once the window is open.
struct Tangent : Observer {
  static constexpr u32 hooks = Hook::start | Hook::on_step | Hook::on_subinterval | Hook::after_iteration |
                               Hook::before_jump | Hook::before_action | Hook::after_jump;
  /// `delay` is how much later the neighbour meets the events that are firing.
  enum : unsigned char { growth, substep = growth + 2, open, collapses, delay };
  static constexpr int words = delay + 1, vectors = 1;
  /// Its own step, which is the run's in dual numbers if that is stiff.
  template <class F>
  static constexpr int scratch = (F::Method::stiff ? 3 * F::states + 2 * Layout<F>::in_attempt : 15 * F::states) +
                                 at_least_one<F::constants> + F::temporaries;
  static constexpr Dense dense = Dense::always;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    seed(in, fresh);
    assign(fresh, own(in)[substep], V(1));
    begin(in, fresh && opens_by(in, own(in)[open], V(0)));
  }

  template <class F, class V> static SHOAL_FN void on_step(const Integrator<F, V>& in, const Step<F, V>& step) {
    if constexpr (F::is_map) {
      Array<V, F::states> pushed;
      push(in, step.span.t0, in.state(), vector(in), pushed);
      // One step through a superstable point says nothing of the orbit's fate, and is left out. An orbit that keeps
      // coming back to such points has the exponent minus infinity.
      V square(0);
      SHOAL_UNROLL
      for (int i = 0; i < F::states; ++i) square = fma(pushed[i], pushed[i], square);
      const MaskOf<V> collapsed = step.accepted && square == V(0);
      own(in)[collapses] = own(in)[collapses] + flag<V>(collapsed);
      assign_all<F::states>(step.accepted && !collapsed, vector(in), pushed);
      rescale(in);
    }
  }

  template <class F, class V>
  static SHOAL_FN void after_iteration(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed) {
    if (const MaskOf<V> opening = mask && opens_by(in, own(in)[open], elapsed); any(opening)) begin(in, opening);
  }

  template <class F, class V>
  static SHOAL_FN void on_subinterval(const Integrator<F, V>& in, const Subinterval<F, V>& subinterval) {
    using At = const Point<F, V>&;
    split_at_opening(
        subinterval, own(in)[open],
        [&](const MaskOf<V>& mask, At a, At b) SHOAL_LAMBDA { carry(subinterval.dense, mask, a.u, b.u); },
        [&](const MaskOf<V>& mask, At) SHOAL_LAMBDA { begin(in, mask); });
  }

  // Sliding the neighbour along the flow before a jump, and back along the new flow after it, is the saltation matrix.

  template <class F, class V> static SHOAL_FN void before_jump(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    if constexpr (!F::is_map && Layout<F>::watched > 0) {
      if (jump.first) find_delay(in, jump);
      slide(in, jump.mask, own(in)[delay]);
    }
  }

  template <class F, class V>
  static SHOAL_FN void before_action(const Integrator<F, V>& in, int event, const MaskOf<V>& mask, const V& t,
                                     const Draws<V>& draws) {
    Array<Dual<V>, F::states> x;
    Array<V, at_least_one<F::constants>> constants;
    pair_up<F::states, V>(in.state(), vector(in), x);
    copy<F::constants>(in.constants(), constants);
    F::act(event, in.job, constants, Dual<V>(t, own(in)[delay]), x, mask, draws);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) vector(in)[i] = x[i].tangent[0];
  }

  template <class F, class V> static SHOAL_FN void after_jump(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    if constexpr (!F::is_map && Layout<F>::watched > 0) slide(in, jump.mask, -own(in)[delay]);
  }

  /// The logarithm of the vector's growth since the window opened.
  template <class W, class F, class Lane> static SHOAL_FN W total_growth(const Integrator<F, Lane>& in) {
    const bool dead = own(in)[collapses] > Lane(1) || norm_squared(in) == Lane(0);
    if (dead) return W(-1) / W(0);
    return W(own(in)[growth]) + W(own(in)[growth + 1]) + W(0.5) * portable::log(W(norm_squared(in)));
  }

private:
  template <class F, class V> static SHOAL_FN V* own(const Integrator<F, V>& in) { return words_of<Tangent>(in); }
  template <class F, class V> static SHOAL_FN Out<V> vector(const Integrator<F, V>& in) {
    return vectors_of<Tangent>(in);
  }

  /// The first vector has irrational ratios, so that no symmetry of the model keeps it in a subspace.
  template <class F, class V> static SHOAL_FN void seed(const Integrator<F, V>& in, const MaskOf<V>& mask) {
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) assign(mask, vector(in)[i], V(1) / (V(i) + V(1.2360679774997898)));
  }

  template <class F, class V> static SHOAL_FN V norm_squared(const Integrator<F, V>& in) {
    V sum(0);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) sum = fma(vector(in)[i], vector(in)[i], sum);
    return sum;
  }

  template <class F, class V> static SHOAL_FN void begin(const Integrator<F, V>& in, const MaskOf<V>& mask) {
    assign(mask, own(in)[growth], V(-0.5) * portable::log(norm_squared(in)));
    assign(mask, own(in)[growth + 1], V(0));
    assign(mask, own(in)[collapses], V(0));
    assign(mask, own(in)[open], V(1));
  }

  /// Scales the vector back when it strays, and books the factor.
  template <class F, class V> static SHOAL_FN void rescale(const Integrator<F, V>& in) {
    const V square = norm_squared(in);
    const auto strayed = (square > V(1e4) || square < V(1e-4)) && square > V(0);
    if (!any(strayed)) return;
    const V norm = sqrt(select(strayed, square, V(1)));
    accumulate(strayed, own(in) + growth, portable::log(norm));
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) vector(in)[i] = vector(in)[i] / norm;
  }

  template <int N, class V> static SHOAL_FN void pair_up(In<V> x, In<V> v, Out<Dual<V>> both) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) both[i] = {x[i], v[i]};
  }

  /// The Jacobian at x, times v.
  template <class F, class V>
  static SHOAL_FN void push(const Integrator<F, V>& in, const V& t, In<V> x, In<V> v, Out<V> pushed) {
    Array<Dual<V>, F::states> both;
    Array<Dual<V>, F::states> rates;
    pair_up<F::states, V>(x, v, both);
    in(Dual<V>(t, V(0)), both, rates);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) pushed[i] = rates[i].tangent[0];
  }

  template <class F, class V> static SHOAL_FN void find_delay(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    const Dual<V> t(in.time(jump.elapsed), V(0));
    Array<Dual<V>, F::states> x;
    Array<Dual<V>, F::states> dx;
    Dual<V> w[Layout<F>::watched];
    pair_up<F::states, V>(in.state(), vector(in), x);
    in(t, x, dx);
    in.watch(t, x, dx, w);
    own(in)[delay] = V(0);
    jump.each_cause([&](const MaskOf<V>& mask, int place) SHOAL_LAMBDA {
      assign(mask && w[place + 1].value != V(0), own(in)[delay], -w[place].tangent[0] / w[place + 1].value);
    });
  }

  template <class F, class V>
  static SHOAL_FN void slide(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& by) {
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) assign(mask && by != V(0), vector(in)[i], fma(by, in.rate()[i], vector(in)[i]));
  }

  template <class P> static SHOAL_FN P weight(const P& v0, const P& v1) {
    constexpr double tolerance = sizeof(RealOf<P>) == sizeof(double) ? 1e-7 : 1e-5;
    return error_weight(v0, v1, P(RealOf<P>(tolerance)), P(RealOf<P>(tolerance) / 100));
  }

  /// Tries a step of the tangent equations from one fraction of the solve's step to the `next`, and returns its error.
  template <class F, class V>
  static SHOAL_FN auto try_explicitly(const DenseOutput<F, V>& dense, const V& from, const V& next, Out<V> result) {
    constexpr int n = F::states;
    const Integrator<F, V>& in = dense.in;
    const auto equations = [&](const V& u, In<V> v, Out<V> dv) SHOAL_LAMBDA {
      Array<V, F::states> x;
      dense.state(u, x);
      push(in, in.time(dense.elapsed(u)), x, v, dv);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) dv[i] = dv[i] * dense.span.h;
    };
    const Span<V> span{from, next, from, next, next - from, next - from};
    Explicit<Tsit5, n, V> stepper;
    equations(from, vector(in), stepper.start_rate());
    stepper.attempt(equations, span, vector(in), result);
    equations(next, result, stepper.end_rate());
    return stepper.error(span, Values{},
                         [&](int i) SHOAL_LAMBDA { return weight(primal(vector(in)[i]), primal(result[i])); });
  }

  /// They are as stiff as the model, so here the model's own method takes the state and the vector along together.
  template <class F, class V>
  static SHOAL_FN auto try_implicitly(const DenseOutput<F, V>& dense, const V& from, const V& next, Out<V> result) {
    using D = Dual<V>;
    constexpr int n = F::states;
    const Integrator<F, V>& in = dense.in;
    const Span<V> part = in.span(dense.elapsed(from), dense.elapsed(next), (next - from) * dense.span.length);
    const Span<D> span{D(part.s0), D(part.s1), D(part.t0), D(part.t1), D(part.length), D(part.h)};
    Array<D, F::states> x;
    typename F::Method::template Stepper<n, D> stepper;
    dense.state(from, result);
    pair_up<n, V>(result, vector(in), x);
    in(span.t0, x, stepper.start_rate());
    stepper.attempt(in, span, x, x);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) result[i] = x[i].tangent[0];
    const auto tangent = [](const D& number, int) SHOAL_LAMBDA { return number.tangent[0]; };
    return primal(stepper.error(
        span, tangent, [&](int i) SHOAL_LAMBDA { return V(weight(primal(vector(in)[i]), primal(result[i]))); }));
  }

  /// The tangent equations get their own error control, along the interpolant and with `u` as their time.
  /// The solve's steps cannot serve: at a stable rest they grow until they no longer resolve the decay.
  template <class F, class V>
  static SHOAL_FN void carry(const DenseOutput<F, V>& dense, MaskOf<V> going, V from, const V& to) {
    using P = decltype(primal(from));
    using Real = RealOf<V>;
    constexpr int n = F::states;
    const Integrator<F, V>& in = dense.in;
    V& proposal = own(in)[substep];
    going = going && from < to;
    SHOAL_NEVER_UNROLL
    for (int round = 0; any(going); ++round) {
      const V next = lesser(from + proposal, to);
      const V length = next - from;
      Array<V, F::states> v;
      P square;
      if constexpr (F::Method::stiff) square = try_implicitly(dense, from, next, Out<V>(v));
      else square = try_explicitly(dense, from, next, Out<V>(v));
      const auto accepted = going && square <= P(1);
      const P change = fma(P(-0.1), RoughLog<P>::log2(lesser(square, P(huge<V>))), P(-0.3));
      const V wanted(primal(length) * RoughLog<P>::exp2(lesser(greater(change, P(-3)), P(2))));
      assign(going && (!accepted || wanted > proposal || next < to), proposal, lesser(wanted, V(1)));
      assign_all<n>(accepted, vector(in), v);
      assign(accepted, from, next);
      rescale(in);
      // Too stiff to follow, or not finite: the exponent is then undefined.
      const auto lost = going && (round > 100000 ? every_lane<V>() : !(proposal > V(F::Method::stiff ? 1e-30 : 1e-7)));
      assign(lost, vector(in)[0], V(Real(not_a_number())));
      going = going && from < to && !lost;
    }
  }
};

/// The measure, which reads the observer.
struct Lyapunov : Accumulator {
  static constexpr int words = 0;

  template <class V> static SHOAL_FN void begin(V*, const V&, const V&) {}
  template <class F, class Lane, class W>
  static SHOAL_FN void finish(const Lane*, const Ending<F, Lane>& ending, W* results) {
    results[0] = Tangent::total_growth<W>(ending.in) / ending.duration();
  }
};

} // namespace shoal::kernel
