// A step ends where a timed switch leaves its mode, or where unlocked modes are locked again.
#pragma once

#include <shoal/kernels/control/limiter.hpp>

namespace shoal::kernel {

struct TimedSwitches : Limiter {
  static constexpr u32 hooks = Hook::limit_stop;

  template <class F, class V> static SHOAL_FN void limit_stop(const Integrator<F, V>& in, V& stop) {
    stop = lesser(in.switch_words()[F::Switches::due], stop);
  }
};

} // namespace shoal::kernel
