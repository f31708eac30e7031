// A stiff step's linear systems in dual numbers, with one factorisation for the values and all the tangents.
#pragma once

#include <shoal/kernels/math/linear.hpp>

namespace shoal::kernel {

struct Entry {
  int row, column;
};

template <int N> struct DensePattern {
  static constexpr int entries = N * N;
  static SHOAL_FN Entry entry(int j) { return {j / N, j % N}; }
};

/// The first entries of a `SparseSolver`, without those that elimination fills in.
template <class F> struct SparsePattern {
  static constexpr int entries = F::states + F::couplings;
  static SHOAL_FN Entry entry(int j) {
    if constexpr (F::couplings > 0)
      if (j >= F::states) return F::coupling(j - F::states);
    return {j, j};
  }
};

/// If A x = b, then A x' = b' - A' x. `Solver` is for the values.
template <int N, class D, class Solver, class Pattern> class DualSolver {
  using T = decltype(D::value);

public:
  SHOAL_FN Out<D> entries() { return a_ + 0; }

  SHOAL_FN void start(const D& diagonal) {
    values_.start(diagonal.value);
    each_entry([&](int j, Entry at) SHOAL_LAMBDA { a_[j] = at.row == at.column ? diagonal : D(0); });
  }

  SHOAL_FN void factor() {
    fill<Pattern::entries>(values_.entries(), [&](int j) SHOAL_LAMBDA { return a_[j].value; });
    values_.factor();
  }

  SHOAL_RARE_FN void solve(Out<D> b) const {
    Array<T, N> x;
    fill<N>(x, [&](int i) SHOAL_LAMBDA { return b[i].value; });
    solve_values(x);
    repeat<N>([&](int i) SHOAL_LAMBDA { b[i].value = x[i]; });
    each_entry([&](int j, Entry at) SHOAL_LAMBDA {
      D& right = b[at.row];
      D::each([&](int k) SHOAL_LAMBDA { right.tangent[k] = fma(-a_[j].tangent[k], x[at.column], right.tangent[k]); });
    });
    SHOAL_DEVICE_UNROLL
    for (int k = 0; k < tangents_of<D>; ++k) {
      fill<N>(x, [&](int i) SHOAL_LAMBDA { return b[i].tangent[k]; });
      solve_values(x);
      repeat<N>([&](int i) SHOAL_LAMBDA { b[i].tangent[k] = x[i]; });
    }
  }

private:
  SHOAL_RARE_FN void solve_values(Out<T> x) const { values_.solve(x); }

  template <class Body> static SHOAL_FN void each_entry(const Body& body) {
    SHOAL_DEVICE_UNROLL
    for (int j = 0; j < Pattern::entries; ++j) body(j, Pattern::entry(j));
  }

  ColdArray<D, Pattern::entries> a_;
  Solver values_;
};

} // namespace shoal::kernel
