// Events: when they are due, and what happens at the instant that they fire.
#pragma once

#include <shoal/kernels/control/switches.hpp>

namespace shoal::kernel {

enum class Trigger : unsigned char { when, once, at, every };

/// `Source` is a watched condition, or for a timed event the member's constant that holds its time or period.
template <Trigger T, int Source, bool Stops, bool Acts> struct Event {
  static constexpr Trigger trigger = T;
  static constexpr int source = Source;
  static constexpr bool stops = Stops, acts = Acts;
  static constexpr bool timed = T == Trigger::at || T == Trigger::every;

  // A timed event keeps the time at which it is `due`. Any other keeps whether it left its member `touching`
  // the boundary, with the condition true and about to turn false.
  static constexpr int count = 0, due = Counter::words, touching = due, words = due + 1;

  template <class V> static SHOAL_FN MaskOf<V> armed(const V* e) {
    return T == Trigger::once ? e[count] == V(0) : every_lane<V>();
  }
};

/// Calls `body(event, its index, its words)` for each.
template <class F, class V, class Body> SHOAL_FN void each_event(const Integrator<F, V>& in, const Body& body) {
  F::Events::each([&](auto event, auto index, int offset)
                      SHOAL_LAMBDA { body(event, index, in.words + Layout<F>::events + offset); });
}

template <class F, class V> SHOAL_FN V next_due(const Integrator<F, V>& in) {
  V next(huge<V>);
  if constexpr (F::Switches::size > 0) next = in.switch_words()[F::Switches::due];
  each_event(in, [&]<class E>(E, auto, V* e) SHOAL_LAMBDA {
    if constexpr (E::timed) next = lesser(e[E::due], next);
  });
  return next;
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

  SHOAL_FN Firing() {
    SHOAL_ALWAYS_UNROLL
    for (MaskOf<V>& mask : event) mask = no_lane<V>();
  }

  /// Marks the conditions that are true now but were not `before`, and returns who has any.
  SHOAL_FN MaskOf<V> mark_risen(const Integrator<F, V>& in, const MaskOf<V>& mask, const V* before) {
    using L = Layout<F>;
    MaskOf<V> some = no_lane<V>();
    each_event(in, [&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
      event[I] = no_lane<V>();
      if constexpr (!E::timed)
        event[I] =
            mask && E::armed(e) && !is_set(before[L::truth(E::source)]) && is_set(in.watched()[L::truth(E::source)]);
      some = some || event[I];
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
    F::Events::each([&]<class E, int I>(E, Index<I>, int) SHOAL_LAMBDA {
      if constexpr (!E::timed && E::acts) body(firing.event[I], Layout<F>::event_function(E::source));
    });
    SHOAL_DEVICE_UNROLL
    for (int j = 0; j < F::Switches::located; ++j)
      body(firing.hit.jumps && firing.hit.index == V(j), Layout<F>::guard(j));
  }
};

template <class E, int I, class F, class V>
SHOAL_FN void fire_event(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, V* e) {
  if (!any(mask)) return;
  if constexpr (E::acts) {
    const V t = in.time(elapsed);
    const Draws<V> draws{in.lanes, e + E::count, I + 1};
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.before_action(in, Index<I>{}, mask, t, draws); });
    F::act(Index<I>{}, in.settings().uniform, in.constants(), t, in.state(), mask, draws);
  }
  if constexpr (E::stops) in.end(mask, stopped);
  Counter::increment(mask, e + E::count);
  if constexpr (E::trigger == Trigger::at) assign(mask, e[E::due], V(huge<V>));
  if constexpr (E::trigger == Trigger::every)
    assign(mask, e[E::due], (Counter::value(e + E::count) + V(1)) * in.constants()[E::source]);
}

/// Fires the marked events and the timed ones that are due, in the order written, and changes the modes of switches.
/// Then it fires any events that this sets off.
template <class F, class V>
SHOAL_RARE_FN void fire_events(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed,
                               Firing<F, V>& firing) {
  using L = Layout<F>;
  constexpr int longest_cascade = 100;
  SHOAL_NEVER_UNROLL
  for (int round = 0;; ++round) {
    MaskOf<V> changed = no_lane<V>();
    each_event(in, [&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
      if constexpr (E::timed) firing.event[I] = mask && is_due(e[E::due], elapsed);
      changed = changed || firing.event[I];
    });
    if constexpr (F::Switches::size > 0)
      changed = changed || (mask && (firing.hit.some() || is_due(in.switch_words()[F::Switches::due], elapsed)));
    changed = changed && in.running();
    if (round == longest_cascade) in.end(changed, max_steps);
    if (round == longest_cascade || !any(changed)) return;

    V before[at_least_one<L::watched>];
    copy<L::watched>(in.watched(), before);
    const Jump<F, V> jump{changed, elapsed, before, firing, true, round == 0};
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.before_jump(in, jump); });
    [[maybe_unused]] Choose<(F::Switches::size > 0), Guards<F, V>, Always> guards;
    if constexpr (F::Switches::located > 0) guards.evaluate(in, elapsed);
    each_event(in, [&]<class E, int I>(E, Index<I>, V* e)
                       SHOAL_LAMBDA { fire_event<E, I>(in, firing.event[I] && in.running(), elapsed, e); });
    if constexpr (F::Switches::size > 0) settle_switches(in, changed, elapsed, guards, firing.hit);
    else in.refresh(changed, elapsed);

    each_event(in, [&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
      if constexpr (!E::timed && !F::is_map) {
        const MaskOf<V> unmoved = in.watched()[L::event_function(E::source)] <= before[L::event_function(E::source)];
        assign(
            changed, e[E::touching],
            flag<V>((firing.event[I] || is_set(e[E::touching])) && unmoved && is_leaving(in, E::source, in.watched())));
      }
    });
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.after_jump(in, jump); });
    firing.mark_risen(in, changed, before);
  }
}

/// For members that cannot take another step, because the equations are undefined just ahead: fires the events whose
/// conditions would turn true `within` so much time, and returns who can go on.
template <class F, class V>
SHOAL_RARE_FN MaskOf<V> fire_at_edge(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& within) {
  Firing<F, V> firing;
  const auto mark_near = [&]() SHOAL_LAMBDA {
    MaskOf<V> some = no_lane<V>();
    each_event(in, [&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
      if constexpr (!E::timed) {
        const V* w = in.watched() + Layout<F>::event_function(E::source);
        firing.event[I] = mask && E::armed(e) && !is_set(w[2]) && -w[0] <= w[1] * V(in.settings().direction) * within;
        some = some || firing.event[I];
      }
    });
    return some;
  };
  const MaskOf<V> near = mark_near();
  fire_events(in, near, Layout<F>::Controller::now(in), firing);
  return near && !mark_near();
}

/// Schedules the timed events of members that have just been loaded, and fires those that are due at the start.
template <class F, class V> SHOAL_FN void start_events(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
  if constexpr (Layout<F>::timed) {
    each_event(in, [&]<class E>(E, auto, V* e) SHOAL_LAMBDA {
      if constexpr (E::timed) {
        const V first = in.constants()[E::source];
        assign(fresh, e[E::due], select(first >= V(0), first, V(huge<V>)));
        if constexpr (E::trigger == Trigger::every) in.end(fresh && !(first > V(0)), max_steps);
      }
    });
    const V now = Layout<F>::Controller::now(in);
    Firing<F, V> firing;
    if (any(fresh && is_due(next_due(in), now))) fire_events(in, fresh, now, firing);
  }
}

} // namespace shoal::kernel
