// The two ways through an accepted step: straight to its end, or by a scan of its inside that finds the earliest
// event and shows the observers each subinterval up to there.
#pragma once

#include <shoal/kernels/control/dense_output.hpp>
#include <shoal/kernels/control/events.hpp>

namespace shoal::kernel {

/// An adaptive step may be far longer than a swing of what is watched, as when the solution is a polynomial. Such
/// a step is scanned in pieces.
template <class F> struct Pieces {
  static constexpr bool needed =
      Layout<F>::Controller::adaptive && (Layout<F>::watched > 0 || F::Observers::short_subintervals);
  static constexpr double in_run = 256; ///< At least so many make up the whole run.
  static constexpr double longest = F::Method::longest_piece;
};

template <class F>
constexpr bool scans_every_step = F::Observers::always_dense || (Pieces<F>::needed && Pieces<F>::longest < 1);

/// The members in which a rate, a truth or a mode differs between two sets of watched values.
template <class F, class V>
SHOAL_FN MaskOf<V> changes_sign(const Integrator<F, V>& in, const V* before, const V* after) {
  using L = Layout<F>;
  const auto changes = [&](int place) SHOAL_LAMBDA { return is_set(before[place]) != is_set(after[place]); };
  MaskOf<V> some = no_lane<V>();
  SHOAL_LIST_UNROLL
  for (int j = 0; j < F::signals; ++j) some = some || changes(L::signal(j) + 1);
  SHOAL_LIST_UNROLL
  for (int j = 0; j < F::conditions; ++j) some = some || changes(L::truth(j)) || changes(L::event_function(j) + 1);
  if constexpr (F::Switches::located > 0) some = some || may_switch(in, before, after);
  return some;
}

/// The members whose step is so long that a watched value might turn twice in it.
template <class F, class V> SHOAL_FN MaskOf<V> may_hide_turns(const Integrator<F, V>& in, Step<F, V>& step) {
  const MaskOf<V> is_long = step.span.length * V(Pieces<F>::in_run) > V(in.settings().span);
  if constexpr (F::followed_states == 0) {
    return is_long;
  } else {
    if (!any(is_long)) return is_long;
    const DenseOutput<F, V> dense(in, step);
    MaskOf<V> steady = every_lane<V>();
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i)
      if ((F::followed_states >> i & 1) != 0) steady = steady && dense.state.is_monotone(i);
    return is_long && !steady;
  }
}

/// Evaluates the watched values at the step's end, and returns whether its inside matters to any member: one of them
/// changes sign, an event is due or an observer is concerned.
template <class F, class V> SHOAL_FN bool inside_matters(const Integrator<F, V>& in, Step<F, V>& step) {
  if constexpr (F::is_map || !Layout<F>::looks_inside) {
    return false;
  } else {
    if constexpr (F::Method::stiff && Layout<F>::watched > 0) {
      Array<V, F::states> rate;
      copy<F::states>(step.stepper.end_rate(), rate);
      DenseOutput<F, V>(in, step).state.filter_rate(V(1), step.span.h, rate);
      in.watch(step.span.t1, step.x1(), rate, step.w);
    } else {
      in.watch(step.span.t1, step.x1(), step.stepper.end_rate(), step.w);
    }
    if constexpr (scans_every_step<F>) return true;
    MaskOf<V> matters = changes_sign(in, in.watched(), step.w);
    if constexpr (Pieces<F>::needed) matters = matters || may_hide_turns(in, step);
    if constexpr (F::Limiters::has_stops) matters = matters || is_due(next_stop(in), step.span.s1);
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.mark_concerned(in, step.span.s1, matters); });
    return any(step.accepted && matters);
  }
}

