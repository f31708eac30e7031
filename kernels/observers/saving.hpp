// Saves a member's state at given times, from the dense output, so that saving never changes a trajectory.
#pragma once

#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// `Formulas` more values are saved with the states.
template <int Formulas> struct Saving : Observer {
  static constexpr u32 hooks = Hook::start | Hook::mark_concerned | Hook::on_step | Hook::on_subinterval | Hook::finish;
  enum : unsigned char { count, next_time };
  static constexpr int words = 2;
  template <class F> static constexpr int scratch = 2 * F::states + at_least_one<F::constants>;
  static constexpr Dense dense = Dense::sometimes;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    assign(fresh, words_of<Saving>(in)[next_time], V(*times<V>(in.job)));
  }

  template <class F, class V>
  static SHOAL_FN void mark_concerned(const Integrator<F, V>& in, const V& elapsed, MaskOf<V>& matters) {
    matters = matters || saves_before(in, elapsed);
  }

  template <class F, class V> static SHOAL_FN void on_step(const Integrator<F, V>& in, const Step<F, V>& step) {
    if constexpr (F::is_map)
      if (const MaskOf<V> due = step.accepted && saves_before(in, step.span.s1); any(due)) save(in, due, in.state());
  }

  template <class F, class V>
  static SHOAL_FN void on_subinterval(const Integrator<F, V>& in, const Subinterval<F, V>& subinterval) {
    for (;;) {
      const MaskOf<V> due = subinterval.mask && saves_before(in, subinterval.b.elapsed);
      if (!any(due)) return;
      Array<V, F::states> x;
      const V u = subinterval.dense.fraction(words_of<Saving>(in)[next_time]);
      subinterval.dense.state(u, x);
      if constexpr (!is_dual<V>) assign_all<F::states>(u == V(0), x, subinterval.dense.state.x0);
      save(in, due, x);
    }
  }

  /// The times at the very end show the last state, and later ones NaN.
  template <class F, class Lane> static SHOAL_FN void finish(const Ending<F, Lane>& ending) {
    const Job& job = ending.in.job;
    const double latest = primal(ending.elapsed) * (F::is_map && ending.status != ok ? 1 : 1 + 4.0 * epsilon<Lane>);
    auto reached = static_cast<u32>(primal(words_of<Saving>(ending.in)[count]));
    for (u32 index = reached; index < job.columns.saves; ++index) {
      const bool there = times<Lane>(job)[index] <= latest;
      reached += there ? 1 : 0;
      if (there) write<F, Lane>(job, index, ending.slot, ending.in.state(), ending.in.constants());
      for (u32 j = 0; j < job.columns.per_save() && !there; ++j)
        store(job, job.columns.saved(index, j), ending.slot, Lane(not_a_number()));
    }
    store(job, job.columns.reached(), ending.slot, typename Traits<Lane>::Wide(reached));
  }

private:
  template <class V> static SHOAL_FN const RealOf<V>* times(const Job& job) {
    return job.table<RealOf<V>>(job.save_times);
  }

  /// The members with a save time before `elapsed`. One that equals it up to rounding waits, so that it
  /// shows the state after any event there.
  template <class F, class V> static SHOAL_FN MaskOf<V> saves_before(const Integrator<F, V>& in, const V& elapsed) {
    return words_of<Saving>(in)[next_time] < (F::is_map ? elapsed : elapsed * V(1 - 4 * epsilon<V>));
  }

  template <class F, class Lane>
  static SHOAL_FN void write(const Job& job, u32 index, u32 slot, In<Lane> x, In<Lane> constants) {
    SHOAL_UNROLL
    for (int j = 0; j < F::states; ++j) store(job, job.columns.saved(index, j), slot, x[j]);
    if constexpr (Formulas > 0) {
      const auto& settings = job.settings<RealOf<Lane>>();
      const Lane t(fma(settings.direction, times<Lane>(job)[index], settings.start));
      Lane values[Formulas];
      F::trace(job, constants, t, x, values);
      for (int j = 0; j < Formulas; ++j) store(job, job.columns.saved(index, F::states + j), slot, values[j]);
    }
  }

  template <class F, class V>
  static SHOAL_RARE_FN void save(const Integrator<F, V>& in, const MaskOf<V>& mask, In<V> x) {
    using Lane = typename Traits<V>::Lane;
    V* own = words_of<Saving>(in);
    for (int i = 0; i < Traits<V>::lanes; ++i) {
      if (!lane(mask, i)) continue;
      const auto index = static_cast<u32>(primal(lane(own[count], i)));
      set_lane(own[count], i, Lane(static_cast<RealOf<V>>(index + 1)));
      set_lane(own[next_time], i, Lane(times<V>(in.job)[index + 1]));
      if (in.lanes.slot[i] == Lanes<V>::empty) continue;
      Array<Lane, F::states> state;
      Array<Lane, at_least_one<F::constants>> constants;
      SHOAL_UNROLL
      for (int j = 0; j < F::states; ++j) state[j] = lane(x[j], i);
      SHOAL_UNROLL
      for (int j = 0; j < (Formulas > 0 ? F::constants : 0); ++j) constants[j] = lane(in.constants()[j], i);
      write<F, Lane>(in.job, index, in.lanes.slot[i], state, constants);
    }
  }
};

} // namespace shoal::kernel
