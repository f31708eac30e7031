// One step of the kernels' own order 8 method on the host, for the few orbits that analysis follows.
#pragma once

#include <shoal/kernels/steppers/dop853.hpp>

#include <array>
#include <cmath>

namespace shoal::analysis {

template <int N> struct PreciseStep {
  std::array<double, N> x;
  double error; ///< Estimated, and absolute.
};

template <int N, class Rates>
PreciseStep<N> precise_step(const Rates& rates, double t, const std::array<double, std::size_t{N}>& x, double h) {
  const kernel::Span<double> span{0, h, t, t + h, h, h};
  kernel::Dop853::Stepper<N, double> stepper;
  PreciseStep<N> step{};
  rates(t, x.data(), stepper.start_rate());
  stepper.attempt(rates, span, x.data(), step.x.data());
  rates(t + h, step.x.data(), stepper.end_rate());
  step.error = std::sqrt(stepper.error(span, kernel::Values{}, [](int) { return 1.0; }));
  return step;
}

} // namespace shoal::analysis
