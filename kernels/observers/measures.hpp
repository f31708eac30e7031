// The observer that feeds a member's accumulators, and reports its measures.
#pragma once

#include <shoal/kernels/observers/accumulators.hpp>
#include <shoal/kernels/observers/window.hpp>

namespace shoal::kernel {

/// `Outputs` measures follow from the `Accumulators`, which come `Several` of a kind. `Smooth` says that the signals
/// are polynomials along a flow, so between their turns they need no sampling.
template <int Outputs, bool Smooth, class... Accumulators> struct Measures : Observer {
  static constexpr u32 hooks = Hook::start | Hook::mark_concerned | Hook::on_step | Hook::on_subinterval |
                               Hook::after_iteration | Hook::on_passage | Hook::before_jump | Hook::after_jump |
                               Hook::on_shift | Hook::finish;
  using All = List<Accumulators...>;
  static constexpr int open = 0, words = All::size > 0 ? 1 + All::words : 0;
  static constexpr bool short_subintervals = (false || ... || Accumulators::Kind::sweeps);
  template <class F> static constexpr int scratch = short_subintervals ? F::states + 1 : 0;
  static constexpr bool every_step = !Smooth && (false || ... || Accumulators::Kind::samples);
  static constexpr int size = (0 + ... + Accumulators::size);
  static constexpr Dense dense = short_subintervals ? Dense::always : All::size > 0 ? Dense::sometimes : Dense::never;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    if constexpr (All::size > 0)
      begin(in, fresh && opens_by(in, words_of<Measures>(in)[open], V(0)), V(0), in.watched());
  }

  template <class F, class V>
  static SHOAL_FN void mark_concerned(const Integrator<F, V>& in, const V& elapsed, MaskOf<V>& matters) {
    if constexpr (All::size > 0)
      if (in.settings().after > 0) matters = matters || opens_by(in, words_of<Measures>(in)[open], elapsed);
  }

  template <class F, class V> static SHOAL_FN void on_step(const Integrator<F, V>& in, const Step<F, V>& step) {
    if constexpr (!Smooth && !F::is_map) sample(in, step.accepted, step.span.s1, step.w);
  }

  template <class F, class V>
  static SHOAL_FN void on_subinterval(const Integrator<F, V>& in, const Subinterval<F, V>& subinterval) {
    using At = const Point<F, V>&;
    if constexpr (All::size > 0)
      split_at_opening(
          subinterval, words_of<Measures>(in)[open],
          [&](const MaskOf<V>& mask, At a, At b) SHOAL_LAMBDA { measure(subinterval.dense, mask, a, b); },
          [&](const MaskOf<V>& mask, At point) SHOAL_LAMBDA { begin(in, mask, point.elapsed, point.w); });
  }

  template <class F, class V>
  static SHOAL_FN void after_iteration(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed) {
    sample(in, mask, elapsed, in.watched());
    each(in, [&]<class A>(A, V* a, [[maybe_unused]] int source) SHOAL_LAMBDA {
      if constexpr (A::sweeps) A::iterate(mask, a, source, in, elapsed);
    });
    if constexpr (All::size > 0)
      if (const MaskOf<V> opening = mask && opens_by(in, words_of<Measures>(in)[open], elapsed); any(opening))
        begin(in, opening, elapsed, in.watched());
  }

  template <class F, class V>
  static SHOAL_FN void on_passage(const Integrator<F, V>& in, int condition, const MaskOf<V>& mask, const V& elapsed) {
    each(in, [&]<class A>(A, V* a, [[maybe_unused]] int source) SHOAL_LAMBDA {
      if constexpr (A::counts)
        if (source == condition) A::crossed(mask, a, elapsed);
    });
  }

  template <class F, class V> static SHOAL_FN void before_jump(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    if constexpr (Smooth) sample(in, jump.mask, jump.elapsed, jump.before);
  }

  template <class F, class V>
  static SHOAL_FN void on_shift(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, const V& shift) {
    each(in, [&]<class A>(A, V* a, [[maybe_unused]] int source) SHOAL_LAMBDA {
      if constexpr (A::sweeps) A::sweep_instant(mask, a, source, in, elapsed, shift);
    });
  }

  template <class F, class V> static SHOAL_FN void after_jump(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    each(in, [&]<class A>(A, V* a, [[maybe_unused]] int source) SHOAL_LAMBDA {
      [[maybe_unused]] const int truth = Layout<F>::truth(source);
      if constexpr (A::counts)
        A::crossed(jump.mask && !is_set(jump.before[truth]) && is_set(in.watched()[truth]), a, jump.elapsed);
    });
    if constexpr (!F::is_map) sample(in, jump.mask, jump.elapsed, in.watched());
  }

