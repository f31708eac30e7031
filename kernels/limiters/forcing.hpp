// A step is short enough to resolve the forcing and the guards, as the functor's `longest_step` tells.
#pragma once

#include <shoal/kernels/control/limiter.hpp>

namespace shoal::kernel {

struct Forcing : Limiter {
  static constexpr u32 hooks = Hook::limit_length;

  template <class F, class V>
  static SHOAL_FN void limit_length(const Integrator<F, V>& in, const V& elapsed, V& length) {
    V longest;
    F::template longest_step<V>(in.job, in.constants(), in.time(elapsed), in.state(), in.rate(), &longest);
    const V least_resolved = fma(elapsed, V(resolved_ulps), V(in.settings().span)) * V(epsilon<V>);
    length = lesser(V(primal(greater(least_resolved, longest))), length);
  }
};

} // namespace shoal::kernel
