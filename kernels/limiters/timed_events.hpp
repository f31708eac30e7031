// A step ends where a timed event is due.
#pragma once

#include <shoal/kernels/control/events.hpp>

namespace shoal::kernel {

struct TimedEvents : Limiter {
  static constexpr u32 hooks = Hook::limit_stop;

  template <class F, class V> static SHOAL_FN void limit_stop(const Integrator<F, V>& in, V& stop) {
    each_timed_event(in, [&](const Event&, int, V* e) SHOAL_LAMBDA { stop = lesser(e[Event::due], stop); });
  }
};

} // namespace shoal::kernel
