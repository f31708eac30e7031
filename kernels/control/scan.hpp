// What follows an accepted step when something watches it: finding the earliest event, measuring and
// saving up to there, and moving the member on.
#pragma once

#include <shoal/kernels/control/clocks.hpp>
#include <shoal/kernels/control/events.hpp>
#include <shoal/kernels/observers/pen.hpp>

namespace shoal::kernel {

template <class F, class V> struct Scan {
  using L = Layout<F>;
  using Mask = MaskOf<V>;
  using At = Point<F, V>;
  using Clock = LaneClock<F, V>;
  static constexpr int event_count = at_least_one<F::Events::size>;
  static constexpr int longest_burst = 100;

  // An adaptive step may be far longer than a swing of what is watched, as when the solution is a
  // polynomial. Such a step is scanned in pieces.
  static constexpr bool in_pieces = L::adaptive && (L::watched > 0 || F::integrands > 0);
  static constexpr double pieces_in_run = 256;
  static constexpr double longest_piece = F::Method::order > 5 ? 0.5 : 1;

  /// Whether the step's inside matters to any member. Otherwise its end tells all.
  template <class M>
  static SHOAL_FN bool eventful(const Flight<F, V>& flight, const M& accepted, const Span<V>& span, const V* w) {
    if constexpr (F::sweeps || (F::draws && L::adaptive) || (in_pieces && longest_piece < 1)) return true;
    const V* before = flight.m + L::watch;
    const Observer<F, V> observer{flight};
    Mask stirs = no_lane<V>();
    SHOAL_ALWAYS_UNROLL
    for (int j = 0; j < F::signals; ++j)
      stirs = stirs || (is_set(before[L::signal(j) + 1]) != is_set(w[L::signal(j) + 1]));
    SHOAL_ALWAYS_UNROLL
    for (int j = 0; j < F::conditions; ++j)
      stirs = stirs || (is_set(before[L::truth(j)]) != is_set(w[L::truth(j)])) ||
              (is_set(before[L::margin(j) + 1]) != is_set(w[L::margin(j) + 1]));
    if constexpr (in_pieces) stirs = stirs || span.length * V(pieces_in_run) > V(flight.settings().span);
    if constexpr (F::timed) stirs = stirs || Events<F, V>::is_due((Events<F, V>{flight}).next_due(), span.s1);
    if constexpr (F::saves) stirs = stirs || observer.saves_before(span.s1);
    if constexpr (L::has_measures)
      if (flight.settings().after > 0) stirs = stirs || observer.starts_by(span.s1);
    return any(accepted && stirs);
  }

  /// Moves `b` back to the earliest event after `a`, marks what fires there, and returns who was cut short.
  static SHOAL_FN Mask cut_at_event(const Probe<F, V>& probe, const Mask& mask, const At& a, At& b, Mask* firing) {
    const Events<F, V> events{probe.flight};
    Crossing<V> crossings[event_count];
    Mask cut = no_lane<V>();
    V earliest = b.u;
    events.each([&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
      if constexpr (!E::timed) {
        const Crossing<V> crossing = crossings[I] =
            probe.crossing(E::source, mask && E::armed(e), every_lane<V>(), a, b);
        assign(crossing.found && crossing.at <= earliest, earliest, crossing.at);
        // A bounce lower than the rounding error never leaves the boundary, and would fall through it.
        const Mask sinks = crossing.grazed && is_set(e[E::touching]);
        probe.flight.end(sinks, max_steps);
        assign(sinks, earliest, a.u);
        cut = cut || crossing.found || sinks;
      }
    });
    if (any(cut)) {
      At event;
      probe.look(earliest, event);
      b.take(cut, event);
    }
    events.each([&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
      if constexpr (!E::timed) {
        const Crossing<V>& crossing = crossings[I];
        firing[I] = firing[I] || (crossing.found && earliest > crossing.from && is_set(b.w[L::truth(E::source)]));
        assign(mask && !events.template leaving<E>(b.w), e[E::touching], V(0));
      }
    });
    return cut;
  }

  /// Walks through an eventful step of a flow. `end` and `slope` are the values at its end.
  static SHOAL_RARE_FN void flow(const Probe<F, V>& probe, const Mask& accepted, const At& end, const V* slope) {
    const Flight<F, V>& flight = probe.flight;
    const Observer<F, V> observer{flight};
    V* m = flight.m;
    Mask firing[event_count];
    SHOAL_ALWAYS_UNROLL
    for (int i = 0; i < event_count; ++i) firing[i] = no_lane<V>();
    Mask cut = no_lane<V>();
    At a;
    a.u = V(0);
    a.elapsed = probe.span.s0;
    copy<L::watched>(m + L::watch, a.w);

    SHOAL_NEVER_UNROLL
    for (Mask open = accepted; any(open); open = open && !cut && a.u < V(1)) {
      At b = end;
      if constexpr (in_pieces) {
        const V u(
            primal(a.u + lesser(V(flight.settings().span) / (probe.span.length * V(pieces_in_run)), V(longest_piece))));
        if (const Mask inside = open && u < V(1); any(inside)) {
          At piece;
          probe.look(lesser(u, V(1)), piece);
          b.take(inside, piece);
        }
      }
      if constexpr (L::has_events) cut = cut || cut_at_event(probe, open, a, b, firing);
      if constexpr (L::has_measures) observer.measure(open, probe, a, b);
      if constexpr (F::saves) observer.save_until(open, probe, b.elapsed);
      a.take(open, b);
    }

    if constexpr (F::draws) (Pen<F, V>{flight}).trace(accepted, probe, a.u);
    assign_all<F::states>(accepted, m + L::state, probe.state.x1);
    assign_all<F::states>(accepted, m + L::slope, slope);
    assign_all<L::watched>(accepted, m + L::watch, a.w);
    if constexpr (!L::in_step) Clock::move(flight, accepted, probe.span, a.u, a.elapsed);
    if constexpr (L::has_events) {
      if (any(cut)) {
        V x[F::states];
        probe.state(a.u, x);
        assign_all<F::states>(cut, m + L::state, x);
        flight.refresh(m[L::clock + Clock::now]);
        const Mask hasty = a.u * probe.span.length < Clock::instant(flight, probe.span);
        assign(cut, m[L::burst], select(hasty, m[L::burst] + V(1), V(0)));
        flight.end(m[L::burst] > V(longest_burst), max_steps);
      }
      (Events<F, V>{flight}).fire(accepted, m[L::clock + Clock::now], firing);
    }
  }

  /// Follows one step of a map, whose new state is `x1`.
  static SHOAL_FN void map(const Flight<F, V>& flight, const Mask& accepted, const Span<V>& span, const V* x1) {
    const Observer<F, V> observer{flight};
    V* m = flight.m;
    if constexpr (F::saves)
      if (const Mask due = accepted && observer.saves_before(span.s1); any(due)) observer.save(due, m + L::state);
    observer.each([&]<class A>(A, V* a) SHOAL_LAMBDA {
      if constexpr (A::is_tangent) A::anticipate(accepted, a, flight, span.t0);
    });
    V before[at_least_one<L::watched>];
    copy<L::watched>(m + L::watch, before);
    assign_all<F::states>(accepted, m + L::state, x1);
    flight.watch(span.t1, m + L::state, m + L::state, m + L::watch);
    observer.jumped(accepted, span.s1, before, m + L::watch);
    if constexpr (L::has_events) {
      Clock::move(flight, accepted, span, V(1), span.s1);
      const Events<F, V> events{flight};
      Mask firing[event_count];
      events.mark_risen(accepted, before, firing);
      Mask stirs = accepted && events.is_due(events.next_due(), span.s1);
      SHOAL_ALWAYS_UNROLL
      for (int i = 0; i < event_count; ++i) stirs = stirs || firing[i];
      if (any(stirs)) events.fire(accepted, span.s1, firing);
    }
    if constexpr (L::has_measures) {
      observer.sample(accepted, span.s1, m + L::watch);
      observer.each([&]<class A>(A, V* a) SHOAL_LAMBDA {
        if constexpr (A::sweeps) A::iterate(accepted, a, flight, span.s1);
      });
      if (const Mask starting = accepted && observer.starts_by(span.s1); any(starting))
        observer.begin(starting, span.s1, m + L::watch);
    }
  }
};

} // namespace shoal::kernel
