// Capture regions: ellipsoids around attractors.
#pragma once

#include <shoal/kernels/math/array.hpp>
#include <shoal/kernels/math/scalar.hpp>

namespace shoal::kernel {

/// A region is its centre, then the inverse of its radius along each state. Inside it, this is below 1.
/// `periods`, if given, has that of each angle, and 0 for any other state.
template <class V>
SHOAL_FN V capture_distance(const RealOf<V>* region, int states, In<V> x, const RealOf<V>* periods = nullptr) {
  V square(0);
  for (int i = 0; i < states; ++i) {
    V gap = x[i] - V(region[i]);
    if (periods != nullptr && periods[i] > 0)
      gap = fma(floor(fma(gap, V(1 / periods[i]), V(0.5))), V(-periods[i]), gap);
    gap = gap * V(region[states + i]);
    square = fma(gap, gap, square);
  }
  return square;
}

/// The first region is the whole box, and stops no one. A member this many of its radii away counts as diverged.
inline constexpr double escape_radii = 1e9;

} // namespace shoal::kernel
