// The window of time that measures cover, which opens at `Settings::after`. An observer keeps one word for it.
#pragma once

#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// The members whose window is not yet `open`, and is due to be by `elapsed`.
template <class F, class V> SHOAL_FN MaskOf<V> opens_by(const Integrator<F, V>& in, const V& open, const V& elapsed) {
  return !is_set(open) && elapsed >= V(in.settings().after);
}

/// Calls `over(mask, a, b)` for the subinterval. Where the window opens inside it, that is done for each side of the
/// opening, with `begin(mask, point)` in between.
template <class F, class V, class Over, class Begin>
SHOAL_FN void split_at_opening(const Subinterval<F, V>& subinterval, const V& open, const Over& over,
                               const Begin& begin) {
  const DenseOutput<F, V>& dense = subinterval.dense;
  MaskOf<V> mask = subinterval.mask;
  Point<F, V> a = subinterval.a;
  SHOAL_NEVER_UNROLL
  for (;;) {
    const MaskOf<V> opening = mask && opens_by(dense.in, open, subinterval.b.elapsed);
    Point<F, V> b = subinterval.b;
    if (any(opening)) {
      Point<F, V> point;
      dense.look(lesser(greater(dense.fraction(V(dense.in.settings().after)), a.u), b.u), point);
      b.take(opening, point);
    }
    over(mask, a, b);
    if (!any(opening)) return;
    begin(opening, b);
    a = b;
    mask = opening;
  }
}

} // namespace shoal::kernel
