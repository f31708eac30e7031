// An event may wait at the edge of the equations' domain, as when a tank that drains by a square root runs empty. No
// step can cross there, so the steps close in on the edge, and the event fires when it is all but reached.
#pragma once

#include <shoal/kernels/control/events.hpp>

namespace shoal::kernel {

struct DomainEdges : Limiter {
  static constexpr u32 hooks = Hook::limit_length | Hook::review | Hook::rescue;
  static constexpr int words = 1; ///< The longest fixed step that may keep within the domain, or 0 for any.

  template <class F, class V> static SHOAL_FN void limit_length(const Integrator<F, V>& in, const V&, V& length) {
    if constexpr (!Layout<F>::Controller::adaptive) {
      const V& longest = *words_of<DomainEdges>(in);
      assign(is_set(longest), length, lesser(longest, length));
    }
  }

  /// A step that leaves the domain is tried again at half the length.
  template <class F, class V>
  static SHOAL_FN void review(const Integrator<F, V>& in, Step<F, V>& step, MaskOf<V>& failed) {
    constexpr int least_step_ulps = 8;
    V& longest = *words_of<DomainEdges>(in);
    failed = no_lane<V>();
    step.accepted = step.accepted && nan_unless_finite<F::states>(step.stepper.end_rate(), V(0)) == V(0);
    if (!any(!step.accepted || is_set(longest))) return;

    const V full_step(in.settings().step);
    const V least(primal(greater(Layout<F>::Controller::now(in), full_step) * V(least_step_ulps * epsilon<V>)));
    longest = V(primal(select(step.accepted, longest * V(2), step.span.length * V(0.5))));
    const MaskOf<V> stuck = !step.accepted && !(longest > least) && in.running();
    assign(stuck || longest > full_step, longest, V(0));
    if (any(stuck)) failed = stuck && !fire_ahead(in, stuck, least * V(resolved_ulps));
  }

  template <class F, class V>
  static SHOAL_FN void rescue(const Integrator<F, V>& in, const MaskOf<V>& stuck, const V& within, MaskOf<V>& saved) {
    saved = fire_ahead(in, stuck && !saved, within) || saved;
  }

private:
  /// Fires the events whose conditions would turn true `within` so much time, and returns who can go on.
  template <class F, class V>
  static SHOAL_RARE_FN MaskOf<V> fire_ahead(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& within) {
    using L = Layout<F>;
    Firing<F, V> firing;
    const auto mark_near = [&]() SHOAL_LAMBDA {
      MaskOf<V> some = no_lane<V>();
      each_watched_event(in, [&](const Event& event, int j, V* e) SHOAL_LAMBDA {
        const V* function = in.watched() + L::event_function(event.source);
        const MaskOf<V> waits = mask && event.armed(e) && !is_set(in.watched()[L::truth(event.source)]);
        firing.event[j] = waits && -function[0] <= function[1] * V(in.settings().direction) * within;
        some = some || firing.event[j];
      });
      return some;
    };
    const MaskOf<V> near = mark_near();
    fire_events(in, near, L::Controller::now(in), firing);
    return near && !mark_near();
  }
};

} // namespace shoal::kernel
