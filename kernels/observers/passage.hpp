// A rough path may pass a boundary and come back within one step. Given the step's ends it is a Brownian bridge, which
// does so with a known probability.
#pragma once

#include <shoal/kernels/math/normals.hpp>
#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// Such a passage counts at the end of its step. The functor's `spreads` gives how fast each event function's variance
/// grows.
template <int Conditions> struct Passage : Observer {
  static constexpr int words = Conditions; ///< The event functions at the start of the step, or 0 after a jump.
  static constexpr bool every_step = true;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    repeat<Conditions>([&](int j) SHOAL_LAMBDA {
      assign(fresh, words_of<Passage>(in)[j], in.watched()[Layout<F>::event_function(j)]);
    });
  }

  /// The rest of the step's noise was meant for the state before the event.
  template <class F, class V>
  static SHOAL_FN void before_action(const Integrator<F, V>& in, int event, const MaskOf<V>& mask, const V&,
                                     const Draws<V>&) {
    repeat<Conditions>([&](int j) SHOAL_LAMBDA { assign(mask, words_of<Passage>(in)[j], V(0)); });
    if (F::event(event).is_timed()) return;
    repeat<F::Method::paths - F::Method::kicks>(
        [&](int i) SHOAL_LAMBDA { assign(mask, in.method_words()[F::Method::kicks + i], V(0)); });
  }

  template <class F, class V> static SHOAL_FN void stop(const Integrator<F, V>& in, const Step<F, V>& step) {
    using L = Layout<F>;
    using P = decltype(primal(V(0)));
    const V now = L::Controller::now(in, step);
    V spreads[Conditions];
    F::template spreads<V>(in.job, in.constants(), in.time(now), in.state(), spreads);
    SHOAL_LIST_UNROLL
    for (int j = 0; j < Conditions; ++j) {
      V& before = words_of<Passage>(in)[j];
      const V after = in.watched()[L::event_function(j)];
      const P rarity = primal(V(2) * before * after);
      const P variance = primal(spreads[j] * (now - step.span.s0));
      MaskOf<V> passed = step.accepted && in.running() && before < V(0) && after < V(0) && rarity < P(28) * variance;
      assign(step.accepted, before, after);
      if (!any(passed)) continue;
      // Half the sum of two squared normal numbers is exponential.
      P one;
      P other;
      draw_normals(in.lanes.key, 1U << 30 | static_cast<u32>(j), primal(in.method_words()[F::Method::entered]), one,
                   other);
      passed = passed && P(2) * rarity < (one * one + other * other) * variance;
      if (any(passed)) report(in, j, passed, now);
    }
  }

private:
  template <class F, class V>
  static SHOAL_RARE_FN void report(const Integrator<F, V>& in, int condition, const MaskOf<V>& mask, const V& now) {
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.on_passage(in, condition, mask, now); });
    if constexpr (F::Events::watched) {
      Firing<F, V> firing;
      each_watched_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
        if (event.source == condition) firing.event[j] = mask && event.armed(e);
      });
      fire_events(in, mask, now, firing);
    }
  }
};

} // namespace shoal::kernel
