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

struct Observer {
  struct Hook {
    enum : unsigned short {
      on_load = 1U << 0,
      start = 1U << 1,
      mark_concerned = 1U << 2,
      on_step = 1U << 3,
      on_subinterval = 1U << 4,
      after_iteration = 1U << 5,
      on_section = 1U << 6,
      on_passage = 1U << 7,
      before_jump = 1U << 8,
      before_action = 1U << 9,
      after_jump = 1U << 10,
      stop = 1U << 11,
      limit_stride = 1U << 12,
      finish = 1U << 13,
      on_shift = 1U << 14,
    };
  };
  static constexpr u32 hooks = 0; ///< See `hooks.hpp`.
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
  SHOAL_DEFAULT_HOOK(on_load)
  /// `(in, fresh)`: those members are about to take their first step.
  SHOAL_DEFAULT_HOOK(start)

  /// `(in, elapsed, matters)`: adds to that mask the members for which it needs the inside of a step that ends then.
  SHOAL_DEFAULT_HOOK(mark_concerned)
  /// `(in, step)`: a step whose inside no one needs has been accepted. The members have not moved yet.
  SHOAL_DEFAULT_HOOK(on_step)
  /// `(in, subinterval)`: the same for each subinterval of any other step of a flow, with dense output.
  SHOAL_DEFAULT_HOOK(on_subinterval)
  /// `(in, mask, elapsed)`: a map has made its step, and its events have fired.
  SHOAL_DEFAULT_HOOK(after_iteration)

  /// `(in, mask, elapsed, x)`: those members pass through a section at `x`.
  SHOAL_DEFAULT_HOOK(on_section)

  /// `(in, condition, mask, elapsed)`: a rough path has made that condition true for a moment, within its last step.
  SHOAL_DEFAULT_HOOK(on_passage)

  /// `(in, jump)`: events are about to fire.
  SHOAL_DEFAULT_HOOK(before_jump)
  /// `(in, event, mask, t, draws)`: one of them is about to make its assignments.
  SHOAL_DEFAULT_HOOK(before_action)
  /// `(in, mask, elapsed, shift)`: those members are about to take a step of no length; see `control/own_time.hpp`.
  SHOAL_DEFAULT_HOOK(on_shift)
  /// `(in, jump)`: they have fired, or a map has moved.
  SHOAL_DEFAULT_HOOK(after_jump)

  /// `(in, step)`: the members have moved, and it may end some.
  SHOAL_DEFAULT_HOOK(stop)
  /// `(job, steps, longest)`: lowers how many steps members in lockstep may take at once, when they have made `steps`.
  SHOAL_DEFAULT_HOOK(limit_stride)

  /// `(ending)`: writes the results of a member that has ended.
  SHOAL_DEFAULT_HOOK(finish)
};

// clang-format off
template <class Type, class F, class V, class Lane = typename Traits<V>::Lane>
concept IsObserver = requires(const Integrator<F, V>& in, Step<F, V>& step, const Subinterval<F, V>& subinterval,
                              const Jump<F, V>& jump, const Draws<V>& draws, const Ending<F, Lane>& ending,
                              MaskOf<V>& mask, const V& time, In<V> x, In<typename Traits<V>::Wide> wide, u32& longest) {
  SHOAL_HOOK_TAKES(Type, on_load, in, 0, u64{}, wide);
  SHOAL_HOOK_TAKES(Type, start, in, mask);
  SHOAL_HOOK_TAKES(Type, mark_concerned, in, time, mask);
  SHOAL_HOOK_TAKES(Type, on_step, in, step);
  SHOAL_HOOK_TAKES(Type, on_subinterval, in, subinterval);
  SHOAL_HOOK_TAKES(Type, after_iteration, in, mask, time);
  SHOAL_HOOK_TAKES(Type, on_section, in, mask, time, x);
  SHOAL_HOOK_TAKES(Type, on_passage, in, 0, mask, time);
  SHOAL_HOOK_TAKES(Type, before_jump, in, jump);
  SHOAL_HOOK_TAKES(Type, before_action, in, 0, mask, time, draws);
  SHOAL_HOOK_TAKES(Type, on_shift, in, mask, time, time);
  SHOAL_HOOK_TAKES(Type, after_jump, in, jump);
  SHOAL_HOOK_TAKES(Type, stop, in, step);
  SHOAL_HOOK_TAKES(Type, limit_stride, in.job, u64{}, longest);
  SHOAL_HOOK_TAKES(Type, finish, ending);
};
// clang-format on

} // namespace shoal::kernel
