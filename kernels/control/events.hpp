// Events: when they are due, and what happens at the instant that they fire.
#pragma once

#include <shoal/kernels/control/limiter.hpp>
#include <shoal/kernels/control/own_time.hpp>
#include <shoal/kernels/control/switches.hpp>

namespace shoal::kernel {

/// Calls `body(event, its index, its words)` for each.
template <class F, class V, class Body> SHOAL_FN void each_event(const Integrator<F, V>& in, const Body& body) {
  if constexpr (F::Events::size > 0) {
    SHOAL_LIST_UNROLL
    for (int j = 0; j < F::Events::size; ++j) body(F::event(j), j, in.words + Layout<F>::events + j * Event::words);
  }
}

/// The same for those that wait for a condition.
template <class F, class V, class Body> SHOAL_FN void each_watched_event(const Integrator<F, V>& in, const Body& body) {
  if constexpr (F::Events::watched)
    each_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
      if (!event.is_timed()) body(event, j, e);
    });
}

template <class F, class V, class Body> SHOAL_FN void each_timed_event(const Integrator<F, V>& in, const Body& body) {
  if constexpr (F::Events::timed)
    each_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
      if (event.is_timed()) body(event, j, e);
    });
}

/// Whether condition `j` is true but heading for false.
template <class F, class V> SHOAL_FN MaskOf<V> is_leaving(const Integrator<F, V>& in, int j, const V* w) {
  using L = Layout<F>;
  return is_set(w[L::truth(j)]) && w[L::event_function(j) + 1] * V(in.settings().direction) < V(0);
}

/// For each event, the members in which it fires at one instant.
template <class F, class V> struct Firing {
  MaskOf<V> event[at_least_one<F::Events::size>];
  Hit<V> hit;
  bool located = true; ///< The instant is the root of a watched function, and not the start.

  SHOAL_FN Firing() {
    SHOAL_LIST_UNROLL
    for (MaskOf<V>& mask : event) mask = no_lane<V>();
  }

  /// Marks the conditions that are true now but were not `before`, and returns who has any.
  SHOAL_FN MaskOf<V> mark_risen(const Integrator<F, V>& in, const MaskOf<V>& mask, const V* before) {
    using L = Layout<F>;
    MaskOf<V> some = no_lane<V>();
    each_timed_event(in, [&](const Event&, int j, V*) SHOAL_LAMBDA { event[j] = no_lane<V>(); });
    each_watched_event(in, [&](const Event& one, int j, V* e) SHOAL_LAMBDA {
      event[j] =
          mask && one.armed(e) && !is_set(before[L::truth(one.source)]) && is_set(in.watched()[L::truth(one.source)]);
      some = some || event[j];
    });
    return some;
  }
};

/// One round of events and switches at one instant, as observers see it.
template <class F, class V> struct Jump {
  MaskOf<V> mask;
  V elapsed;
  const V* before; ///< The watched values before it.
  const Firing<F, V>& firing;
  bool by_events; ///< Otherwise it is the step of a map.
  bool first;     ///< Later rounds were set off by the assignments of earlier ones.

  /// Calls `body(mask, place)` for each watched function whose root sets the time of a change to those members.
  template <class Body> SHOAL_FN void each_cause(const Body& body) const {
    if constexpr (F::Events::watched) {
      SHOAL_LIST_UNROLL
      for (int j = 0; j < F::Events::size; ++j)
        if (const Event event = F::event(j); !event.is_timed() && event.acts)
          body(firing.event[j], Layout<F>::event_function(event.source));
    }
    SHOAL_DEVICE_UNROLL
    for (int j = 0; j < F::Switches::located; ++j)
      body(firing.hit.jumps && firing.hit.index == V(j), Layout<F>::guard(j));
  }
};

template <class F, class V> SHOAL_FN void reschedule(const Integrator<F, V>& in, int j, const MaskOf<V>& mask, V* e) {
  if constexpr (F::has_schedules) {
    const V parts[] = {e[Event::due], Counter::value(e + Event::count)};
    V next;
    F::template reschedule<V>(j, in.job, in.constants(), parts, &next);
    assign(mask, e[Event::due], select(next < V(huge<V>), next, V(huge<V>)));
  }
}

template <class F, class V>
SHOAL_FN void fire_event(const Integrator<F, V>& in, const Event& event, int j, const MaskOf<V>& mask, const V& elapsed,
                         V* e) {
  if (!any(mask)) return;
  if constexpr (F::Events::size > 0)
    if (event.acts) {
      const V t = in.time(elapsed);
      const Draws<V> draws{in.lanes, e + Event::count, static_cast<u32>(j) + 1};
      each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.before_action(in, j, mask, t, draws); });
      F::act(j, in.job, in.constants(), t, in.state(), mask, draws);
      F::Method::restart(mask, in.method_words(), event.is_timed());
    }
  if (event.ends_with != ok) in.end(mask, event.ends_with);
  Counter::increment(mask, e + Event::count);
  if (event.trigger == Trigger::at && event.scheduled) reschedule(in, j, mask, e);
  if (event.trigger == Trigger::at && !event.scheduled) assign(mask, e[Event::due], V(huge<V>));
  if (event.trigger == Trigger::every)
    assign(mask, e[Event::due], (Counter::value(e + Event::count) + V(1)) * in.constants()[event.source]);
}

