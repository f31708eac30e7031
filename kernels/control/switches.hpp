// Switches: the jumps that `if`, comparisons, `sign` and `floor` make in a flow's equations.
//
// A switch has a guard, a smooth function, and a mode: the guard's sign, or its floor. The equations read the mode
// from the member's constants, where it stays locked during a step, so the stepper only ever sees smooth equations.
// A guard that is linear in time is timed: it is known when it will leave its mode, and a step ends there. Any other is
// watched, and located on the dense output. `sliding.hpp` has what happens if the flow pushes back.
#pragma once

#include <shoal/kernels/control/dense_output.hpp>
#include <shoal/kernels/control/sliding.hpp>

namespace shoal::kernel {

/// The located switch, if any, at which each member's step was cut.
template <class V> struct Hit {
  V index = V(-1);
  V way = V(0);                   ///< 1 if its guard rose through the edge, and -1 if it fell.
  MaskOf<V> jumps = no_lane<V>(); ///< Otherwise it ends a slide, where the rates are continuous.

  [[nodiscard]] SHOAL_FN MaskOf<V> some() const { return index >= V(0); }
};

/// The values of a guard between which its mode holds.
template <class V> struct Edges {
  V lower, upper;
};

template <class F, class V> SHOAL_FN V& unlocked(const Integrator<F, V>& in) {
  return in.constants()[F::Switches::size];
}

template <class F, class V> SHOAL_FN Edges<V> edges_of(const Integrator<F, V>& in, int j) {
  const V mode = in.constants()[j];
  Edges<V> edges{mode, mode + V(1)};
  if (!F::is_floor(j)) edges = {select(mode < V(0), V(-huge<V>), V(0)), select(mode > V(0), V(huge<V>), V(0))};
  if (j < F::Switches::sliding) {
    assign(in.slides(j), edges.lower, V(0));
    assign(in.slides(j), edges.upper, V(1));
  }
  assign(is_set(unlocked(in)), edges.lower, V(-huge<V>));
  assign(is_set(unlocked(in)), edges.upper, V(huge<V>));
  return edges;
}

/// The members in which a guard has turned, or has left its mode, between two sets of watched values.
template <class F, class V> SHOAL_FN MaskOf<V> may_switch(const Integrator<F, V>& in, const V* before, const V* after) {
  MaskOf<V> some = no_lane<V>();
  SHOAL_UNROLL
  for (int j = 0; j < F::Switches::located; ++j) {
    const int guard = Layout<F>::guard(j);
    const Edges<V> edges = edges_of(in, j);
    some = some || after[guard] < edges.lower || after[guard] > edges.upper ||
           (is_set(before[guard + 1]) != is_set(after[guard + 1]));
  }
  return some;
}

/// Moves `b` back to the first point after `a` at which a guard leaves its mode.
template <class F, class V>
SHOAL_FN void cut_at_switch(const DenseOutput<F, V>& dense, const MaskOf<V>& mask, const Point<F, V>& a, Point<F, V>& b,
                            Hit<V>& hit) {
  Edges<V> all[F::Switches::located];
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < F::Switches::located; ++j) all[j] = edges_of(dense.in, j);
  SHOAL_NEVER_UNROLL
  for (int j = 0; j < F::Switches::located; ++j) {
    const int guard = Layout<F>::guard(j);
    const Edges<V> edges = all[j];
    // Rounding may have left a guard just outside. That counts only if it moves further out.
    const auto leaves = [&](const V& from, const V& to) SHOAL_LAMBDA {
      return mask && ((to > edges.upper && to > from) || (to < edges.lower && to < from));
    };
    Point<F, V> from = a;
    Point<F, V> to = b;
    Point<F, V> point;
    const MaskOf<V> edge_ahead = select(dense.climbs(a, guard + 1), edges.upper, -edges.lower) < V(huge<V>);
    const MaskOf<V> turns = mask && b.u > a.u && (is_set(a.w[guard + 1]) != is_set(b.w[guard + 1])) &&
                            (edge_ahead || b.w[guard] > edges.upper || b.w[guard] < edges.lower);
    if (any(turns)) {
      dense.locate_turn(guard + 1, turns, a, b, point);
      const MaskOf<V> early = leaves(a.w[guard], point.w[guard]);
      to.take(turns && early, point);
      from.take(turns && !early, point);
    }
    const MaskOf<V> found = leaves(from.w[guard], to.w[guard]);
    if (!any(found)) continue;
    const MaskOf<V> rises = to.w[guard] > from.w[guard];
    const Level<V> level{select(rises, edges.upper, edges.lower), select(rises, V(1), V(-1))};
    const MaskOf<V> inside = found && level.above(from.w[guard]) < V(0);
    dense.locate(guard, guard, 2 * epsilon<V>, inside, from, to, point, level);
    if constexpr (is_dual<V>) dense.follow_root(guard, found && !inside, from);
    b.take(inside, point);
    b.take(found && !inside, from);
    assign(found, hit.index, V(j));
    assign(found, hit.way, level.way);
  }
}

