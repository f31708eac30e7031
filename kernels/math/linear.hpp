// The linear systems of stiff methods.
#pragma once

#include <shoal/kernels/math/dual.hpp>

namespace shoal::kernel {

/// Gaussian elimination with row exchanges, each lane choosing its own.
template <int N, class V> struct LinearSolver {
  Array<V, N * N> a;                 ///< Row after row.
  Array<MaskOf<V>, N * N> exchanged; ///< Whether row i changed places with row k while column k was cleared.

  static SHOAL_FN void exchange(const MaskOf<V>& mask, V& p, V& q) {
    const V old = p;
    assign(mask, p, q);
    assign(mask, q, old);
  }

  SHOAL_FN Out<V> entries() { return a; }

  /// Makes the matrix a multiple of the identity.
  SHOAL_FN void start(const V& diagonal) {
    SHOAL_UNROLL
    for (int i = 0; i < N; ++i) {
      SHOAL_UNROLL
      for (int j = 0; j < N; ++j) a[i * N + j] = i == j ? diagonal : V(0);
    }
  }

  /// Leaves the multipliers below the diagonal and the pivots' reciprocals on it.
  SHOAL_FN void factor() {
    SHOAL_UNROLL
    for (int k = 0; k < N; ++k) {
      SHOAL_UNROLL
      for (int i = k + 1; i < N; ++i) {
        exchanged[k * N + i] = abs(a[i * N + k]) > abs(a[k * N + k]);
        if (N > 4 && !any(exchanged[k * N + i])) continue;
        SHOAL_UNROLL
        for (int j = k; j < N; ++j) exchange(exchanged[k * N + i], a[k * N + j], a[i * N + j]);
      }
      a[k * N + k] = V(1) / a[k * N + k];
      SHOAL_UNROLL
      for (int i = k + 1; i < N; ++i) {
        a[i * N + k] = a[i * N + k] * a[k * N + k];
        if (N > 4 && !any(a[i * N + k] != V(0))) continue;
        SHOAL_UNROLL
        for (int j = k + 1; j < N; ++j) a[i * N + j] = fma(-a[i * N + k], a[k * N + j], a[i * N + j]);
      }
    }
  }

  SHOAL_FN void solve(Out<V> b) const {
    SHOAL_UNROLL
    for (int k = 0; k < N; ++k) {
      SHOAL_UNROLL
      for (int i = k + 1; i < N; ++i) exchange(exchanged[k * N + i], b[k], b[i]);
      SHOAL_UNROLL
      for (int i = k + 1; i < N; ++i) b[i] = fma(-a[i * N + k], b[k], b[i]);
    }
    SHOAL_UNROLL
    for (int k = N - 1; k >= 0; --k) {
      SHOAL_UNROLL
      for (int j = k + 1; j < N; ++j) b[k] = fma(-a[k * N + j], b[j], b[k]);
      b[k] = b[k] * a[k * N + k];
    }
  }
};

/// Elimination in an order that was chosen with the model's pattern, when it was compiled. The diagonal comes first.
template <class F, class V> struct SparseSolver {
  ColdArray<V, at_least_one<F::sparse_entries>> a;
  V least_pivot;

  SHOAL_FN Out<V> entries() { return a + 0; }

  SHOAL_FN void start(const V& diagonal) {
    least_pivot = abs(diagonal) * V(1.0 / 1024);
    fill<F::states>(a, [&](int) SHOAL_LAMBDA { return diagonal; });
    fill<F::sparse_entries - F::states>(a + F::states, [](int) SHOAL_LAMBDA { return V(0); });
  }
  SHOAL_FN void factor() { F::template factor<V>(a + 0, least_pivot); }
  SHOAL_FN void solve(Out<V> b) const { F::template solve<V>(a + 0, b); }
};

/// No rows are exchanged there, so a pivot that has all but cancelled spoils the step on purpose. The shorter step that
/// follows has a heavier diagonal.
template <class V> SHOAL_FN V over_pivot(const V& pivot, const V& least) {
  return select(abs(pivot) > least, V(1) / pivot, V(RealOf<V>(not_a_number())));
}

/// An entry of a Jacobian. One that is not finite, as that of sqrt(x) at 0, would spoil every step from there.
template <class V> SHOAL_FN V steep(const V& entry) {
  if constexpr (is_dual<V>)
    return V::with(steep(entry.value), [&](int k) SHOAL_LAMBDA { return steep(entry.tangent[k]); });
  else return select(abs(entry) < V(huge<V>), entry, V(0));
}

} // namespace shoal::kernel
