// The three ways in which members move through time. A clock proposes a span, judges the attempt at it,
// and moves on, either to the span's end or to an event inside it.
#pragma once

#include <shoal/kernels/layout.hpp>
#include <shoal/kernels/steppers/interpolant.hpp>

namespace shoal::kernel {

/// A budget of steps. While members are in step, `done` is also their clock.
struct Pace {
  u64 done, limit;
  u32 careful; ///< So many steps are checked singly, because a stride went wrong.
};

template <class F, class V>
SHOAL_FN Span<V> make_span(const Flight<F, V>& flight, const V& s0, const V& s1, const V& length) {
  return {s0, s1, flight.time(s0), flight.time(s1), length, length * V(flight.settings().direction)};
}

/// A fixed step and no events: one step counter serves the whole pack.
template <class F, class V> struct SharedClock {
  using Real = RealOf<V>;

  /// How many steps to take before looking at the state. They all have the same length.
  static SHOAL_FN u32 stride(const Job& job, const Pace& pace) {
    constexpr u64 usual = F::is_map ? 256 : 128;
    if ((Layout<F>::observed && !Layout<F>::coasts) || F::random_rates || F::draws || pace.careful > 0) return 1;
    const u64 longest = F::traps ? job.trap_interval - (pace.done & (job.trap_interval - 1)) : usual;
    const u64 full_steps = job.steps - (job.wide.last_step == job.wide.step ? 0 : 1);
    const u64 room = (pace.limit < full_steps ? pace.limit : full_steps) - pace.done;
    return room == 0 ? 1 : static_cast<u32>(room < longest ? room : longest);
  }

  static SHOAL_FN V elapsed(const Flight<F, V>& flight, u64 step) {
    const Settings<Real>& settings = flight.settings();
    return V(step == flight.job.steps ? settings.span
                                      : static_cast<Real>(static_cast<long long>(step)) * settings.step);
  }

  static SHOAL_FN Span<V> span(const Flight<F, V>& flight, u64 first, u32 ahead) {
    const Real length = first + 1 == flight.job.steps ? flight.settings().last_step : flight.settings().step;
    return make_span(flight, elapsed(flight, first + ahead), elapsed(flight, first + ahead + 1), V(length));
  }
};

/// A fixed step with events. After an event a member finishes the step that it was in, so it keeps to the
/// same grid of times as a member without one.
template <class F, class V> struct GridClock {
  using Mask = MaskOf<V>;
  enum : unsigned char { now, into_step, next_point, count };

  static SHOAL_FN void start(const Flight<F, V>&, const Mask&) {}

  static SHOAL_FN Mask has_made(const V* clock, u64 steps) {
    return clock[count] == V(static_cast<int>(steps % Counter::radix)) &&
           clock[count + 1] == V(static_cast<int>(steps / Counter::radix));
  }

  /// Ends at `due`, the next timed event, if that comes first.
  static SHOAL_FN Span<V> span(const Flight<F, V>& flight, const V& due) {
    V* clock = flight.m + Layout<F>::clock;
    const auto& settings = flight.settings();
    const Mask last = has_made(clock, flight.job.steps - 1);
    V s1 = select(last, V(settings.span), (Counter::value(clock + count) + V(1)) * V(settings.step));
    V length = greater(select(last, V(settings.last_step), V(settings.step)) - clock[into_step], V(0));
    clock[next_point] = s1;
    if constexpr (F::timed && !F::is_map) {
      // An event that misses the grid only by rounding is on it: there is no sliver of a step.
      const V slack = lesser(s1 * V(4 * epsilon<V>), V(settings.step / 4));
      const Mask reached = due <= s1 + slack;
      const Mask early = due < s1 - slack;
      assign(reached, length, snapped(due - clock[now], select(early, greater(due - clock[now], V(0)), length)));
      assign(reached, s1, snapped(due, select(early, due, s1)));
    }
    return make_span(flight, clock[now], s1, length);
  }

  template <class Stepper>
  static SHOAL_FN Mask judge(const Flight<F, V>& flight, const Span<V>&, const Stepper&, const V* x1) {
    const Mask finite = taint<F::states>(x1, V(0)) == V(0);
    flight.end(!finite, diverged);
    return finite;
  }

  /// Moves to `elapsed`, which is the share `u` of the span.
  static SHOAL_FN void move(const Flight<F, V>& flight, const Mask& mask, const Span<V>& span, const V& u,
                            const V& elapsed) {
    V* clock = flight.m + Layout<F>::clock;
    const Mask on_grid = u == V(1) && span.s1 == clock[next_point];
    assign(mask, clock[now], elapsed);
    assign(mask, clock[into_step], select(on_grid, elapsed - clock[next_point], fma(u, span.length, clock[into_step])));
    Counter::increment(mask && on_grid, clock + count);
  }

  static SHOAL_FN void end_if_done(const Flight<F, V>& flight) {
    flight.end(has_made(flight.m + Layout<F>::clock, flight.job.steps), flight.job.end_status);
  }

  /// A time so short that a long row of events this close together means that they pile up.
  static SHOAL_FN V instant(const Flight<F, V>& flight, const Span<V>&) { return V(flight.settings().step) * V(1e-4); }

  template <class W, class Lane> static SHOAL_FN W elapsed(const Job& job, const Lane* clock) {
    return Counter::wide<W>(clock + count) * W(job.wide.step) + W(clock[into_step]);
  }
};

/// Each member has its own step size, set by a proportional-integral controller (Gustafsson, 1991).
template <class F, class V> struct AdaptiveClock {
  using Mask = MaskOf<V>;
  using P = decltype(primal(V(0)));
  enum : unsigned char { now, proposal, last_error, count };

  static SHOAL_FN void start(const Flight<F, V>& flight, const Mask& fresh) {
    const auto& settings = flight.settings();
    P size(settings.atol / settings.rtol);
    P speed(0);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) {
      size = greater(abs(primal(flight.m[Layout<F>::state + i])), size);
      speed = greater(abs(primal(flight.m[Layout<F>::slope + i])), speed);
    }
    const P guess = lesser(P(settings.first_fraction) * size / speed, P(settings.span / 50));
    assign(fresh, flight.m[Layout<F>::clock + proposal],
           V(settings.step > 0 ? P(settings.step) : greater(guess, P(settings.span * epsilon<V>))));
  }

