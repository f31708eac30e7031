// The step loop, the same for a GPU thread and a pack of SIMD lanes.
#pragma once

#include <shoal/kernels/control/scan.hpp>
#include <shoal/kernels/observers/traps.hpp>

namespace shoal::kernel {

template <class F, class V> struct Advance {
  using L = Layout<F>;
  using Stepper = typename F::Method::template Stepper<F::states, V>;
  static constexpr int N = F::states;

  /// Needs the start slope, if it is kept.
  static SHOAL_FN void attempt(const Flight<F, V>& flight, Stepper& stepper, const Span<V>& span, const V* x0, V* x1) {
    if constexpr (!L::keeps_slope) flight(span.t0, x0, stepper.start_slope());
    stepper.attempt(flight, span, x0, x1);
    if constexpr (L::keeps_slope) flight(span.t1, x1, stepper.end_slope());
  }

  /// Makes the step final for the accepted members.
  template <class M>
  static SHOAL_FN void commit(const Flight<F, V>& flight, Stepper& stepper, const Span<V>& span, const M& accepted,
                              const V* x1, bool pen_due = true) {
    V* m = flight.m;
    if constexpr (F::is_map && F::draws) (Pen<F, V>{flight}).hop(accepted && every_lane<V>(), span, x1);
    if constexpr (F::is_map && L::observed) {
      Scan<F, V>::map(flight, accepted && every_lane<V>(), span, x1);
    } else {
      if constexpr (L::observed) {
        V w[at_least_one<L::watched>];
        flight.watch(span.t1, x1, stepper.end_slope(), w);
        if (__builtin_expect(Scan<F, V>::eventful(flight, accepted, span, w), 0)) {
          // Copies, so that the call does not pin the loop's own variables to memory.
          Probe<F, V> probe{flight, span, {}};
          stepper.interpolate(flight, span, m + L::state, x1, probe.state);
          Point<F, V> end;
          end.u = V(1);
          end.elapsed = span.s1;
          copy<L::watched>(w, end.w);
          V slope[N];
          copy<N>(stepper.end_slope(), slope);
          Scan<F, V>::flow(probe, accepted && every_lane<V>(), end, slope);
          return;
        }
        if constexpr (!F::smooth_signals) (Observer<F, V>{flight}).sample(accepted, span.s1, w);
        assign_all<L::watched>(accepted, m + L::watch, w);
      }
      if constexpr (F::draws && !F::is_map)
        (Pen<F, V>{flight}).follow(accepted && every_lane<V>(), span, x1, stepper.start_slope(), pen_due);
      assign_all<N>(accepted, m + L::state, x1);
      if constexpr (L::keeps_slope) assign_all<N>(accepted, m + L::slope, stepper.end_slope());
      if constexpr (!L::in_step) LaneClock<F, V>::move(flight, accepted, span, V(1), span.s1);
    }
    if constexpr (F::random_rates) Counter::increment(accepted && every_lane<V>(), m + L::draws);
  }

  /// Takes many steps, up to an eventful one, before it checks that the state is finite. If it is not, it goes back and
  /// takes them singly, so a member that fails still keeps its last good state.
  static SHOAL_FN void in_step(const Flight<F, V>& flight, Pace& pace) {
    using Clock = SharedClock<F, V>;
    constexpr bool coasting = L::observed && L::coasts;
    while (pace.done < pace.limit && pace.done < flight.job.steps) {
      const u32 stride = Clock::stride(flight.job, pace);
      Stepper stepper;
      V x[N];
      V x0[N];
      V tainted(0);
      copy<N>(flight.m + L::state, x);
      if constexpr (L::keeps_slope) copy<N>(flight.m + L::slope, stepper.start_slope());
      u32 ahead = 0;
      SHOAL_NEVER_UNROLL
      for (;; ++ahead) {
        const Span<V> span = Clock::span(flight, pace.done, ahead);
        if constexpr (coasting) copy<N>(x, x0);
        attempt(flight, stepper, span, x, x);
        if constexpr (!F::stays_broken) tainted = taint<N>(x, tainted);
        if (ahead + 1 == stride) break;
        if constexpr (coasting) {
          V w[at_least_one<L::watched>];
          flight.watch(span.t1, x, stepper.end_slope(), w);
          if (__builtin_expect(Scan<F, V>::eventful(flight, Always{}, span, w), 0)) break;
          copy<N>(stepper.end_slope(), stepper.start_slope());
        }
      }
      // What waits in memory during a stride must not be kept in registers as well.
      if constexpr (!L::observed) asm volatile("" ::: "memory");

      if (const MaskOf<V> failed = taint<N>(x, tainted) != V(0); __builtin_expect(any(failed), 0)) {

        pace.careful = stride > 1 ? stride : 0;
        if (stride > 1) continue;
        flight.end(failed, diverged);
        return;
      }
      const Span<V> last = Clock::span(flight, pace.done, ahead);
      if constexpr (coasting) {
        copy<N>(x0, flight.m + L::state);
        flight.watch(last.t0, x0, stepper.start_slope(), flight.m + L::watch);
      }
      commit(flight, stepper, last, Always{}, x, pace.done % 4 == 3 || pace.done + 1 == flight.job.steps);
      pace.done += ahead + 1;
      pace.careful -= pace.careful > 0 ? 1 : 0;
      if constexpr (F::draws)
        if (pace.done % 4 == 0 && (Pen<F, V>{flight}).retire(last.s1)) return;
      if constexpr (F::traps)
        if ((pace.done & (flight.job.trap_interval - 1)) == 0 && spring_traps(flight)) return;
    }
    if (pace.done == flight.job.steps) flight.end(every_lane<V>(), flight.job.end_status);
  }

  /// Refilling a pack costs about as much as two of its steps, so lanes that have ended may idle for that long in
  /// the hope of company. Neighbours then keep starting together.
  static SHOAL_FN void by_lane(const Flight<F, V>& flight, Pace& pace) {
    using Clock = LaneClock<F, V>;
    constexpr bool waits = Traits<V>::lanes > 1 && !L::has_events && !F::traps && !F::draws;
    int patience = 2 * Traits<V>::lanes;
    for (; pace.done < pace.limit; ++pace.done) {
      const MaskOf<V> running = flight.running();
      if (any(!running)) {
        if constexpr (waits) patience -= count_lanes(lane_bits(!running));
        if (!waits || patience < 0 || !any(running)) return;
      }
      const Span<V> span = Clock::span(flight, (Events<F, V>{flight}).next_due());
      Stepper stepper;
      V x1[N];
      if constexpr (L::keeps_slope) copy<N>(flight.m + L::slope, stepper.start_slope());
      attempt(flight, stepper, span, flight.m + L::state, x1);
      const MaskOf<V> accepted = Clock::judge(flight, span, stepper, x1);
      commit(flight, stepper, span, waits ? accepted && running : accepted, x1);
      if constexpr (F::draws)
        if ((Pen<F, V>{flight}).retire(flight.m[L::clock + Clock::now])) continue;
      if constexpr (F::traps) spring_traps(flight);
      Clock::end_if_done(flight);
    }
  }
};

/// Steps until some member ends or the budget is spent.
template <class F, class V> SHOAL_FN void advance(const Flight<F, V>& flight, Pace& pace) {
  if constexpr (Layout<F>::in_step) Advance<F, V>::in_step(flight, pace);
  else Advance<F, V>::by_lane(flight, pace);
}

} // namespace shoal::kernel
