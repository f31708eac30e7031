// The workloads, as a C++ programmer would write them. Each has one varied input and one output.
#pragma once

#include <array>
#include <cmath>
#include <string_view>

namespace shoal::bench {

struct Workload {
  static constexpr bool peak = false; ///< The output is the second state's maximum, not the first's end.
  static constexpr double end = 1, step = 0.001;
};

template <class V> struct Lorenz : Workload {
  using State = std::array<V, 3>;
  V rho;
  [[nodiscard]] State start() const { return {V(1.0), V(0.0), V(0.0)}; }
  void operator()(const State& x, State& dx, double) const {
    dx[0] = 10.0 * (x[1] - x[0]);
    dx[1] = x[0] * (rho - x[2]) - x[1];
    dx[2] = x[0] * x[1] - 8.0 / 3 * x[2];
  }
};

template <class V> struct Pendulum : Workload {
  using State = std::array<V, 2>;
  static constexpr double end = 10, step = 0.01;
  V angle;
  [[nodiscard]] State start() const { return {angle, V(0.0)}; }
  void operator()(const State& x, State& dx, double) const {
    using std::sin;
    dx[0] = x[1];
    dx[1] = -9.81 * sin(x[0]);
  }
};

template <class V> struct Sir : Workload {
  using State = std::array<V, 3>;
  static constexpr bool peak = true;
  V beta;
  [[nodiscard]] State start() const { return {V(900.0), V(100.0), V(0.0)}; }
  void operator()(const State& x, State& dx, double) const {
    const V infections = 0.01 * x[0] * x[1];
    dx[0] = -infections;
    dx[1] = infections - beta * x[1];
    dx[2] = beta * x[1];
  }
};

template <class V> struct Staged : Workload {
  static constexpr int stages = 20;
  using State = std::array<V, stages + 2>;
  V beta;
  [[nodiscard]] State start() const { return {V(900.0), V(100.0)}; }
  void operator()(const State& x, State& dx, double) const {
    V infected = x[1];
    for (int j = 2; j <= stages; ++j) infected += x[j];
    const V rate = beta * double{stages};
    const V infections = 0.01 * x[0] * infected;
    dx[0] = -infections;
    dx[1] = infections - rate * x[1];
    for (int j = 2; j <= stages; ++j) dx[j] = rate * (x[j - 1] - x[j]);
    dx[stages + 1] = rate * x[stages];
  }
};

/// Calls `body` with the flow of that name, if there is one.
template <class V, class Body> bool with_flow(std::string_view name, const Body& body) {
  if (name == "lorenz") return body(Lorenz<V>{});
  if (name == "pendulum") return body(Pendulum<V>{});
  if (name == "sir") return body(Sir<V>{});
  return name == "sir-staged" && body(Staged<V>{});
}

template <class V> V henon(const V& a) {
  V x(0.0);
  V y(0.0);
  for (int n = 0; n < 1000; ++n) {
    const V next = 1.0 - a * x * x + y;
    y = 0.3 * x;
    x = next;
  }
  return x;
}

} // namespace shoal::bench
