// Any explicit Runge-Kutta method, from its tableau.
//
// A tableau has `stages` stages. Row `stages` of `a` holds the weights of the result, so stage `stages`
// is the rate at the end, which is also the next step's first. Later rows serve dense output alone.
// `errors` rows of `e` estimate the error, and `corrections` rows of `d` extend the Hermite interpolant.
#pragma once

#include <shoal/kernels/steppers/interpolant.hpp>
#include <shoal/kernels/steppers/pi_rule.hpp>

namespace shoal::kernel {

template <class T, int N, class V> class Explicit {
public:
  using Dense = Interpolant<N, 3 + T::corrections, V>;

  SHOAL_FN Out<V> start_rate() { return k_[0]; }
  SHOAL_FN Out<V> end_rate() { return k_[slot<T::stages>]; }

  /// Needs the rate at the start. `x1` may be `x0`.
  template <class System> SHOAL_FN void attempt(const System& f, const Span<V>& span, In<V> x0, Out<V> x1) {
    // The result's sum grows with each stage, so that a stage which nothing else needs frees its registers.
    // One loop does that and readies the next stage, so a large state passes through the cache once for each.
    Array<V, N> sum;
    Array<V, N> x;
    for_each_index<T::stages>([&](auto s) SHOAL_LAMBDA {
      constexpr int S = decltype(s)::value;
      if constexpr (S > 0) f(time_of<S>(span), x, k_[slot<S>]);
      const V scale = span.h * V(lead<Weights<S + 1>>);
      map_each<N>(
          [&](int i) SHOAL_LAMBDA {
            V total;
            if constexpr (S > 0) total = sum[i];
            add_term<Weights<T::stages>, S>(total, i);
            if constexpr (S + 1 < T::stages)
              return Pair<V>{total, fma(scale, combine<Weights<S + 1>, S + 1>(i), x0[i])};
            else return Pair<V>{total, fma(scale, total, x0[i])};
          },
          [&](int i, const Pair<V>& next) SHOAL_LAMBDA {
            if constexpr (S + 1 < T::stages && Weights<T::stages>::template at<S> != 0) sum[i] = next.first;
            if constexpr (S + 1 < T::stages) x[i] = next.second;
            else x1[i] = next.second;
          });
    });
  }

  /// The mean square of the error, scaled by the tolerance. Needs the rate at the end.
  template <class Part, class Weight>
  SHOAL_FN auto error(const Span<V>& span, const Part& part, const Weight& weight_of) const {
    using P = decltype(primal(span.h));
    P fine(0);
    P coarse(0);
    const P scale = primal(span.h) * P(lead<Errors<0>>);
    repeat_in_batches<N>([&](int i) SHOAL_LAMBDA {
      const P weight = scale * weight_of(i);
      const P scaled = weight * part(combine<Errors<0>>(i), i);
      fine = fma(scaled, scaled, fine);
      if constexpr (T::errors == 2) {
        const P rough = weight * part(combine<Errors<1>>(i), i) * P(lead<Errors<1>> / lead<Errors<0>>);
        coarse = fma(rough, rough, coarse);
      }
    });
    // Two estimates of lower order combine into one that shrinks as fast as the true error.
    if constexpr (T::errors == 2) fine = select(fine == P(0), fine, fine * (fine / fma(P(0.01), coarse, fine)));
    return fine * P(1.0 / N);
  }

  /// Needs the rate at the end.
  template <class System>
  SHOAL_FN void interpolate(const System& f, const Span<V>& span, In<V> x0, In<V> x1, Dense& dense) {
    for_each_index<T::rows - T::stages - 1>(
        [&](auto extra) SHOAL_LAMBDA { stage<T::stages + 1 + decltype(extra)::value>(f, span, x0); });
    dense.join(x0, x1);
    struct Terms {
      V r[2 + T::corrections];
    };
    map_each<N>(
        [&](int i) SHOAL_LAMBDA {
          Terms terms;
          terms.r[0] = fma(span.h, k_[0][i], -dense.r[0][i]);
          terms.r[1] = fma(-span.h, k_[slot<T::stages>][i], dense.r[0][i]) - terms.r[0];
          for_each_index<T::corrections>([&](auto row) SHOAL_LAMBDA {
            using Row = Corrections<decltype(row)::value>;
            terms.r[2 + decltype(row)::value] = span.h * V(lead<Row>) * combine<Row>(i);
          });
          return terms;
        },
        [&](int i, const Terms& terms) SHOAL_LAMBDA {
          SHOAL_ALWAYS_UNROLL
          for (int j = 0; j < 2 + T::corrections; ++j) dense.r[1 + j][i] = terms.r[j];
        });
  }

private:
  template <int S> struct Weights {
    template <int J> static constexpr double at = T::a[S][J];
  };
  template <int S> struct Errors {
    template <int J> static constexpr double at = T::e[S][J];
  };
  template <int S> struct Corrections {
    template <int J> static constexpr double at = T::d[S][J];
  };

  template <int S> static constexpr int slot = !T::chained || S == 0 ? S : S < T::stages ? 1 : 2;

  template <int S> static SHOAL_FN V time_of(const Span<V>& span) {
    constexpr double node = T::c[S];
    return node == 1 ? span.t1 : fma(V(node), span.h, span.t0);
  }

  // A row is summed relative to its first weight, which saves a product for each state.
  template <class Row, int J = 0> static SHOAL_FN constexpr int first_term() {
    if constexpr (Row::template at<J> != 0) return J;
    else return first_term<Row, J + 1>();
  }
  template <class Row> static constexpr double lead = Row::template at<first_term<Row>()>;

  template <class Row, int J> SHOAL_FN void add_term(V& sum, int i) const {
    constexpr double weight = Row::template at<J> / lead<Row>;
    if constexpr (J == first_term<Row>()) sum = k_[slot<J>][i];
    else if constexpr (weight == 1) sum = sum + k_[slot<J>][i];
    else if constexpr (weight != 0) sum = fma(V(weight), k_[slot<J>][i], sum);
  }

  template <class Row, int Count = T::rows> [[nodiscard]] SHOAL_FN V combine(int i) const {
    V sum;
    add_terms<Row, 0, Count>(sum, i);
    return sum;
  }

  template <class Row, int J, int Count> SHOAL_FN void add_terms(V& sum, int i) const {
    if constexpr (Row::template at<J> != 0) add_term<Row, J>(sum, i);
    if constexpr (J + 1 < Count) add_terms<Row, J + 1, Count>(sum, i);
  }

  template <int S, class System> SHOAL_FN void stage(const System& f, const Span<V>& span, In<V> x0) {
    const V scale = span.h * V(lead<Weights<S>>);
    Array<V, N> x;
    fill<N>(x, [&](int i) SHOAL_LAMBDA { return fma(scale, combine<Weights<S>, S>(i), x0[i]); });
    f(time_of<S>(span), x, k_[S]);
  }

  Array<V, N> k_[slot<T::rows - 1> + 1];
};

/// What every explicit tableau derives from.
template <class T, class Control = Adaptive<PiRule<T>>> struct ExplicitMethod : MethodDefaults {
  using Controller = Control;
  static constexpr bool chained = false; ///< Each stage reads only the one before, so they can scaled their memory.
  template <int N, class V> using Stepper = Explicit<T, N, V>;
  template <bool> static constexpr int evaluations = T::stages;
  template <int N> static constexpr Scratch scratch = {(T::chained ? 3 : T::rows) * N, 2 * N, (5 + T::corrections) * N};
};

} // namespace shoal::kernel
