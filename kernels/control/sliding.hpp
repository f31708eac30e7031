// Where a slide along a switch begins and ends. `filippov.hpp` has the motion in between.
#pragma once

#include <shoal/kernels/integrator.hpp>

namespace shoal::kernel {

template <class F, class V>
SHOAL_FN void end_slide(const Integrator<F, V>& in, int j, const MaskOf<V>& mask, const MaskOf<V>& upward) {
  assign(mask && upward, in.constants()[j], in.constants()[j] + V(mode_gap<F>(j)));
  assign(mask, in.switch_words()[F::Switches::slides + j], V(0));
}

/// Begins a slide where the switch `index` has just been crossed in this `way`, and its guard now heads back.
template <class F, class V>
SHOAL_FN MaskOf<V> begin_slides(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& index, const V& way) {
  MaskOf<V> some = no_lane<V>();
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < F::Switches::sliding; ++j) {
    const V onward = in.watched()[Layout<F>::guard(j) + 1] * way * V(in.settings().direction);
    const MaskOf<V> begins = mask && index == V(j) && onward < V(0);
    assign(begins && way > V(0), in.constants()[j], in.constants()[j] - V(mode_gap<F>(j)));
    assign(begins, in.switch_words()[F::Switches::slides + j], V(1));
    some = some || begins;
  }
  return some;
}

/// Ends the slide whose weight a jump has thrown furthest out. The others' weights then change.
template <class F, class V> SHOAL_FN MaskOf<V> end_one_slide(const Integrator<F, V>& in, const MaskOf<V>& mask) {
  const auto excess = [&](int j) SHOAL_LAMBDA {
    return select(in.slides(j), abs(in.watched()[Layout<F>::guard(j)] - V(0.5)), V(0));
  };
  V worst(0.5);
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < F::Switches::sliding; ++j) worst = greater(excess(j), worst);
  const MaskOf<V> some = mask && worst > V(0.5);
  SHOAL_DEVICE_UNROLL
  for (int j = 0; j < F::Switches::sliding; ++j)
    end_slide(in, j, some && excess(j) == worst, in.watched()[Layout<F>::guard(j)] > V(1));
  return some;
}

/// Returns the members in which a slide begins or ends, and whose watched values are therefore out of date.
template <class F, class V>
SHOAL_FN MaskOf<V> change_slides(const Integrator<F, V>& in, const MaskOf<V>& mask, const MaskOf<V>& crossed,
                                 const V& index, const V& way) {
  const MaskOf<V> begun = begin_slides(in, crossed, index, way);
  return end_one_slide(in, mask && !begun) || begun;
}

} // namespace shoal::kernel
