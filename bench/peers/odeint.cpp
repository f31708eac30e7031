// Boost.odeint, on `std::array` states of doubles and of SIMD vectors.
#include "peers.hpp"
#include "systems.hpp"

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>

#include <algorithm>
#include <experimental/simd>

namespace {

namespace odeint = boost::numeric::odeint;
namespace stdx = std::experimental;
using namespace shoal::bench;

template <class System> auto with_fixed_step(const System& system) {
  using std::max;
  odeint::runge_kutta4<typename System::State> stepper;
  auto x = system.start();
  auto peak = x[1];
  for (int n = 0; n < static_cast<int>(System::end / System::step + 0.5); ++n) { // NOLINT(bugprone-incorrect-roundings)
    stepper.do_step(system, x, n * System::step, System::step);
    if constexpr (System::peak) peak = max(peak, x[1]);
  }
  return System::peak ? peak : x[0];
}

template <class Stepper, class System> double adaptively(const System& system, double tolerance) {
  auto x = system.start();
  odeint::integrate_adaptive(odeint::make_controlled(tolerance / 100, tolerance, Stepper()), system, x, 0.0,
                             System::end, System::step);
  return x[0];
}

using Vector = boost::numeric::ublas::vector<double>;

double robertson(double k, double tolerance) {
  const auto rates = [k](const Vector& x, Vector& dx, double) {
    dx[0] = -k * x[0] + 1e4 * x[1] * x[2];
    dx[2] = 3e7 * x[1] * x[1];
    dx[1] = -dx[0] - dx[2];
  };
  const auto jacobian = [k](const Vector& x, boost::numeric::ublas::matrix<double>& a, double, Vector& by_time) {
    const std::array top = {-k, 1e4 * x[2], 1e4 * x[1]};
    const std::array bottom = {0.0, 6e7 * x[1], 0.0};
    for (int j = 0; j < 3; ++j) {
      a(0, j) = top[j];
      a(1, j) = -top[j] - bottom[j];
      a(2, j) = bottom[j];
      by_time[j] = 0;
    }
  };
  Vector x(3, 0.0);
  x[0] = 1;
  odeint::integrate_adaptive(odeint::make_controlled<odeint::rosenbrock4<double>>(tolerance / 100, tolerance),
                             std::pair(rates, jacobian), x, 0.0, 1e5, 1e-6);
  return x[0];
}

template <class Solve> bool each(std::size_t count, const double* inputs, double* outputs, const Solve& solve) {
  std::transform(inputs, inputs + count, outputs, solve);
  return true;
}

} // namespace

bool odeint_scalar(const char* workload, double tolerance, std::size_t count, const double* inputs, double* outputs) {
  const std::string_view name = workload;
  if (name == "robertson") return each(count, inputs, outputs, [&](double k) { return robertson(k, tolerance); });
  if (name == "henon") return each(count, inputs, outputs, henon<double>);
  return with_flow<double>(name, [&](auto system) {
    using System = decltype(system);
    if (tolerance == 0)
      return each(count, inputs, outputs, [](double input) { return with_fixed_step(System{{}, input}); });
    using Dopri5 = odeint::runge_kutta_dopri5<typename System::State>;
    return !System::peak &&
           each(count, inputs, outputs, [&](double input) { return adaptively<Dopri5>(System{{}, input}, tolerance); });
  });
}

bool odeint_order8(const char* workload, double tolerance, std::size_t count, const double* inputs, double* outputs) {
  return tolerance > 0 && with_flow<double>(workload, [&](auto system) {
           using System = decltype(system);
           using Fehlberg = odeint::runge_kutta_fehlberg78<typename System::State>;
           return !System::peak && each(count, inputs, outputs, [&](double input) {
             return adaptively<Fehlberg>(System{{}, input}, tolerance);
           });
         });
}

bool odeint_simd(const char* workload, double tolerance, std::size_t count, const double* inputs, double* outputs) {
  using V = stdx::native_simd<double>;
  const auto by_vectors = [&](const auto& solve) {
    for (std::size_t i = 0; i < count; i += V::size())
      solve(V(inputs + i, stdx::element_aligned)).copy_to(outputs + i, stdx::element_aligned);
    return true;
  };
  if (tolerance > 0 || count % V::size() != 0) return false;
  if (std::string_view(workload) == "henon") return by_vectors(henon<V>);
  return with_flow<V>(workload, [&](auto system) {
    using System = decltype(system);
    return by_vectors([](const V& input) { return with_fixed_step(System{{}, input}); });
  });
}
