// The concept of an observer: something that follows a member through its steps, and keeps words of its own.
//
// An observer derives from `Observer` and hides what it needs. The functor lists a run's observers, and every hook is
// folded over that list at compile time, so a hook that is left alone costs nothing. Each hook gets the integrator
// `in`, from which `words_of<Self>(in)` and `vectors_of<Self>(in)` give the observer's own numbers, at first zeros.
#pragma once

#include <shoal/kernels/control/dense_output.hpp>
#include <shoal/kernels/control/events.hpp>

namespace shoal::kernel {

/// How a member ended. `in` holds that member alone.
template <class F, class Lane> struct Ending {
  using Wide = typename Traits<Lane>::Wide;

  const Integrator<F, Lane>& in;
  u32 slot;
  int status;
  Wide elapsed, t;

  [[nodiscard]] SHOAL_FN Wide time(const Wide& at) const {
    return Wide(in.job.wide.start) + Wide(in.job.wide.direction) * at;
  }
  /// The length of the time that measures cover.
  [[nodiscard]] SHOAL_FN Wide duration() const { return elapsed - Wide(in.job.wide.after); }
};

#define SHOAL_HOOK(name) \
  template <class... Arguments> static SHOAL_FN void name(const Arguments&...) {}

struct Observer {
  static constexpr int words = 0;
  static constexpr int vectors = 0; ///< Each is as long as the state.
  /// How many numbers its hooks hold at once in `Array`s.
  template <class F> static constexpr int scratch = 0;
  static constexpr Dense dense = Dense::never;
  /// It must see every step. Otherwise members in lockstep skip the steps that concern no one.
  static constexpr bool every_step = false;
  /// Long adaptive steps must come to it in pieces.
  static constexpr bool short_subintervals = false;

  /// `(in, lane, member, x)`: a member has been put in a lane. `x` is its state in double precision.
  SHOAL_HOOK(on_load)
  /// `(in, fresh)`: those members are about to take their first step.
  SHOAL_HOOK(start)

  /// `(in, elapsed, matters)`: adds to that mask the members for which it needs the inside of a step that ends then.
  SHOAL_HOOK(mark_concerned)
  /// `(in, step)`: a step whose inside no one needs has been accepted. The members have not moved yet.
  SHOAL_HOOK(on_step)
  /// `(in, subinterval)`: the same for each subinterval of any other step of a flow, with dense output.
  SHOAL_HOOK(on_subinterval)
  /// `(in, mask, elapsed)`: a map has made its step, and its events have fired.
  SHOAL_HOOK(after_iteration)

  /// `(in, mask, elapsed, x)`: those members pass through a section at `x`.
  SHOAL_HOOK(on_section)

  /// `(in, condition, mask, elapsed)`: a rough path has made that condition true for a moment, within its last step.
  SHOAL_HOOK(on_passage)

  /// `(in, jump)`: events are about to fire.
  SHOAL_HOOK(before_jump)
  /// `(in, event, mask, t, draws)`: one of them is about to make its assignments.
  SHOAL_HOOK(before_action)
  /// `(in, jump)`: they have fired, or a map has moved.
  SHOAL_HOOK(after_jump)

  /// `(in, step)`: the members have moved, and it may end some.
  SHOAL_HOOK(stop)
  /// At most how many steps members in lockstep may take at once, when they have made `steps`.
  static SHOAL_FN u32 longest_stride(const Job&, u64 /*steps*/, u32 longest) { return longest; }

  /// `(ending)`: writes the results of a member that has ended.
  SHOAL_HOOK(finish)
};

#undef SHOAL_HOOK

} // namespace shoal::kernel
