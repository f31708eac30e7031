// The concept of a step limiter: a reason why a step must be shorter than its controller would make it.
//
// The functor lists a run's limiters, and the controllers ask them all through the functions at the end of this file.
// `words_of<Self>(in)` gives a limiter's own numbers, at first zeros. `hooks.hpp` explains `hooks`.
#pragma once

#include <shoal/kernels/integrator.hpp>

namespace shoal::kernel {

struct Limiter {
  using Hook = LimiterHook;
  static constexpr u32 hooks = 0;
  static constexpr int words = 0;

  /// `(in, stop)`: lowers that elapsed time to the next at which a step must end exactly.
  SHOAL_DEFAULT_HOOK(limit_stop)
  /// `(in, elapsed, length)`: lowers the length of a step that starts then.
  SHOAL_DEFAULT_HOOK(limit_length)
  /// `(in, step, failed)`: a fixed step has been tried. It may reject the step, and take members out of those that have
  /// `failed`, which then try again.
  SHOAL_DEFAULT_HOOK(review)
  /// `(in, stuck, within, saved)`: the adaptive steps of those members have shrunk to nothing. It adds those to `saved`
  /// that it has helped over what lay `within` so much time.
  SHOAL_DEFAULT_HOOK(rescue)
};

// clang-format off
template <class Type, class F, class V>
concept IsLimiter = requires(const Integrator<F, V>& in, Step<F, V>& step, V& number, MaskOf<V>& mask) {
  SHOAL_HOOK_TAKES(Type, limit_stop, in, number);
  SHOAL_HOOK_TAKES(Type, limit_length, in, number, number);
  SHOAL_HOOK_TAKES(Type, review, in, step, mask);
  SHOAL_HOOK_TAKES(Type, rescue, in, mask, number, mask);
};
// clang-format on

template <class F, class Body> SHOAL_FN void each_limiter(const Body& body) {
  F::Limiters::each([&](auto limiter, auto, int) SHOAL_LAMBDA { body(limiter); });
}

/// The next elapsed time at which a step must end, or a huge one.
template <class F, class V> SHOAL_FN V next_stop(const Integrator<F, V>& in) {
  V stop(huge<V>);
  each_limiter<F>([&](auto limiter) SHOAL_LAMBDA { limiter.limit_stop(in, stop); });
  return stop;
}

/// `length`, or less if a step from `elapsed` must be shorter.
template <class F, class V> SHOAL_FN V limited(const Integrator<F, V>& in, const V& elapsed, V length) {
  each_limiter<F>([&](auto limiter) SHOAL_LAMBDA { limiter.limit_length(in, elapsed, length); });
  return length;
}

} // namespace shoal::kernel
