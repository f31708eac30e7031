// A map in the shape of a method: its "rate" is the next state.
#pragma once

#include <shoal/kernels/steppers/stepper.hpp>

namespace shoal::kernel {

struct Iteration : MethodDefaults {
  static constexpr int order = 0;
  using Controller = FixedStep;
  static constexpr bool divisible = false;
  static constexpr u32 longest_stride = 256;
  template <bool> static constexpr int evaluations = 1;
  template <int N> static constexpr Scratch scratch = {N, 0, 0};

  template <int N, class V> struct Stepper {
    Array<V, N> next;

    SHOAL_FN Out<V> start_rate() { return next; }
    template <class System> SHOAL_FN void attempt(const System&, const Span<V>&, In<V>, Out<V> x1) {
      copy<N>(next, x1);
    }
  };
};

/// A map that draws random numbers counts its steps, since each draw is a function of that count.
struct RandomIteration : Iteration {
  static constexpr int words = Counter::words;
  static constexpr u32 hooks = Hook::accept;

  template <class M, class V> static SHOAL_FN void accept(const M& accepted, V* count) {
    Counter::increment(accepted && every_lane<V>(), count);
  }
};

} // namespace shoal::kernel
