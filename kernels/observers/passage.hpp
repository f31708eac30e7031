// A rough path may pass a boundary and come back within one step. Given the step's ends it is a Brownian bridge, which
// does so with a known probability.
#pragma once

#include <shoal/kernels/math/normals.hpp>
#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// Such a passage counts at the end of its step. The functor's `variance_rates` gives how fast each event function's
/// variance grows, and `bridge_corrections` the likeliest way in which the noise changes one.
template <int Conditions> struct Passage : Observer {
  static constexpr u32 hooks = Hook::start | Hook::before_action | Hook::stop;
  static constexpr int words = Conditions; ///< The event functions at the start of the step, or 0 after a jump.
  template <class F> static constexpr int scratch = F::states;
  static constexpr bool every_step = true;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    repeat<Conditions>([&](int j) SHOAL_LAMBDA {
      assign(fresh, words_of<Passage>(in)[j], in.watched()[Layout<F>::event_function(j)]);
    });
  }

  template <class F, class V>
  static SHOAL_FN void before_action(const Integrator<F, V>& in, int, const MaskOf<V>& mask, const V&,
                                     const Draws<V>&) {
    repeat<Conditions>([&](int j) SHOAL_LAMBDA { assign(mask, words_of<Passage>(in)[j], V(0)); });
  }

  template <class F, class V> static SHOAL_FN void stop(const Integrator<F, V>& in, const Step<F, V>& step) {
    using L = Layout<F>;
    const V now = L::Controller::now(in, step);
    V growths[Conditions];
    F::template variance_rates<V>(in.job, in.constants(), in.time(now), in.state(), growths);
    V rarities[Conditions]; // Minus the logarithm of each passage's probability.
    MaskOf<V> near = no_lane<V>();
    SHOAL_LIST_UNROLL
    for (int j = 0; j < Conditions; ++j) {
      V& before = words_of<Passage>(in)[j];
      const V after = in.watched()[L::event_function(j)];
      const V product = V(2) * before * after;
      const V variance = growths[j] * (now - step.span.s0);
      const MaskOf<V> may =
          step.accepted && in.running() && before < V(0) && after < V(0) && product < V(28) * variance;
      assign(step.accepted, before, after);
      rarities[j] = any(may) ? select(may, product / variance, V(huge<V>)) : V(huge<V>);
      near = near || may;
    }
    if (!any(near)) return;
    // Half the sum of two squared normal numbers is exponential. One serves all conditions, since a path that has
    // passed a boundary has passed the nearer ones too.
    decltype(primal(V(0))) one;
    decltype(primal(V(0))) other;
    draw_normals(in.lanes.key, 1U << 30, primal(in.method_words()[F::Method::entered]), one, other);
    const V reach = V(one * one + other * other) * V(0.5);
    MaskOf<V> passes = no_lane<V>();
    SHOAL_LIST_UNROLL
    for (int j = 0; j < Conditions; ++j) passes = passes || rarities[j] < reach;
    if (any(passes)) report(in, rarities, reach, now);
  }

private:
  /// The nearest boundary of an event ends the excursion, and the member goes on from there. Other conditions are only
  /// told of their passages, since a measure must not change the path.
  template <class F, class V>
  static SHOAL_RARE_FN void report(const Integrator<F, V>& in, const V* rarities, const V& reach, const V& now) {
    V nearest = reach;
    V chosen(-1);
    each_watched_event(in, [&](const Event& event, int, V* e) SHOAL_LAMBDA {
      const MaskOf<V> nearer = event.armed(e) && rarities[event.source] < nearest;
      assign(nearer, nearest, rarities[event.source]);
      assign(nearer, chosen, V(event.source));
    });
    SHOAL_LIST_UNROLL
    for (int j = 0; j < Conditions; ++j)
      if (const MaskOf<V> passed = chosen < V(0) && rarities[j] < reach; any(passed))
        each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.on_passage(in, j, passed, now); });
    if constexpr (F::Events::watched)
      if (any(chosen >= V(0))) fire_at_boundary(in, chosen, now);
  }

  template <class F, class V>
  static SHOAL_FN void fire_at_boundary(const Integrator<F, V>& in, const V& chosen, const V& now) {
    using L = Layout<F>;
    const MaskOf<V> mask = chosen >= V(0);
    V before[L::watched];
    copy<L::watched>(in.watched(), before);
    Firing<F, V> firing;
    const Jump<F, V> jump{mask, now, before, firing, true, true};
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.before_jump(in, jump); });
    [[maybe_unused]] Choose<(F::Switches::size > 0), Guards<F, V>, Always> guards;
    if constexpr (F::Switches::located > 0) guards.evaluate(in, now);
    move_across(in, chosen, before, now);
    if constexpr (F::Switches::size > 0) settle_switches(in, mask, now, before, guards, firing.hit);
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.after_jump(in, jump); });
    firing.mark_risen(in, mask, before);
    repeat<Conditions>(
        [&](int j) SHOAL_LAMBDA { assign(mask, words_of<Passage>(in)[j], in.watched()[L::event_function(j)]); });
    fire_events(in, mask, now, firing);
  }

  /// Newton's method along the noise. It aims beyond the boundary by a margin that starts below rounding, and grows.
  template <class F, class V>
  static SHOAL_FN void move_across(const Integrator<F, V>& in, const V& chosen, const V* before, const V& now) {
    using L = Layout<F>;
    V margin(epsilon<V>);
    SHOAL_NEVER_UNROLL
    for (int round = 0; round < 16; ++round, margin = lesser(margin * V(8), V(0.01))) {
      V weights[Conditions];
      F::template variance_rates<V>(in.job, in.constants(), in.time(now), in.state(), weights);
      MaskOf<V> short_of = no_lane<V>();
      SHOAL_LIST_UNROLL
      for (int j = 0; j < Conditions; ++j) {
        const int place = L::event_function(j);
        const MaskOf<V> moves = chosen == V(j) && !is_set(in.watched()[L::truth(j)]) && weights[j] > V(0);
        weights[j] = select(moves, -(in.watched()[place] + margin * before[place]) / weights[j], V(0));
        short_of = short_of || moves;
      }
      if (!any(short_of)) return;
      Array<V, F::states> shift;
      F::template bridge_corrections<V>(in.job, in.constants(), in.time(now), in.state(), weights, shift);
      repeat<F::states>([&](int i) SHOAL_LAMBDA { assign(short_of, in.state()[i], in.state()[i] + shift[i]); });
      in.refresh(short_of, now);
    }
  }
};

} // namespace shoal::kernel
