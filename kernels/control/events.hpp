// Events: when they are due, and what happens at the instant that they fire.
#pragma once

#include <shoal/kernels/observers/observe.hpp>
#include <shoal/kernels/observers/pen.hpp>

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

template <class F, class V> struct Events {
  using L = Layout<F>;
  using Mask = MaskOf<V>;
  static constexpr int size = F::Events::size;
  static constexpr int longest_cascade = 100;

  const Flight<F, V>& flight;

  /// Calls `body(event, its index, its words)` for each.
  template <class Body> SHOAL_FN void each(const Body& body) const {
    F::Events::each([&](auto event, auto index, int offset)
                        SHOAL_LAMBDA { body(event, index, flight.m + L::events + offset); });
  }

  SHOAL_FN void start(const Mask& fresh) const {
    each([&]<class E>(E, auto, V* e) SHOAL_LAMBDA {
      if constexpr (E::timed) {
        const V first = flight.m[L::constants + E::source];
        assign(fresh, e[E::due], select(first >= V(0), first, V(huge<V>)));
        if constexpr (E::trigger == Trigger::every) flight.end(fresh && !(first > V(0)), max_steps);
      }
    });
  }

  [[nodiscard]] SHOAL_FN V next_due() const {
    V next(huge<V>);
    each([&]<class E>(E, auto, V* e) SHOAL_LAMBDA {
      if constexpr (E::timed) next = lesser(e[E::due], next);
    });
    return next;
  }

  [[nodiscard]] static SHOAL_FN Mask is_due(const V& due, const V& elapsed) {
    return due <= elapsed * V(1 + 4 * epsilon<V>);
  }

  /// Marks the conditions that are true now but were not `before`.
  SHOAL_FN void mark_risen(const Mask& mask, const V* before, Mask* firing) const {
    each([&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
      firing[I] = no_lane<V>();
      if constexpr (!E::timed)
        firing[I] = mask && E::armed(e) && !is_set(before[L::truth(E::source)]) &&
                    is_set(flight.m[L::watch + L::truth(E::source)]);
    });
  }

  /// Fires the marked events and the timed ones that are due, in the order written, then any that their
  /// assignments set off.
  SHOAL_RARE_FN void fire(const Mask& mask, const V& elapsed, Mask* firing) const {
    V delay(0);
    if constexpr (!F::is_map)
      each_tangent([&]<class A>(A, V* a) SHOAL_LAMBDA {
        each([&]<class E, int I>(E, Index<I>, V*) SHOAL_LAMBDA {
          if constexpr (!E::timed && E::acts)
            assign(firing[I], delay, A::delay(a, flight, flight.time(elapsed), E::source));
        });
        A::slide(a, flight, delay);
      });
    cascade(mask, elapsed, delay, firing);
    if constexpr (!F::is_map) each_tangent([&]<class A>(A, V* a) SHOAL_LAMBDA { A::slide(a, flight, -delay); });
  }

  /// Whether the event's condition is true but heading for false.
  template <class E> [[nodiscard]] SHOAL_FN Mask leaving(const V* w) const {
    return is_set(w[L::truth(E::source)]) && w[L::margin(E::source) + 1] * V(flight.settings().direction) < V(0);
  }

private:
  template <class Body> SHOAL_FN void each_tangent(const Body& body) const {
    (Observer<F, V>{flight}).each([&]<class A>(A, V* a) SHOAL_LAMBDA {
      if constexpr (A::is_tangent) body(A{}, a);
    });
  }

  SHOAL_FN void cascade(const Mask& mask, const V& elapsed, const V& delay, Mask* firing) const {
    V* m = flight.m;
    SHOAL_NEVER_UNROLL
    for (int round = 0;; ++round) {
      Mask changed = no_lane<V>();
      each([&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
        if constexpr (E::timed) firing[I] = mask && is_due(e[E::due], elapsed);
        changed = changed || firing[I];
      });
      changed = changed && flight.running();
      if (round == longest_cascade) flight.end(changed, max_steps);
      if (round == longest_cascade || !any(changed)) return;

      V before[at_least_one<L::watched>];
      copy<L::watched>(m + L::watch, before);
      if constexpr (F::smooth_signals) (Observer<F, V>{flight}).sample(changed, elapsed, before);
      each([&]<class E, int I>(E, Index<I>, V* e)
               SHOAL_LAMBDA { fire_one<E, I>(firing[I] && flight.running(), elapsed, delay, e); });
      flight.refresh(elapsed);

      each([&]<class E, int I>(E, Index<I>, V* e) SHOAL_LAMBDA {
        if constexpr (!E::timed && !F::is_map) {
          const Mask unmoved = m[L::watch + L::margin(E::source)] <= before[L::margin(E::source)];
          assign(changed, e[E::touching],
                 flag<V>((firing[I] || is_set(e[E::touching])) && unmoved && leaving<E>(m + L::watch)));
        }
      });
      if constexpr (L::has_measures) {
        const Observer<F, V> observer{flight};
        observer.jumped(changed, elapsed, before, m + L::watch);
        if constexpr (!F::is_map) observer.sample(changed, elapsed, m + L::watch);
      }
      mark_risen(changed, before, firing);
    }
  }

  template <class E, int I> SHOAL_FN void fire_one(const Mask& mask, const V& elapsed, const V& delay, V* e) const {
    if (!any(mask)) return;
    V* m = flight.m;
    if constexpr (E::acts) {
      const V t = flight.time(elapsed);
      [[maybe_unused]] const auto before = (Pen<F, V>{flight}).place(elapsed, m + L::state);
      const Draws<V> draws{flight.who, e + E::count, I + 1};
      each_tangent([&]<class A>(A, V* a) SHOAL_LAMBDA { A::template jump<I>(mask, a, flight, t, delay, draws); });
      F::act(Index<I>{}, flight.settings().uniform, m + L::constants, t, m + L::state, mask, draws);
      if constexpr (F::draws) (Pen<F, V>{flight}).lift(mask, elapsed, before);
    }
    if constexpr (E::stops) flight.end(mask, stopped);
    Counter::increment(mask, e + E::count);
    if constexpr (E::trigger == Trigger::at) assign(mask, e[E::due], V(huge<V>));
    if constexpr (E::trigger == Trigger::every)
      assign(mask, e[E::due], (Counter::value(e + E::count) + V(1)) * m[L::constants + E::source]);
  }
};

} // namespace shoal::kernel