/// Sets the mode of a timed switch whose guard has this value and this rate along the run, and returns how long it
/// will hold. A guard within `rounding` of an edge is on it; the mode is then that of the instant itself where
/// `exactly` holds, and elsewhere that which follows.
template <class V>
SHOAL_FN V read_timed(bool is_floor, const V& guard, const V& rate, const V& rounding, const MaskOf<V>& exactly,
                      V& mode) {
  const V nearest = is_floor ? floor(guard + V(0.5)) : V(0);
  const MaskOf<V> on_edge = abs(guard - nearest) <= abs(rate) * rounding;
  const V side = select(on_edge, select(exactly, V(0), sign(rate)), sign(guard - nearest));
  mode = is_floor ? nearest - flag<V>(side < V(0)) : side;
  V wait = ((is_floor ? mode + flag<V>(rate > V(0)) : V(0)) - guard) / rate;
  if (!is_floor) assign(on_edge || !(wait > V(0)), wait, V(huge<V>));
  wait = select(on_edge && exactly, V(0), greater(rounding, wait));
  return select(rate != V(0), lesser(wait, V(huge<V>)), V(huge<V>));
}

template <class F, class V> struct Guards {
  Array<V, 2 * F::Switches::size> values; ///< Each with its rate.

  SHOAL_FN void evaluate(const Integrator<F, V>& in, const V& elapsed) {
    F::template guards<V>(in.job, in.constants(), in.time(elapsed), in.state(), values);
  }
};

/// Reads the modes of the timed switches, and of the located ones whose guards have jumped since they were `seen`.
/// A guard may contain other switches, so that takes a round for each level of nesting.
template <class F, class V>
SHOAL_RARE_FN void read_switches(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed,
                                 const MaskOf<V>& exactly, Guards<F, V>& seen, Hit<V>& hit) {
  using S = typename F::Switches;
  const auto& settings = in.settings();
  const V rounding((primal(elapsed) + primal(V(abs(settings.start)))) * primal(V(8 * epsilon<V>)));
  Guards<F, V> now;
  V wait(huge<V>);
  SHOAL_NEVER_UNROLL
  for (int round = 0; round < S::depth; ++round) {
    now.evaluate(in, elapsed);
    wait = V(huge<V>);
    SHOAL_DEVICE_UNROLL
    for (int j = 0; j < S::size; ++j) {
      const V guard = now.values[2 * j];
      V& mode = in.constants()[j];
      if (j < S::located) {
        const MaskOf<V> moved = mask && (guard != seen.values[2 * j] || mode * V(0) != V(0));
        assign(moved, mode, F::is_floor(j) ? floor(guard) : sign(guard));
        if (j < S::sliding) assign(moved, in.switch_words()[S::slides + j], V(0));
        assign(moved && hit.index == V(j), hit.index, V(-1));
        seen.values[2 * j] = guard;
      } else {
        V read;
        const V rate = now.values[2 * j + 1] * V(settings.direction);
        wait = lesser(read_timed(F::is_floor(j), guard, rate, rounding, exactly, read), wait);
        assign(mask, mode, read);
      }
    }
  }
  V due = select(is_due(V(settings.span), elapsed), V(huge<V>), elapsed + wait);
  if constexpr (S::located > 0) assign(is_set(unlocked(in)), due, lesser(in.switch_words()[S::relock], due));
  assign(mask, in.switch_words()[S::due], due);
}

template <class F, class V> SHOAL_FN void forget_guards(const MaskOf<V>& mask, Guards<F, V>& seen) {
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < F::Switches::located; ++j) assign(mask, seen.values[2 * j], V(RealOf<V>(not_a_number())));
}

template <class F, class V> SHOAL_FN void start_switches(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
  Guards<F, V> seen;
  Hit<V> none;
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < 2 * F::Switches::located; ++j) seen.values[j] = V(RealOf<V>(not_a_number()));
  read_switches(in, fresh, Layout<F>::Controller::now(in), every_lane<V>(), seen, none);
}