/// Fires the marked events and the timed ones that are due, in the order written, and changes the modes of switches.
/// Then it fires any events that this sets off.
template <class F, class V>
SHOAL_RARE_FN void fire_events(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed,
                               Firing<F, V>& firing) {
  using L = Layout<F>;
  constexpr int longest_cascade = 100 + 4 * F::Events::size;
  OwnTime<F, V> time(elapsed);
  SHOAL_NEVER_UNROLL
  for (int round = 0;; ++round) {
    MaskOf<V> changed = no_lane<V>();
    each_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
      if (event.is_timed()) firing.event[j] = mask && is_due(e[Event::due], elapsed);
      changed = changed || firing.event[j];
    });
    if constexpr (F::Switches::size > 0)
      changed = changed || (mask && (firing.hit.some() || is_due(in.switch_words()[F::Switches::due], elapsed)));
    changed = changed && in.running();
    if (round == longest_cascade) in.end(changed, max_steps);
    if (round == longest_cascade || !any(changed)) break;

    V before[at_least_one<L::watched>];
    copy<L::watched>(in.watched(), before);
    Jump<F, V> jump{changed, time.now(), before, firing, true, round == 0 && firing.located};
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.before_jump(in, jump); });
    [[maybe_unused]] Choose<(F::Switches::size > 0), Guards<F, V>, Always> guards;
    if constexpr (F::Switches::located > 0) guards.evaluate(in, time.now());
    each_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
      const MaskOf<V> fires = firing.event[j] && in.running();
      if constexpr (OwnTime<F, V>::moves) {
        if (event.trigger == Trigger::due) reschedule(in, j, fires, e);
        // An event that others set off keeps their time.
        if (event.is_timed() || round == 0) time.move_to(in, fires, event.is_timed() ? e[Event::due] : elapsed);
      }
      fire_event(in, event, j, fires, time.now(), e);
    });
    each_timed_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
      if (event.trigger == Trigger::due) reschedule(in, j, changed, e);
    });
    if constexpr (F::Switches::size > 0) {
      time.move_to(in, changed && (firing.hit.some() || is_due(in.switch_words()[F::Switches::due], elapsed)), elapsed);
      settle_switches(in, changed, time.now(), before, guards, firing.hit);
    } else {
      in.refresh(changed, time.now());
    }
    jump.elapsed = time.now();

    if constexpr (!F::is_map)
      each_watched_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
        const int place = L::event_function(event.source);
        // An event that the start or another event sets off may be far from its boundary. One that has crossed it may
        // be turned back only in a later round, and has a negative flag until then.
        const MaskOf<V> is_pending = round > 0 ? e[Event::touching] < V(0) : no_lane<V>();
        const MaskOf<V> crossed = jump.first ? firing.event[j] : is_pending;
        const MaskOf<V> near = (crossed || is_set(e[Event::touching])) && in.watched()[place] <= before[place];
        assign(changed, e[Event::touching],
               select(is_leaving(in, event.source, in.watched()), flag<V>(near), -flag<V>(near && crossed)));
      });
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.after_jump(in, jump); });
    firing.mark_risen(in, changed, before);
  }
  time.move_to(in, mask, elapsed);
}

/// Schedules the timed events of members that have just been loaded, and fires what is due or true at the start.
template <class F, class V> SHOAL_FN void start_events(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
  if constexpr (F::Limiters::has_stops || F::Events::initially) {
    each_timed_event(in, [&](const Event& event, int, V* e) SHOAL_LAMBDA {
      const V first = in.constants()[event.source];
      assign(fresh, e[Event::due], select(first >= V(0) && first < V(huge<V>), first, V(huge<V>)));
      if (event.trigger == Trigger::every) in.end(fresh && !(first > V(0)), max_steps);
    });
    const V now = Layout<F>::Controller::now(in);
    Firing<F, V> firing;
    firing.located = false;
    MaskOf<V> some = fresh && is_due(next_stop(in), now);
    each_watched_event(in, [&](const Event& event, int j, V*) SHOAL_LAMBDA {
      if (event.initially) firing.event[j] = fresh && is_set(in.watched()[Layout<F>::truth(event.source)]);
      some = some || firing.event[j];
    });
    if (any(some)) fire_events(in, fresh, now, firing);
  }
}

} // namespace shoal::kernel
