// Finds the points of a Poincaré section, and shows them to the other observers. It cuts no step short.
#pragma once

#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// The points are where the functor's `section` function turns positive, or with `Strobe` one in each period.
template <bool Strobe> struct Section : Observer {
  static constexpr u32 hooks = Hook::start | Hook::on_step | Hook::on_subinterval | Hook::after_jump;
  /// The function at the member's state, or the number of the next period.
  static constexpr int words = 1;
  template <class F> static constexpr int scratch = 2 * F::states;
  static constexpr Dense dense = Dense::sometimes;
  static constexpr bool every_step = true;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    if constexpr (Strobe) assign(fresh, own(in), V(1));
    else assign(fresh, own(in), height(in, V(0), in.state()));
  }

  template <class F, class V> static SHOAL_FN void on_step(const Integrator<F, V>& in, Step<F, V>& step) {
    const V& end = step.span.s1;
    if constexpr (F::is_map) {
      const V now = Strobe ? V(0) : height(in, end, step.x1());
      const MaskOf<V> found = step.accepted && passes(in, end, now);
      if (any(found)) show(in, found, end, In<V>(step.x1()));
      assign(Strobe ? found : step.mask(), own(in), Strobe ? own(in) + V(1) : now);
    } else {
      const V now = Strobe ? V(0) : height(in, end, step.x1());
      if (const MaskOf<V> found = step.accepted && passes(in, end, now); any(found))
        find(DenseOutput<F, V>(in, step), found, V(0), V(1), now);
      if constexpr (!Strobe) assign(step.accepted, own(in), now);
    }
  }

  template <class F, class V>
  static SHOAL_FN void on_subinterval(const Integrator<F, V>& in, const Subinterval<F, V>& subinterval) {
    V now(0);
    if constexpr (!Strobe) {
      Array<V, F::states> x;
      subinterval.dense.state(subinterval.b.u, x);
      now = height(in, subinterval.b.elapsed, x);
    }
    if (const MaskOf<V> found = subinterval.mask && passes(in, subinterval.b.elapsed, now); any(found))
      find(subinterval.dense, found, subinterval.a.u, subinterval.b.u, now);
    if constexpr (!Strobe) assign(subinterval.mask, own(in), now);
  }

  /// A jump across the section is no point of it.
  template <class F, class V> static SHOAL_FN void after_jump(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    if constexpr (!Strobe) assign(jump.mask, own(in), height(in, jump.elapsed, in.state()));
  }

private:
  template <class F, class V> static SHOAL_FN V& own(const Integrator<F, V>& in) { return *words_of<Section>(in); }

  template <class F, class V> static SHOAL_FN V height(const Integrator<F, V>& in, const V& elapsed, In<V> x) {
    V value(0);
    if constexpr (!Strobe) F::template section<V>(in.job, in.constants(), in.time(elapsed), x, &value);
    return value;
  }

  template <class F, class V>
  static SHOAL_FN MaskOf<V> passes(const Integrator<F, V>& in, const V& elapsed, const V& now) {
    if constexpr (Strobe) return is_due(own(in) * V(in.settings().strobe), elapsed);
    else return own(in) <= V(0) && now > V(0);
  }

  template <class F, class V>
  static SHOAL_FN void show(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, In<V> x) {
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.on_section(in, mask, elapsed, x); });
  }

  /// Between two fractions of a step. A few secant steps are as accurate as the step itself, and take all lanes alike.
  template <class F, class V>
  static SHOAL_FN void find(const DenseOutput<F, V>& dense, MaskOf<V> mask, const V& from, const V& to,
                            const V& at_end) {
    const Integrator<F, V>& in = dense.in;
    Array<V, F::states> x;
    if constexpr (Strobe) {
      for (; any(mask); mask = mask && passes(in, dense.elapsed(to), at_end)) {
        const V due = own(in) * V(in.settings().strobe);
        dense.state(dense.fraction(due), x);
        show(in, mask, due, In<V>(x));
        own(in) = own(in) + flag<V>(mask);
      }
    } else {
      V last = from;
      V u = to;
      V at_last = own(in);
      V at_u = at_end;
      constexpr int rounds = Layout<F>::Controller::adaptive ? 6 : 3;
      SHOAL_NEVER_UNROLL
      for (int round = 1;; ++round) {
        const V next = select(at_u != at_last, u - at_u * (u - last) / (at_u - at_last), u);
        last = u;
        at_last = at_u;
        u = lesser(greater(next, from), to);
        dense.state(u, x);
        if (round == rounds) break;
        at_u = height(in, dense.elapsed(u), x);
      }
      show(in, mask, dense.elapsed(u), In<V>(x));
    }
  }
};

/// Keeps the last points of a section, each with its elapsed time, in a ring of the saved columns.
struct SectionLog : Observer {
  static constexpr u32 hooks = Hook::on_section | Hook::finish;
  static constexpr int words = 1; ///< How many there have been.

  template <class F, class V>
  static SHOAL_FN void on_section(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, In<V> x) {
    const Job& job = in.job;
    V& count = *words_of<SectionLog>(in);
    const MaskOf<V> counts = mask && elapsed > V(in.settings().after);
    for (u64 rest = lane_bits(counts); rest != 0; rest &= rest - 1) {
      const int i = first_lane(rest);
      if (in.lanes.slot[i] == Lanes<V>::empty) continue;
      const u32 place = static_cast<u32>(lane(count, i)) % job.columns.saves;
      SHOAL_UNROLL
      for (int j = 0; j < F::states; ++j) job.result(job.columns.saved(place, j), in.lanes.slot[i]) = lane(x[j], i);
      job.result(job.columns.saved(place, F::states), in.lanes.slot[i]) = lane(elapsed, i);
    }
    count = count + flag<V>(counts);
  }

  template <class F, class Lane> static SHOAL_FN void finish(const Ending<F, Lane>& ending) {
    const Job& job = ending.in.job;
    const auto count = static_cast<u32>(*words_of<SectionLog>(ending.in));
    job.result(job.columns.reached(), ending.slot) = count;
    for (u32 place = count; place < job.columns.saves; ++place)
      for (int j = 0; j <= F::states; ++j) job.result(job.columns.saved(place, j), ending.slot) = not_a_number();
  }
};

} // namespace shoal::kernel