/// After a step of a map, whose conditions can only change from one step to the next.
template <class F, class V> SHOAL_FN void follow_iteration(const Integrator<F, V>& in, const Step<F, V>& step) {
  using L = Layout<F>;
  const V& elapsed = step.span.s1;
  V before[at_least_one<L::watched>];
  copy<L::watched>(in.watched(), before);
  in.watch(step.span.t1, in.state(), in.state(), in.watched());
  Firing<F, V> firing;
  const Jump<F, V> jump{step.mask(), elapsed, before, firing, false, true};
  each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.after_jump(in, jump); });
  if constexpr (L::cuts_steps)
    if (any(firing.mark_risen(in, jump.mask, before) || (jump.mask && is_due(next_stop(in), elapsed))))
      fire_events(in, jump.mask, elapsed, firing);
  each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.after_iteration(in, jump.mask, elapsed); });
}

/// The fast path.
template <class F, class V> SHOAL_FN void move_to_end(const Integrator<F, V>& in, Step<F, V>& step) {
  using L = Layout<F>;
  each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.on_step(in, step); });
  assign_all<F::states>(step.accepted, in.state(), step.x1());
  if constexpr (L::keeps_rate) assign_all<F::states>(step.accepted, in.rate(), step.stepper.end_rate());
  L::Controller::move(in, step.accepted, step.span, V(1), step.span.s1);
  if constexpr (!F::is_map) assign_all<L::watched>(step.accepted, in.watched(), step.w);
  else if constexpr (L::looks_inside) follow_iteration(in, step);
}

/// Moves `b` back to the earliest event after `a`, marks what fires there, and returns who was cut short.
template <class F, class V>
SHOAL_FN MaskOf<V> cut_at_event(const DenseOutput<F, V>& dense, const MaskOf<V>& mask, const Point<F, V>& a,
                                Point<F, V>& b, Firing<F, V>& firing) {
  const Integrator<F, V>& in = dense.in;
  Crossing<V> crossings[at_least_one<F::Events::size>];
  MaskOf<V> cut = no_lane<V>();
  V earliest = b.u;
  each_watched_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
    const Crossing<V> crossing = dense.crossing(event.source, mask && event.armed(e), every_lane<V>(), a, b);
    crossings[j] = crossing;
    assign(crossing.found && crossing.at <= earliest, earliest, crossing.at);
    // A bounce lower than the rounding error never leaves the boundary, and would fall through it.
    const MaskOf<V> sinks = crossing.grazed && is_set(e[Event::touching]);
    in.end(sinks, max_steps);
    assign(sinks, earliest, a.u);
    cut = cut || crossing.found || sinks;
  });
  if (any(cut)) {
    Point<F, V> event;
    dense.look(earliest, event);
    b.take(cut, event);
  }
  each_watched_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
    firing.event[j] = firing.event[j] || (crossings[j].found && earliest > crossings[j].from &&
                                          is_set(b.w[Layout<F>::truth(event.source)]));
    assign(mask && !is_leaving(in, event.source, b.w), e[Event::touching], V(0));
  });
  return cut;
}

/// Moves `b` back to the earliest switch or event after `a`. Returns who was cut short by an event.
template <class F, class V>
SHOAL_FN MaskOf<V> cut_short(const DenseOutput<F, V>& dense, const MaskOf<V>& mask, const Point<F, V>& a,
                             Point<F, V>& b, Firing<F, V>& firing) {
  if constexpr (F::Switches::located == 0) {
    return cut_at_event(dense, mask, a, b, firing);
  } else {
    Hit<V>& hit = firing.hit;
    cut_at_switch(dense, mask, a, b, hit);
    const V switched = b.u;
    const MaskOf<V> by_event = cut_at_event(dense, mask, a, b, firing);
    assign(by_event && b.u < switched, hit.index, V(-1));
    hit.jumps = hit.some();
    SHOAL_DEVICE_UNROLL
    for (int j = 0; j < F::Switches::sliding; ++j) hit.jumps = hit.jumps && !(hit.index == V(j) && dense.in.slides(j));
    return by_event;
  }
}

