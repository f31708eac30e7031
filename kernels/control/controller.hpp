// The concept of a step controller, which chooses the steps and keeps a member's clock in `words` words.
//
//   start(in, fresh)               Readies members that have just been loaded.
//   attempt(in, progress, step)    Proposes a span within the limiters' bounds, takes the step and marks who accepts
//                                  it. False if no one can.
//   move(in, mask, span, u, to)    Moves the clock to the fraction `u` of the span, which is the elapsed time `to`.
//   end_if_done(in, progress)      Ends the members that have arrived or cannot go on.
//   now(in, step)                  The elapsed time after `move`.
//   elapsed(in, progress)          The same for one member, in double precision.
//   steps(in, progress)            How many that member has accepted and rejected.
//
// Unless it keeps its members in `lockstep`, steps can be cut, and it also has:
//
//   now(in)                        The elapsed time.
//   instant(in, span)              A time so short that a long row of events this close together means they pile up.
//   chatter_interval(in)           The same for switches.
#pragma once

#include <shoal/kernels/integrator.hpp>

namespace shoal::kernel {

struct StepCounts {
  double accepted, rejected;
};

// clang-format off
template <class Type, class F, class V>
concept CutsSteps = requires(const Integrator<F, V>& in, const Span<V>& span) {
  { Type::now(in) } -> Same<V>;
  { Type::instant(in, span) } -> Same<V>;
  { Type::chatter_interval(in) } -> Same<RealOf<V>>;
};

template <class Type, class F, class V>
concept IsController = (Type::lockstep || CutsSteps<Type, F, V>) &&
    requires(const Integrator<F, V>& in, Progress& progress, Step<F, V>& step, const MaskOf<V>& mask, const V& number) {
  Type::start(in, mask);
  { Type::attempt(in, progress, step) } -> Same<bool>;
  Type::move(in, step.accepted, step.span, number, number);
  Type::end_if_done(in, progress);
  { Type::now(in, step) } -> Same<V>;
  { Type::elapsed(in, progress) } -> Same<typename Traits<V>::Wide>;
  { Type::steps(in, progress) } -> Same<StepCounts>;
};
// clang-format on

} // namespace shoal::kernel
