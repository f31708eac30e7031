// Traps: ellipsoids around attractors, which stop the members that enter them.
#pragma once

#include <shoal/kernels/layout.hpp>

namespace shoal::kernel {

/// A trap is its centre, then the inverse of its radius along each state. Inside it, this is below 1.
template <class V> SHOAL_FN V trap_distance(const RealOf<V>* trap, int states, const V* x) {
  V square(0);
  for (int i = 0; i < states; ++i) {
    const V gap = (x[i] - V(trap[i])) * V(trap[states + i]);
    square = fma(gap, gap, square);
  }
  return square;
}

/// The first trap is the whole box, and stops no one. A member this many of its radii away counts as diverged.
inline constexpr double escape_radii = 1e9;

/// Returns whether any member has ended.
template <class F, class V> SHOAL_FN bool spring_traps(const Flight<F, V>& flight) {
  const auto* traps = flight.job.template table<RealOf<V>>(flight.job.traps);
  const V* x = flight.m + Layout<F>::state;
  const MaskOf<V> escaped = trap_distance(traps, F::states, x) > V(escape_radii * escape_radii);
  V nearest(1);
  SHOAL_NEVER_UNROLL
  for (u32 i = 1; i < flight.job.trap_count; ++i)
    nearest = lesser(trap_distance(traps + 2 * F::states * i, F::states, x), nearest);
  if (!any(escaped || nearest < V(1))) return false;
  flight.end(nearest < V(1), stopped);
  flight.end(escaped, diverged);
  return true;
}

} // namespace shoal::kernel