/// Moves the members that were `cut` short to the point `at`, and ends those whose events pile up.
template <class F, class V>
SHOAL_FN void stop_inside(const DenseOutput<F, V>& dense, const MaskOf<V>& cut, const MaskOf<V>& by_event,
                          const Point<F, V>& at) {
  using L = Layout<F>;
  constexpr int longest_zeno_run = 100;
  const Integrator<F, V>& in = dense.in;
  Array<V, F::states> x;
  dense.state(at.u, x);
  assign_all<F::states>(cut, in.state(), x);
  in.refresh(cut, L::Controller::now(in));
  V& zeno_count = in.words[L::zeno_count];
  const MaskOf<V> immediate = at.u * dense.span.length < L::Controller::instant(in, dense.span);
  assign(by_event, zeno_count, select(immediate, zeno_count + V(1), V(0)));
  in.end(zeno_count > V(longest_zeno_run), max_steps);
}

/// Moves `b` back from the step's end to the end of the piece after `a`. Pieces that matter to no one are passed over,
/// so that the members of a group arrive together at those that do.
template <class F, class V>
SHOAL_FN void next_piece(const DenseOutput<F, V>& dense, MaskOf<V> seeking, Point<F, V>& a, Point<F, V>& b) {
  const V piece = V(dense.in.settings().span) / (dense.span.length * V(Pieces<F>::in_run));
  SHOAL_NEVER_UNROLL
  for (;;) {
    const V u(primal(a.u + lesser(piece, V(Pieces<F>::longest))));
    seeking = seeking && u < V(1);
    if (!any(seeking)) return;
    Point<F, V> point;
    dense.look(lesser(u, V(1)), point);
    MaskOf<V> matters = F::Observers::every_step ? every_lane<V>() : changes_sign(dense.in, a.w, point.w);
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.mark_concerned(dense.in, point.elapsed, matters); });
    b.take(seeking && matters, point);
    seeking = seeking && !matters;
    a.take(seeking, point);
  }
}

/// Walks through a step, one subinterval after another. `end` and `rate` are the values at its end.
template <class F, class V>
SHOAL_RARE_FN void walk(const DenseOutput<F, V>& dense, const MaskOf<V>& accepted, const Point<F, V>& end, In<V> rate) {
  using L = Layout<F>;
  const Integrator<F, V>& in = dense.in;
  Firing<F, V> firing;
  MaskOf<V> by_event = no_lane<V>();
  MaskOf<V> cut = by_event;
  Point<F, V> a;
  a.u = V(0);
  a.elapsed = dense.span.s0;
  copy<L::watched>(in.watched(), a.w);

  SHOAL_NEVER_UNROLL
  for (MaskOf<V> open = accepted; any(open);) {
    Point<F, V> b = end;
    if constexpr (Pieces<F>::needed) next_piece(dense, open, a, b);
    if constexpr (L::cuts_steps) {
      by_event = by_event || cut_short(dense, open, a, b, firing);
      cut = by_event;
    }
    if constexpr (F::Switches::located > 0) cut = cut || firing.hit.some();
    const MaskOf<V> goes_on = open && !cut && b.u < V(1);
    const Subinterval<F, V> subinterval{dense, open, open && !goes_on, a, b};
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.on_subinterval(in, subinterval); });
    a.take(open, b);
    open = goes_on;
  }

  assign_all<F::states>(accepted, in.state(), dense.state.x1);
  assign_all<F::states>(accepted, in.rate(), rate);
  assign_all<L::watched>(accepted, in.watched(), a.w);
  L::Controller::move(in, accepted, dense.span, a.u, a.elapsed);
  if constexpr (L::cuts_steps) {
    if (any(cut)) stop_inside(dense, cut, by_event, a);
    fire_events(in, accepted, L::Controller::now(in), firing);
  }
}

/// The slow path. It hands `walk` copies, so that the call does not pin the step loop's own variables to memory.
template <class F, class V> SHOAL_FN void scan(const Integrator<F, V>& in, Step<F, V>& step) {
  if constexpr (!F::is_map && Layout<F>::looks_inside) {
    const DenseOutput<F, V> dense(in, step);
    Point<F, V> end;
    end.u = V(1);
    end.elapsed = step.span.s1;
    copy<Layout<F>::watched>(step.w, end.w);
    ColdArray<V, F::states> rate;
    copy<F::states>(step.stepper.end_rate(), rate);
    walk(dense, step.mask(), end, rate + 0);
  }
}

} // namespace shoal::kernel
