// The proportional-integral rule for the next step size (Gustafsson, 1991), for methods with an embedded error
// estimate.
#pragma once

#include <shoal/kernels/steppers/stepper.hpp>

namespace shoal::kernel {

/// A rule keeps `words` words for a member, and gives the factor from one step's length to the next one's.
template <class Method> struct PiRule {
  static constexpr int words = 1; ///< The logarithm of the last accepted step's squared error.

  /// A NaN counts as a huge error.
  template <class P, class V> static SHOAL_FN P factor(const P& squared_error, const MaskOf<V>& accepted, V* last) {
    constexpr double memory = Method::order > 5 ? 0 : 0.1 / (Method::error_order + 1);
    constexpr double gain = 0.5 / (Method::error_order + 1) - 0.75 * memory;
    constexpr double safety = -0.2;
    const P error = RoughLog<P>::log2(lesser(squared_error, P(huge<V>)));
    const P change = fma(P(-gain), error, fma(P(memory), primal(*last), P(safety)));
    assign(accepted, *last, V(greater(error, P(-26))));
    return RoughLog<P>::exp2(lesser(greater(change, P(-2.3)), P(3)));
  }
};

} // namespace shoal::kernel