  template <class F, class Lane> static SHOAL_FN void finish(const Ending<F, Lane>& ending) {
    using W = typename Traits<Lane>::Wide;
    const Integrator<F, Lane>& in = ending.in;
    const bool failed = ending.status >= diverged;
    const W undefined = W(not_a_number());
    if constexpr (Smooth) sample(in, true, Lane(ending.elapsed), in.watched());
    W parts[1 + 2 * size];
    parts[0] = failed ? undefined : W(0);
    [[maybe_unused]] W* part = parts + 1;
    each(in, [&]<class A>(A, Lane* own, int) SHOAL_LAMBDA {
      part[0] = part[1] = undefined;
      if (is_set(words_of<Measures>(in)[open]) && (!failed || A::survives_failure)) A::finish(own, ending, part);
      part += 2;
    });
    Array<W, F::states> x;
    SHOAL_UNROLL
    for (int j = 0; j < F::states; ++j) x[j] = W(in.state()[j]);
    W outputs[Outputs];
    F::report(in.job, in.constants(), ending.t, x, parts, outputs);
    SHOAL_LIST_UNROLL
    for (int j = 0; j < Outputs; ++j) store(in.job, in.job.columns.measure(j), ending.slot, Lane(outputs[j]));
  }

private:
  /// Calls `body(accumulator, its words, its source)` for each.
  template <class F, class V, class Body> static SHOAL_FN void each(const Integrator<F, V>& in, const Body& body) {
    All::each([&]<class S>(S, auto, int offset) SHOAL_LAMBDA {
      SHOAL_LIST_UNROLL
      for (int k = 0; k < S::size; ++k)
        body(typename S::Kind{}, words_of<Measures>(in) + 1 + offset + k * S::Kind::words, F::source(S::first + k));
    });
  }

  template <class F, class V>
  static SHOAL_FN void begin(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, const V* w) {
    each(in, [&]<class A>(A, V* a, [[maybe_unused]] int source) SHOAL_LAMBDA {
      V fresh[at_least_one<A::words>];
      copy<A::words>(a, fresh);
      if constexpr (A::samples) A::begin(fresh, elapsed, w[Layout<F>::signal(source)]);
      else A::begin(fresh, elapsed, elapsed);
      assign_all<A::words>(mask, a, fresh);
    });
    assign(mask, words_of<Measures>(in)[open], V(1));
  }

  /// It shrinks with the absolute tolerance, if all states are small.
  template <class F, class V> static SHOAL_FN V swing_floor(const Integrator<F, V>& in) {
    V floor(in.settings().swing_floor);
    if constexpr (F::scales_tolerance) {
      V largest(0);
      SHOAL_UNROLL
      for (int i = 0; i < F::states; ++i) largest = greater(in.tolerances()[i], largest);
      floor = largest * V(in.settings().swing_floor / in.settings().atol);
    }
    return floor;
  }

  /// Whatever is sampled before the window opens is wiped by `begin`, so the mask need not exclude it.
  template <class F, class V, class M>
  static SHOAL_FN void sample(const Integrator<F, V>& in, const M& mask, const V& elapsed, const V* w) {
    each(in, [&]<class A>(A, V* a, [[maybe_unused]] int source) SHOAL_LAMBDA {
      if constexpr (A::samples)
        A::sample(mask, a, elapsed, w[Layout<F>::signal(source)], in.settings(), swing_floor(in));
    });
  }

  /// Samples signal j where it turns between `a` and `b`, if an accumulator needs that kind of turn.
  template <class F, class V>
  static SHOAL_FN void sample_turn(const DenseOutput<F, V>& dense, int j, const MaskOf<V>& mask, const Point<F, V>& a,
                                   const Point<F, V>& b) {
    const int value = Layout<F>::signal(j);
    const int rate = value + 1;
    const MaskOf<V> flips = mask && (is_set(a.w[rate]) != is_set(b.w[rate]));
    if (!any(flips)) return;
    bool maxima = false;
    bool minima = false;
    each(dense.in, [&]<class A>(A, V*, int source) SHOAL_LAMBDA {
      maxima = maxima || (A::samples && A::maxima && source == j);
      minima = minima || (A::samples && A::minima && source == j);
    });
    MaskOf<V> turns = flips && a.w[rate] != V(0);
    if (!minima) turns = turns && dense.climbs(a, rate);
    if (!maxima) turns = turns && !dense.climbs(a, rate);
    Point<F, V> turn;
    dense.locate_turn(rate, turns, a, b, turn);
    turn.take(!turns, a);
    // The sample after a turn tells an accumulator that the signal has moved back.
    SHOAL_NEVER_UNROLL
    for (int round = 0; round < (Smooth ? 2 : 1); ++round, turn = b)
      each(dense.in, [&]<class A>(A, V* own, [[maybe_unused]] int source) SHOAL_LAMBDA {
        if constexpr (A::samples)
          if (source == j)
            A::sample(Smooth ? flips : turns, own, turn.elapsed, turn.w[value], dense.in.settings(),
                      swing_floor(dense.in));
      });
  }

  template <class F, class V>
  static SHOAL_FN void measure(const DenseOutput<F, V>& dense, const MaskOf<V>& mask, const Point<F, V>& a,
                               const Point<F, V>& b) {
    const MaskOf<V> active = mask && is_set(words_of<Measures>(dense.in)[open]);
    if constexpr (F::signals > 0) {
      SHOAL_LIST_UNROLL
      for (int j = 0; j < F::signals; ++j) sample_turn(dense, j, active, a, b);
    }
    if constexpr (!Smooth) sample(dense.in, mask, b.elapsed, b.w);
    each(dense.in, [&]<class A>(A, V* own, [[maybe_unused]] int source) SHOAL_LAMBDA {
      if constexpr (A::sweeps) {
        if (any(active)) A::sweep(active, own, source, dense, a.u, b.u);
      } else if constexpr (A::counts) {
        const Crossing<V> crossing = dense.crossing(source, active, A::needs_time(own), a, b);
        A::crossed(crossing.found, own, dense.elapsed(crossing.at));
      }
    });
  }
};

} // namespace shoal::kernel
