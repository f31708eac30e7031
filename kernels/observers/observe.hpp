// Feeds a member's accumulators, and saves its trajectory.
#pragma once

#include <shoal/kernels/control/probe.hpp>
#include <shoal/kernels/observers/measures.hpp>

namespace shoal::kernel {

template <class F, class V> struct Observer {
  using L = Layout<F>;
  using Mask = MaskOf<V>;
  using At = Point<F, V>;
  using Real = RealOf<V>;

  const Flight<F, V>& flight;

  /// Calls `body(accumulator, its words)` for each.
  template <class Body> SHOAL_FN void each(const Body& body) const {
    F::Measures::each([&](auto accumulator, auto, int offset)
                          SHOAL_LAMBDA { body(accumulator, flight.m + L::measures + offset); });
  }

  [[nodiscard]] SHOAL_FN Mask measuring() const { return is_set(flight.m[L::measuring]); }

  /// The members for which measuring is due to start by `elapsed`.
  [[nodiscard]] SHOAL_FN Mask starts_by(const V& elapsed) const {
    return !measuring() && elapsed >= V(flight.settings().after);
  }

  SHOAL_FN void begin(const Mask& mask, const V& elapsed, const V* w) const {
    each([&]<class A>(A, V* a) SHOAL_LAMBDA {
      V fresh[A::words];
      copy<A::words>(a, fresh);
      if constexpr (A::signal >= 0) A::begin(fresh, elapsed, w[L::signal(A::signal)]);
      else A::begin(fresh, elapsed, elapsed);
      assign_all<A::words>(mask, a, fresh);
    });
    assign(mask, flight.m[L::measuring], V(1));
  }

  /// Whatever is sampled before measuring starts is wiped by `begin`, so the mask need not exclude it.
  template <class M> SHOAL_FN void sample(const M& mask, const V& elapsed, const V* w) const {
    each([&]<class A>(A, V* a) SHOAL_LAMBDA {
      if constexpr (A::signal >= 0) A::sample(mask, a, elapsed, w[L::signal(A::signal)], flight.settings());
    });
  }

  /// Reports the conditions that a jump, by an event or a map's step, has made true.
  SHOAL_FN void jumped(const Mask& mask, const V& elapsed, const V* before, const V* after) const {
    each([&]<class A>(A, V* a) SHOAL_LAMBDA {
      if constexpr (A::condition >= 0)
        A::crossed(mask && !is_set(before[L::truth(A::condition)]) && is_set(after[L::truth(A::condition)]), a,
                   elapsed);
    });
  }

  /// Samples signal J where it turns between `a` and `b`, if an accumulator needs that kind of turn.
  template <int J>
  SHOAL_FN void sample_turn(const Mask& mask, const Probe<F, V>& probe, const At& a, const At& b) const {
    constexpr int rate = L::signal(J) + 1;
    bool maxima = false;
    bool minima = false;
    each([&]<class A>(A, V*) SHOAL_LAMBDA {
      maxima = maxima || (A::signal == J && A::maxima);
      minima = minima || (A::signal == J && A::minima);
    });
    const Mask flips = mask && (is_set(a.w[rate]) != is_set(b.w[rate]));
    if (!any(flips)) return;
    Mask turns = flips && a.w[rate] != V(0);
    if (!minima) turns = turns && probe.climbs(a, rate);
    if (!maxima) turns = turns && !probe.climbs(a, rate);
    At turn;
    probe.locate_turn(rate, turns, a, b, turn);
    turn.take(!turns, a);
    // The sample after a turn tells an accumulator that the signal has moved back.
    SHOAL_NEVER_UNROLL
    for (int round = 0; round < (F::smooth_signals ? 2 : 1); ++round, turn = b)
      each([&]<class A>(A, V* words) SHOAL_LAMBDA {
        if constexpr (A::signal == J)
          A::sample(F::smooth_signals ? flips : turns, words, turn.elapsed, turn.w[L::signal(J)], flight.settings());
      });
  }

  SHOAL_FN void measure_stretch(const Mask& mask, const Probe<F, V>& probe, const At& a, const At& b) const {
    const Mask active = mask && measuring();
    for_each_index<F::signals>([&](auto j) SHOAL_LAMBDA { sample_turn<decltype(j)::value>(active, probe, a, b); });
    if constexpr (!F::smooth_signals) sample(mask, b.elapsed, b.w);
    each([&]<class A>(A, V* words) SHOAL_LAMBDA {
      if constexpr (A::sweeps) {
        if (A::is_tangent || any(active)) A::sweep(A::is_tangent ? mask : active, words, probe, a.u, b.u);
      } else if constexpr (A::condition >= 0) {
        const Crossing<V> crossing = probe.crossing(A::condition, active, A::needs_time(words), a, b);
        A::crossed(crossing.found, words, probe.elapsed(crossing.at));
      }
    });
  }

  /// Measures from `a` to `b`, in two parts if measuring starts in between.
  SHOAL_FN void measure(Mask mask, const Probe<F, V>& probe, At a, const At& b) const {
    SHOAL_NEVER_UNROLL
    for (;;) {
      const Mask starting = mask && starts_by(b.elapsed);
      At stop = b;
      if (any(starting)) {
        At start;
        probe.look(lesser(greater(probe.share(V(flight.settings().after)), a.u), b.u), start);
        stop.take(starting, start);
      }
      measure_stretch(mask, probe, a, stop);
      if (!any(starting)) return;
      begin(starting, stop.elapsed, stop.w);
      a = stop;
      mask = starting;
    }
  }

  /// The members with a save time before `elapsed`. One that equals it up to rounding waits, so that it
  /// shows the state after any event there.
  [[nodiscard]] SHOAL_FN Mask saves_before(const V& elapsed) const {
    return flight.m[L::saved + 1] < (F::is_map ? elapsed : elapsed * V(1 - 4 * epsilon<V>));
  }

  SHOAL_RARE_FN void save(const Mask& mask, const V* x) const {
    using Lane = typename Traits<V>::Lane;
    const Job& job = flight.job;
    V* saved = flight.m + L::saved;
    for (int i = 0; i < Traits<V>::lanes; ++i) {
      if (!lane(mask, i)) continue;
      const auto index = static_cast<u32>(primal(lane(saved[0], i)));
      set_lane(saved[0], i, Lane(static_cast<Real>(index + 1)));
      set_lane(saved[1], i, Lane(job.table<Real>(job.save_times)[index + 1]));
      if (flight.who.slot[i] == Occupants<V>::nobody) continue;
      Lane own[L::status];
      SHOAL_UNROLL
      for (int j = 0; j < (F::traced > 0 ? L::status : F::states); ++j)
        own[j] = lane(j < F::states ? x[j] : flight.m[j], i);
      store_saved<F>(job, index, flight.who.slot[i], own, own + L::constants);
    }
  }

  SHOAL_FN void save_until(const Mask& mask, const Probe<F, V>& probe, const V& elapsed) const {
    for (Mask due = mask && saves_before(elapsed); any(due); due = mask && saves_before(elapsed)) {
      V x[F::states];
      const V u = probe.share(flight.m[L::saved + 1]);
      probe.state(u, x);
      if constexpr (!is_dual<V>) assign_all<F::states>(u == V(0), x, probe.state.x0);
      save(due, x);
    }
  }
};

} // namespace shoal::kernel
