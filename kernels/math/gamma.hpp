// The derivatives of the gamma function's logarithm.
#pragma once

#include <shoal/kernels/math/elementary.hpp>

namespace shoal::kernel {

/// The digamma function for order 0, and its derivatives. Recurrence moves the argument up to where the asymptotic
/// series is accurate (Abramowitz and Stegun, 6.4). It is NaN below -1000.
template <class V> SHOAL_OUTLINE_FN V polygamma(V x, int order) {
  using Real = RealOf<V>;
  const auto power_of = [&](const V& base) SHOAL_LAMBDA {
    V power(1);
    for (int k = 0; k < order; ++k) power = power * base;
    return power;
  };
  assign(x < V(-1000), x, V(Real(not_a_number())));
  V sum(0);
  for (auto low = x < V(20); any(low); low = x < V(20)) {
    assign(low, sum, sum + power_of(V(1) / x) / x);
    assign(low, x, x + V(1));
  }
  const V r = V(1) / x;
  V term = power_of(r);
  sum = sum + term * r * V(0.5) + (order == 0 ? -log(x) : term / V(static_cast<Real>(order)));
  const double bernoulli[] = {1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730};
  for (int k = 1; k <= 6; ++k) {
    const int low = 2 * k + order - 2;
    term = term * r * r * V(static_cast<Real>((k == 1 ? 1.0 : low) * (low + 1) / ((2 * k - 1) * 2 * k)));
    sum = sum + term * V(static_cast<Real>(bernoulli[k - 1]));
  }
  for (int k = 1; k <= order; ++k) sum = sum * V(static_cast<Real>(-k));
  return -sum;
}

} // namespace shoal::kernel
