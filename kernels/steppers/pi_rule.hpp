// The proportional-integral rule for the next step size (Gustafsson, 1991), for methods with an embedded error
// estimate.
#pragma once

#include <shoal/kernels/steppers/stepper.hpp>

namespace shoal::kernel {

/// Whether the last step's error counts too. Without it the rule is the integral one.
enum class Memory : unsigned char { none, last_step };

/// A rule keeps `words` words for a member, and gives the factor from one step's length to the next one's.
template <class Method, Memory Remembers = Memory::last_step> struct PiRule {
  static constexpr int words = 1; ///< The logarithm of the last accepted step's squared error.

  /// A NaN counts as a huge error.
  template <class P, class V> static SHOAL_FN P factor(const P& squared_error, const MaskOf<V>& accepted, V* last) {
    constexpr double memory = Remembers == Memory::none ? 0 : 0.1 / (Method::error_order + 1);
    constexpr double gain = 0.5 / (Method::error_order + 1) - 0.75 * memory;
    // Binary logarithms, as are the error and the change.
    constexpr double safety = -0.2, least_change = -2.3, most_change = 3, least_remembered = -26;
    const P error = RoughLog<P>::log2(lesser(squared_error, P(huge<V>)));
    const P change = fma(P(-gain), error, fma(P(memory), primal(*last), P(safety)));
    assign(accepted, *last, V(greater(error, P(least_remembered))));
    return RoughLog<P>::exp2(lesser(greater(change, P(least_change)), P(most_change)));
  }
};

} // namespace shoal::kernel
