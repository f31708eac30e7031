// Stops the members that enter a capture region, or that escape.
#pragma once

#include <shoal/kernels/math/capture_region.hpp>
#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

struct Capture : Observer {
  static SHOAL_FN u32 longest_stride(const Job& job, u64 steps, u32 longest) {
    const u32 to_test = job.capture_interval - (static_cast<u32>(steps) & (job.capture_interval - 1));
    return to_test < longest ? to_test : longest;
  }

  template <class F, class V> static SHOAL_FN void stop(const Integrator<F, V>& in, const Step<F, V>& step) {
    if ((step.number & (in.job.capture_interval - 1)) != 0) return;
    const auto* regions = in.job.template table<RealOf<V>>(in.job.capture_regions);
    const MaskOf<V> escaped = capture_distance<V>(regions, F::states, in.state()) > V(escape_radii * escape_radii);
    V nearest(1);
    SHOAL_NEVER_UNROLL
    for (u32 i = 1; i < in.job.capture_count; ++i)
      nearest = lesser(capture_distance<V>(regions + 2 * F::states * i, F::states, in.state()), nearest);
    if (!any(escaped || nearest < V(1))) return;
    in.end(nearest < V(1), stopped);
    in.end(escaped, diverged);
  }
};

} // namespace shoal::kernel
