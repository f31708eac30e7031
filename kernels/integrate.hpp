// The step loop, the same for a GPU thread and for a pack of SIMD lanes.
#pragma once

#include <shoal/kernels/control/adaptive.hpp>
#include <shoal/kernels/control/fixed.hpp>

namespace shoal::kernel {

/// Ends the members that an observer stops, or that have arrived.
template <class F, class V>
SHOAL_FN void conclude(const Integrator<F, V>& in, const Progress& progress, const Step<F, V>& step) {
  F::Method::accept(step.accepted, in.method_words());
  each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.stop(in, step); });
  Layout<F>::Controller::end_if_done(in, progress);
}

/// Takes steps on the fast path, where the ends of a step tell all. Returns after a step whose inside had to be
/// scanned, when the budget is spent, or when the group has members to exchange.
///
/// `group` stands for the members that share an instruction stream, a pack's lanes or a warp's threads. It weighs
/// the time that some of them idle against the cost of attending to them:
///
///   enters(running)         Whether to take a first step.
///   stays(running, wants)   Whether to take another.
///   meet()                  Waits until the rest of the group has left the loop, so that rare work is done together.
template <class F, class V, class Group>
SHOAL_FN void integrate(const Integrator<F, V>& in, Progress& progress, Group& group) {
  Step<F, V> step;
  bool inside = false;
  for (bool going = group.enters(in.running()); going;
       going = group.stays(in.running(), !inside && progress.budget > 0)) {
    if (!Layout<F>::Controller::attempt(in, progress, step)) continue;
    inside = inside_matters(in, step);
    if (inside) continue;
    move_to_end(in, step);
    conclude(in, progress, step);
  }
  group.meet();
  if (__builtin_expect(inside, 0)) {
    scan(in, step);
    conclude(in, progress, step);
  }
}

} // namespace shoal::kernel