/// Gives the switches that were hit their next modes. Some flows switch ever faster without sliding. After a long row
/// of quick hits a member's modes are therefore unlocked for a while, and follow their guards at every evaluation.
template <class F, class V>
SHOAL_FN void flip_switches(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, Guards<F, V>& seen,
                            Hit<V>& hit) {
  using S = typename F::Switches;
  constexpr int most_chatter = 2048;
  constexpr int reversal = 32; // A floor may take many steps in one direction, where a sign can only go back and forth.
  V* own = in.switch_words();
  const MaskOf<V> relocks = mask && is_set(unlocked(in)) && is_due(own[S::relock], elapsed);
  assign(relocks, unlocked(in), V(0));
  forget_guards(relocks, seen);

  const MaskOf<V> was_hit = mask && hit.some();
  const V gap = elapsed - own[S::last_hit];
  const V quick(Layout<F>::Controller::chatter_interval(in));
  V chatter_count = own[S::chatter_count] + V(1);
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < S::located; ++j) {
    const MaskOf<V> here = was_hit && hit.index == V(j);
    V& mode = in.constants()[j];
    assign(here && hit.jumps, mode, F::is_floor(j) ? mode + hit.way : hit.way);
    if (j < S::sliding) end_slide(in, j, here && !hit.jumps, hit.way > V(0));
    if (!F::is_floor(j)) assign(here && gap > V(0), chatter_count, chatter_count + V(reversal));
  }
  const MaskOf<V> chatters = was_hit && gap < quick && chatter_count > V(most_chatter);
  assign(was_hit, own[S::chatter_count], select(gap < quick && !chatters, chatter_count, V(0)));
  assign(was_hit, own[S::last_hit], elapsed);
  assign(chatters, unlocked(in), V(1));
  assign(chatters, own[S::relock], V(primal(fma(quick, V(most_chatter), elapsed))));
  forget_guards(chatters, seen);
}

/// Switches that reach their edges at one instant all flip, as in a network of equal cells. This flips those whose
/// guards feel the flips so far, and returns the members that had any. The rest are hit in turn by steps of no length,
/// which gives each the derivative of its own time.
template <class F, class V>
SHOAL_FN MaskOf<V> flip_tied(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, const V* before,
                             const Hit<V>& hit) {
  const V direction(in.settings().direction);
  const V rounding = elapsed * V(8 * epsilon<V>);
  MaskOf<V> some = no_lane<V>();
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < F::Switches::located; ++j) {
    const V* was = before + Layout<F>::guard(j);
    const V* now = in.watched() + Layout<F>::guard(j);
    const Edges<V> edges = edges_of(in, j);
    const V way = sign(was[1]) * direction;
    const V gap = select(way > V(0), edges.upper - was[0], was[0] - edges.lower);
    MaskOf<V> tied = mask && hit.index != V(j) && way != V(0) && gap <= abs(was[1]) * rounding && now[0] == was[0] &&
                     now[1] != was[1];
    if (j < F::Switches::sliding) tied = tied && !in.slides(j);
    V& mode = in.constants()[j];
    assign(tied, mode, F::is_floor(j) ? mode + way : way);
    some = some || tied;
  }
  return some;
}

/// Brings the modes, the rate and the watched values up to date after a hit, a due time or an event's assignments.
/// `before` has the watched values from before those, and `seen` the guards.
template <class F, class V>
SHOAL_FN void settle_switches(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed,
                              [[maybe_unused]] const V* before, Guards<F, V>& seen, Hit<V>& hit) {
  using S = typename F::Switches;
  if constexpr (S::located > 0) flip_switches(in, mask, elapsed, seen, hit);
  const MaskOf<V> at_end = is_due(V(in.settings().span), elapsed);
  MaskOf<V> open = mask;
  SHOAL_NEVER_UNROLL
  for (int round = 0; any(open);) {
    read_switches(in, open, elapsed, at_end, seen, hit);
    in.refresh(open, elapsed);
    if constexpr (S::located > 1)
      if (any(flip_tied(in, open && hit.some() && hit.jumps, elapsed, before, hit))) continue;
    if (S::sliding == 0 || round++ > S::sliding) break;
    if constexpr (S::sliding > 0) open = change_slides(in, open, open && hit.jumps, hit.index, hit.way);
    hit.index = V(-1);
  }
  hit.index = V(-1);
}

} // namespace shoal::kernel