  static SHOAL_FN Span<V> span(const Flight<F, V>& flight, const V& due) {
    const V* clock = flight.m + Layout<F>::clock;
    V stop(flight.settings().span);
    if constexpr (F::timed) assign(due < stop * V(1 - 4 * epsilon<V>), stop, due);
    // Stretching a step a little is better than leaving a sliver.
    const V s1 = select(fma(V(1.01), clock[proposal], clock[now]) < stop, clock[now] + clock[proposal], stop);
    // The length is a difference of representable times, so the clock gathers no rounding error.
    return make_span(flight, clock[now], s1, s1 - clock[now]);
  }

  template <class Stepper>
  static SHOAL_FN Mask judge(const Flight<F, V>& flight, const Span<V>& span, const Stepper& stepper, const V* x1) {
    V* clock = flight.m + Layout<F>::clock;
    const auto& settings = flight.settings();
    const P square = primal(
        taint<F::states>(x1, V(stepper.error(span, flight.m + Layout<F>::state, x1, settings.rtol, settings.atol))));
    const Mask accepted = square <= P(1);

    // In logarithms of the squared error; a NaN counts as a huge error.
    constexpr double memory = F::Method::order > 5 ? 0 : 0.1 / (F::Method::error_order + 1);
    constexpr double gain = 0.5 / (F::Method::error_order + 1) - 0.75 * memory;
    constexpr double safety = -0.2;
    const P error = RoughLog<P>::log2(lesser(square, P(huge<V>)));
    const P change = fma(P(-gain), error, fma(P(memory), primal(clock[last_error]), P(safety)));
    P next = primal(span.length) * RoughLog<P>::exp2(lesser(greater(change, P(-2.3)), P(3)));
    // A step that a timed event cut short says little about the right size.
    if constexpr (F::timed) assign(accepted && span.length * V(1.02) < clock[proposal], next, primal(clock[proposal]));
    clock[proposal] = V(next);
    assign(accepted, clock[last_error], V(greater(error, P(-26))));

    if constexpr (sizeof(RealOf<V>) == sizeof(double)) clock[count] = clock[count] + V(1);
    else Counter::increment(every_lane<V>(), clock + count);
    return accepted;
  }

  static SHOAL_FN void move(const Flight<F, V>& flight, const Mask& mask, const Span<V>& span, const V& u,
                            const V& elapsed) {
    V* clock = flight.m + Layout<F>::clock;
    assign(mask, clock[now], elapsed);
    if constexpr (Layout<F>::has_events)
      assign(mask && u < V(1), clock[proposal], lesser(clock[proposal], V(primal(span.length))));
  }

  static SHOAL_FN void end_if_done(const Flight<F, V>& flight) {
    const V* clock = flight.m + Layout<F>::clock;
    const Mask arrived = clock[now] == V(flight.settings().span);
    const Mask stuck = clock[proposal] <= clock[now] * V(4 * epsilon<V>);
    const Mask spent = Counter::value(clock + count) >= V(flight.settings().step_limit);
    if (!any(arrived || stuck || spent)) return;
    flight.end(arrived, ok);
    flight.end(stuck, diverged);
    flight.end(spent, max_steps);
  }

  static SHOAL_FN V instant(const Flight<F, V>&, const Span<V>& span) {
    return greater(span.s0, span.length) * V(64 * epsilon<V>);
  }

  template <class W, class Lane> static SHOAL_FN W elapsed(const Job&, const Lane* clock) { return W(clock[now]); }
};

template <class F, class V> using LaneClock = Choose<Layout<F>::adaptive, AdaptiveClock<F, V>, GridClock<F, V>>;

} // namespace shoal::kernel
