// Events that fire at one instant may move differently with the inputs. Each must then act at its own time, which is
// the clock's in its value and differs in its derivatives. The member gets there by a step of no length.
#pragma once

#include <shoal/kernels/integrator.hpp>

namespace shoal::kernel {

/// The time at which members stand while their events fire. Without derivatives it stays the clock's.
template <class F, class V> class OwnTime {
public:
  static constexpr bool moves = is_dual<V> && F::Events::timed && F::Method::divisible;

  SHOAL_FN explicit OwnTime(const V& clock) : now_(clock) {}

  [[nodiscard]] SHOAL_FN const V& now() const { return now_; }

  /// An `elapsed` time that is not finite names no instant, and moves no one.
  SHOAL_FN void move_to(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed) {
    if constexpr (moves) {
      const V shift = snapped(elapsed - now_, V(0));
      MaskOf<V> differs = no_lane<V>();
      V::each([&](int k) SHOAL_LAMBDA { differs = differs || abs(shift.tangent[k]) > primal(V(0)); });
      differs = differs && mask && abs(elapsed) < V(huge<V>);
      if (any(differs)) step(in, differs, shift);
    }
  }

private:
  SHOAL_RARE_FN void step(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& shift) {
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.on_shift(in, mask, now_, shift); });
    // The rate is out of date both before and after. The loop keeps the equations' code to one copy.
    SHOAL_NEVER_UNROLL
    for (bool moved = false;; moved = true) {
      in.refresh(mask, now_);
      if (moved) return;
      repeat<F::states>([&](int i) SHOAL_LAMBDA {
        V& x = in.state()[i];
        assign(mask, x, snapped(fma(V(primal(in.rate()[i])), shift, x), x));
      });
      assign(mask, now_, now_ + shift);
    }
  }

  V now_;
};

} // namespace shoal::kernel
