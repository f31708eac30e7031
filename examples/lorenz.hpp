// A hand-written functor. `V` is a number on the GPU, and a pack of SIMD lanes on the CPU.
#pragma once

#include <shoal/host/functor.hpp>

#include <cstdio>

struct Lorenz {
  static constexpr int states = 3;
  static constexpr int parameters = 1; // Those that differ between members.
  double sigma = 10, beta = 8.0 / 3;   // Those that all share.

  template <class V> SHOAL_HOST_DEVICE void operator()(const V& /*t*/, const V* x, const V* p, V* dx) const {
    dx[0] = sigma * (x[1] - x[0]);
    dx[1] = x[0] * (p[0] - x[2]) - x[1];
    dx[2] = x[0] * x[1] - beta * x[2];
  }
};

inline constexpr shoal::Columns<Lorenz> columns{10001};

/// Each member starts from (1, 0, 0), with rho from 0 to 21.
inline std::vector<double> make_ensemble() {
  std::vector<double> data(columns.size());
  for (std::size_t m = 0; m < columns.members; ++m) {
    data[columns.initial(0) + m] = 1;
    data[columns.parameter(0) + m] = 21.0 * static_cast<double>(m) / static_cast<double>(columns.members - 1);
  }
  return data;
}

inline void print_last(const std::vector<double>& data) {
  for (int i = 0; i < Lorenz::states; ++i) std::printf("%.9f\n", data[columns.state(i) + columns.members - 1]);
}
