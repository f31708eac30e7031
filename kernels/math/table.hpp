// Functions that are given by data.
//
// A table of n points has n + 1 pieces: one before the first point, and one from each point on. Its array holds n, the
// points in a unit of the argument, and then for each piece the point at which it is expanded and four coefficients.
#pragma once

#include <shoal/kernels/math/dual.hpp>

namespace shoal::kernel {

inline constexpr int table_head = 2, piece_size = 5;

SHOAL_FN const double* piece_at(const double* table, double piece) {
  return table + table_head + piece_size * static_cast<long>(piece > 0 ? lesser(piece, table[0]) : 0);
}

/// Out of line, since members mostly have the same value.
template <class P, class Function> SHOAL_RARE_FN P each_lane(const P& values, const Function& function) {
  P result(0);
  SHOAL_NEVER_UNROLL
  for (int i = 0; i < Traits<P>::lanes; ++i) set_lane(result, i, static_cast<RealOf<P>>(function(lane(values, i))));
  return result;
}

template <class P> SHOAL_FN bool is_shared(const P& values) {
  return Traits<P>::lanes == 1 || !any(values != P(lane(values, 0)));
}

template <class V, class Function> SHOAL_FN V by_lane(const V& argument, const Function& function) {
  const auto values = primal(argument);
  return is_shared(values) ? V(static_cast<RealOf<V>>(function(lane(values, 0)))) : V(each_lane(values, function));
}

/// How many points lie at or before `u`.
SHOAL_OUTLINE_FN double count_points(const double* table, double u) {
  const double* points = table + table_head + piece_size;
  int low = 0;
  for (auto high = static_cast<int>(table[0]); low < high;) {
    const int middle = (low + high) / 2;
    if (points[piece_size * long{middle}] <= u) low = middle + 1;
    else high = middle;
  }
  return low;
}

/// In an evenly spaced table a guess is right.
template <class V> SHOAL_FN V piece_of(const double* table, const V& u) {
  return by_lane(u, [table](double value) SHOAL_LAMBDA {
    const double guess = floor((value - table[table_head]) * table[1]) + 1;
    if (guess >= 1 && guess < table[0])
      if (const double* own = table + table_head + piece_size * static_cast<long>(guess);
          own[0] <= value && value < own[piece_size])
        return guess;
    return count_points(table, value);
  });
}

/// Where a piece begins. The first begins at minus infinity, and the one after the last at infinity.
template <class V> SHOAL_FN V knot(const double* table, const V& piece) {
  return by_lane(piece, [table](double k) SHOAL_LAMBDA {
    return k >= 1 && k <= table[0] ? *piece_at(table, k) : (k - 0.5) * huge<double> * huge<double>;
  });
}

/// A derivative of the piece's polynomial, at `u`.
template <class V> SHOAL_FN V look_up(const double* table, int degree, int order, const V& u, const V& piece) {
  const bool shared = is_shared(primal(piece));
  const double* own = piece_at(table, lane(primal(piece), 0));
  const auto cell = [&](int column) SHOAL_LAMBDA {
    if (shared) return V(static_cast<RealOf<V>>(own[column]));
    return V(each_lane(primal(piece), [table, column](double k) SHOAL_LAMBDA { return piece_at(table, k)[column]; }));
  };
  const V way = u - cell(0);
  V sum(0);
  SHOAL_ALWAYS_UNROLL
  for (int power = 3; power >= 0; --power) {
    if (power > degree || power < order) continue;
    int factor = 1;
    for (int k = 0; k < order; ++k) factor *= power - k;
    sum = fma(sum, way, cell(power + 1) * V(static_cast<RealOf<V>>(factor)));
  }
  return sum;
}

} // namespace shoal::kernel
