// Stops the members that enter a capture region, or that escape.
#pragma once

#include <shoal/kernels/math/capture_region.hpp>
#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// With `Turns` some states are angles, whose periods follow the regions. The regions of a forced flow hold only at the
/// points of its section, and not `AtSteps`.
template <bool Turns, bool AtSteps> struct Capture : Observer {
  static constexpr u32 hooks = Hook::on_section | Hook::stop | Hook::limit_stride;
  static SHOAL_FN void limit_stride(const Job& job, u64 steps, u32& longest) {
    const u32 to_test = job.capture_interval - (static_cast<u32>(steps) & (job.capture_interval - 1));
    if (to_test < longest) longest = to_test;
  }

  /// The point of the section at which the member was caught, and whether it was.
  static constexpr int vectors = AtSteps ? 0 : 1, words = vectors;

  template <class F, class V>
  static SHOAL_FN void on_section(const Integrator<F, V>& in, const MaskOf<V>& mask, const V&, In<V> x) {
    if constexpr (!AtSteps) {
      const MaskOf<V> caught = mask && is_caught(in, x);
      assign_all<F::states>(caught, vectors_of<Capture>(in), x);
      assign(caught, *words_of<Capture>(in), V(1));
    }
  }

  template <class F, class V> static SHOAL_FN void stop(const Integrator<F, V>& in, const Step<F, V>& step) {
    MaskOf<V> caught;
    if constexpr (!AtSteps) {
      caught = is_set(*words_of<Capture>(in));
      if (any(caught)) {
        assign_all<F::states>(caught, in.state(), vectors_of<Capture>(in));
        in.end(caught, stopped);
      }
    }
    if ((step.number & (in.job.capture_interval - 1)) != 0) return;
    const MaskOf<V> escaped = distance(in, 0, in.state()) > V(escape_radii * escape_radii);
    if constexpr (AtSteps) caught = is_caught(in, in.state());
    if (!any(escaped || caught)) return;
    in.end(caught, stopped);
    in.end(escaped, diverged);
  }

private:
  template <class F, class V> static SHOAL_FN V distance(const Integrator<F, V>& in, u32 region, In<V> x) {
    const auto* regions = in.job.template table<RealOf<V>>(in.job.capture_regions);
    return capture_distance<V>(regions + 2 * F::states * region, F::states, x,
                               Turns ? regions + 2 * F::states * in.job.capture_count : nullptr);
  }

  template <class F, class V> static SHOAL_FN MaskOf<V> is_caught(const Integrator<F, V>& in, In<V> x) {
    V nearest(1);
    SHOAL_NEVER_UNROLL
    for (u32 i = 1; i < in.job.capture_count; ++i) nearest = lesser(distance(in, i, x), nearest);
    return nearest < V(1);
  }
};

} // namespace shoal::kernel
