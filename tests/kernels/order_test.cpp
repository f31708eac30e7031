// The order of every stepper, error estimator and interpolant, on a forced nonlinear system with a known solution.
#include <shoal/kernels/steppers/dop853.hpp>
#include <shoal/kernels/steppers/rosenbrock.hpp>
#include <shoal/kernels/steppers/tableaus.hpp>

#include <gtest/gtest.h>

#include <cmath>

namespace shoal::kernel {

/// Solved by x = (sin t + 2, exp(t/2)).
struct Forced {
  static constexpr bool autonomous = false;
  template <class> static constexpr bool interpolates = false;
  template <int N, class X> using Solver = LinearSolver<N, X>;
  static void exact(double t, double* x) {
    x[0] = std::sin(t) + 2;
    x[1] = std::exp(t / 2);
  }
  template <class X> void operator()(const X& t, const X* x, X* dx) const {
    dx[0] = cos(t) + x[0] * x[1] - (sin(t) + X(2)) * exp(t * X(0.5));
    dx[1] = x[1] * X(0.5) + (sin(t) + X(2)) * (sin(t) + X(2)) - x[0] * x[0];
  }
  void subtract_jacobian(double t, const double* x, double* matrix, double* by_time) const {
    using D = Dual<double>;
    for (int j = 0; j < 3; ++j) {
      const D in[2] = {{x[0], j == 0 ? 1.0 : 0.0}, {x[1], j == 1 ? 1.0 : 0.0}};
      D out[2];
      (*this)(D(t, j == 2 ? 1.0 : 0.0), in, out);
      for (int i = 0; i < 2; ++i)
        if (j == 2) by_time[i] = out[i].tangent[0];
        else matrix[2 * i + j] -= out[i].tangent[0];
    }
  }
};

struct StepErrors {
  double end, inside, estimate;
};

template <class Method> StepErrors one_step(double h) {
  const Forced f;
  const Span<double> span{0, h, 0.3, 0.3 + h, h, h};
  typename Method::template Stepper<2, double> stepper;
  typename decltype(stepper)::Dense dense;
  double x0[2];
  double x1[2];
  Forced::exact(span.t0, x0);
  f(span.t0, x0, stepper.start_rate());
  stepper.attempt(f, span, x0, x1);
  f(span.t1, x1, stepper.end_rate());
  const auto error_at = [&](double u) {
    double x[2];
    double truth[2];
    dense(u, x);
    Forced::exact(span.t0 + u * h, truth);
    return std::hypot(x[0] - truth[0], x[1] - truth[1]);
  };
  double estimate = 0;
  if constexpr (!is_same<typename Method::Controller, FixedStep>)
    estimate = std::sqrt(stepper.error(span, kernel::Values{}, [](int) { return 1.0; }));
  stepper.interpolate(f, span, x0, x1, dense);
  return {error_at(1), error_at(0.4), estimate};
}

/// Of order p means a local error like h^(p+1).
template <class Method> void expect_orders(double h, int step, int interpolant, int estimator) {
  const StepErrors coarse = one_step<Method>(h);
  const StepErrors fine = one_step<Method>(h / 2);
  EXPECT_NEAR(std::log2(coarse.end / fine.end), step + 1, 0.4);
  EXPECT_NEAR(std::log2(coarse.inside / fine.inside), interpolant + 1, 0.4);
  if (estimator > 0) {
    EXPECT_NEAR(std::log2(coarse.estimate / fine.estimate), estimator + 1, 0.4);
  }
}

TEST(Order, Euler) { expect_orders<Euler>(0.01, 1, 1, 0); }
TEST(Order, Rk4) { expect_orders<Rk4>(0.002, 4, 3, 0); }
TEST(Order, Dopri5) { expect_orders<Dopri5>(0.02, 5, 4, 4); }
TEST(Order, Tsit5) { expect_orders<Tsit5>(0.02, 5, 4, 4); }
TEST(Order, Dop853) { expect_orders<Dop853>(0.15, 8, 7, 7); }
TEST(Order, Rosenbrock) { expect_orders<Rosenbrock>(0.01, 4, 3, 3); }

} // namespace shoal::kernel
