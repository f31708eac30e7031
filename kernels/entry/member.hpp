// A member's beginning and end: from its index to its first state, and from its last state to its results.
#pragma once

#include <shoal/kernels/integrate.hpp>
#include <shoal/kernels/math/designs.hpp>
#include <shoal/kernels/math/sampling.hpp>

namespace shoal::kernel {

template <class F, class V> SHOAL_FN void seat(const Job& job, Occupants<V>& who, int i, u32 slot) {
  who.slot[i] = static_cast<int>(slot);
  if constexpr (F::random) {
    const u64 member = job.member(slot);
    const u64 group = quotient(member, job.noise_group);
    const u64 key = random_bits(job.seed, 2 * group + (member - group * job.noise_group >= job.own_noise ? 1 : 0));
    who.key[0][i] = static_cast<u32>(key);
    who.key[1][i] = static_cast<u32>(key >> 32);
  }
}

/// Puts the chunk's member `slot` in lane `i`. Its inputs and constants are computed in double precision.
template <class F, class V> SHOAL_FN void board(const Job& job, V* m, Occupants<V>& who, int i, u32 slot) {
  using W = typename Traits<V>::Wide;
  using Lane = typename Traits<V>::Lane;
  seat<F>(job, who, i, slot);
  const u64 member = job.member(slot);
  double values[at_least_one<F::inputs>];
  F::sample(job, job.table<Axis>(job.axes), member, slot, values);
  W inputs[at_least_one<F::inputs>];
  SHOAL_ALWAYS_UNROLL
  for (int j = 0; j < F::inputs; ++j) {
    job.result(j, slot) = values[j];
    // With derivatives, successive members differentiate by successive inputs.
    if constexpr (F::derivatives) inputs[j] = {values[j], member % F::inputs == static_cast<u64>(j) ? 1.0 : 0.0};
    else inputs[j] = values[j];
  }
  W start[Layout<F>::status];
  F::set_up(job.table<double>(job.shared_values), inputs, start + Layout<F>::state, start + Layout<F>::constants);
  SHOAL_UNROLL
  for (int j = 0; j < Layout<F>::status; ++j) set_lane(m[j], i, Lane(start[j]));
  if constexpr (F::draws) Pen<F, V>::dip(job, m, i, member, start);
}

/// Readies the members that have just boarded.
template <class F, class V> SHOAL_FN void launch(const Flight<F, V>& flight, const MaskOf<V>& fresh) {
  using L = Layout<F>;
  using Clock = LaneClock<F, V>;
  V* m = flight.m;
  assign(fresh, m[L::status], V(running));
  SHOAL_UNROLL
  for (int j = L::clock; j < L::words; ++j) assign(fresh, m[j], V(0));
  V now(0);
  if constexpr (!L::in_step) now = m[L::clock + Clock::now];
  if constexpr (L::keeps_slope || L::watched > 0) flight.refresh(now);
  if constexpr (F::saves)
    assign(fresh, m[L::saved + 1], V(*flight.job.template table<RealOf<V>>(flight.job.save_times)));
  if constexpr (L::has_measures) {
    const Observer<F, V> observer{flight};
    observer.each([&]<class A>(A, V* a) SHOAL_LAMBDA { A::launch(fresh, a); });
    observer.begin(fresh && observer.starts_by(now), now, m + L::watch);
  }
  if constexpr (F::timed) {
    const Events<F, V> events{flight};
    events.start(fresh);
    if (any(fresh && events.is_due(events.next_due(), now))) {
      MaskOf<V> firing[F::Events::size];
      events.mark_risen(no_lane<V>(), m + L::watch, firing);
      events.fire(fresh, now, firing);
    }
  }
  if constexpr (!L::in_step) {
    Clock::start(flight, fresh);
    Clock::end_if_done(flight);
  }
}

/// Writes the measures of a member that has ended, from its words `m`.
template <class F, class Lane, class W>
SHOAL_FN void report_measures(const Job& job, Lane* m, u32 slot, const W& elapsed, const W& t, bool failed) {
  using L = Layout<F>;
  const W undefined = W(not_a_number());
  const Ending<W> ending{job, elapsed - W(job.wide.after)};
  W parts[1 + 2 * F::Measures::size];
  parts[0] = failed ? undefined : W(0);
  F::Measures::each([&]<class A, int I>(A, Index<I>, int offset) SHOAL_LAMBDA {
    parts[2 * I + 1] = parts[2 * I + 2] = undefined;
    if constexpr (F::smooth_signals && A::signal >= 0)
      A::sample(true, m + L::measures + offset, Lane(elapsed), m[L::watch + L::signal(A::signal)],
                job.settings<RealOf<Lane>>());
    if (is_set(m[L::measuring]) && (!failed || A::survives_failure))
      A::finish(m + L::measures + offset, ending, parts + 2 * I + 1);
  });
  W x[F::states];
  SHOAL_UNROLL
  for (int j = 0; j < F::states; ++j) x[j] = W(m[L::state + j]);
  W outputs[F::outputs];
  F::report(job.settings<RealOf<Lane>>().uniform, m + L::constants, t, x, parts, outputs);
  SHOAL_ALWAYS_UNROLL
  for (int j = 0; j < F::outputs; ++j) store(job, job.columns.measure(j), slot, Lane(outputs[j]));
}

/// Writes the results of the member in lane `i`, which has ended.
template <class F, class V> SHOAL_FN void report(const Job& job, const V* words, int i, u32 slot, const Pace& pace) {
  using L = Layout<F>;
  using W = typename Traits<V>::Wide;
  using Lane = typename Traits<V>::Lane;
  Lane m[L::words];
  SHOAL_UNROLL
  for (int j = 0; j < L::words; ++j) m[j] = lane(words[j], i);

  auto status = static_cast<int>(primal(m[L::status]));
  if (taint<F::states>(m + L::state, Lane(0)) != Lane(0)) status = diverged;
  W elapsed;
  if constexpr (L::in_step) elapsed = W(static_cast<double>(pace.done) * job.wide.step);
  else elapsed = LaneClock<F, V>::template elapsed<W>(job, m + L::clock);
  elapsed = status == ok ? W(job.wide.span) : lesser(elapsed, W(job.wide.span));
  const W t = status == ok ? W(job.end) : W(job.wide.start) + W(job.wide.direction) * elapsed;

  const Columns& columns = job.columns;
  store(job, columns.time(), slot, t);
  SHOAL_UNROLL
  for (int j = 0; j < F::states; ++j) store(job, columns.state(j), slot, m[L::state + j]);
  job.result(columns.status(), slot) = status;
  if constexpr (F::outputs > 0) report_measures<F>(job, m, slot, elapsed, t, status >= diverged);

  if constexpr (F::saves) {
    const auto* times = job.table<RealOf<V>>(job.save_times);
    auto reached = static_cast<u32>(primal(m[L::saved]));
    for (u32 save = reached; save < columns.saves; ++save) {
      const bool there = times[save] <= primal(elapsed) * (F::is_map && status != ok ? 1 : 1 + 4.0 * epsilon<V>);
      reached += there ? 1 : 0;
      if (there) store_saved<F>(job, save, slot, m + L::state, m + L::constants);
      for (u32 j = 0; j < columns.per_save() && !there; ++j)
        store(job, columns.saved(save, j), slot, Lane(not_a_number()));
    }
    job.result(columns.reached(), slot) = reached;
  }
}

} // namespace shoal::kernel
