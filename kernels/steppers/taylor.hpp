// Taylor's method, with the functor's recurrences for the series (Jorba and Zou, Experimental Mathematics 14, 2005).
//
// The last two terms give the step's length before it is taken. They can mislead, as for t^30 near 0, so the step is
// then also checked by how far the polynomial's slope at its end is from the equations.
#pragma once

#include <shoal/kernels/steppers/stepper.hpp>

namespace shoal::kernel {

inline constexpr int most_taylor_order = 20;

/// It gives only a bound, within which the series chooses.
struct TaylorRule {
  static constexpr int words = 0;

  template <class P, class V> static SHOAL_FN P factor(const P& squared_error, const MaskOf<V>& accepted, V*) {
    return select(accepted, P(4), select(squared_error < P(1e4), P(0.6), P(0.125)));
  }
};

/// Each power from the first on has a row of `Width` terms: the states', and then others that the recurrences keep.
template <int Width> struct Taylor : MethodDefaults {
  static constexpr int order = most_taylor_order;
  using Controller = Adaptive<TaylorRule>;
  static constexpr bool expands = true;
  static constexpr int first_steps_in_span = 5;
  static constexpr double longest_piece = 0.5;
  template <bool> static constexpr int evaluations = 2; ///< The series, and the rate at the end.
  template <int N> static constexpr Scratch scratch = {order * Width + 2 * N, 2 * N, 3 * N};

  template <int N, class V> class Stepper {
  public:
    struct Dense {
      Array<V, N> x0, x1;
      In<V> series;
      V reach;
      int order;

      SHOAL_FN void operator()(const V& u, Out<V> x) const {
        const V at = u * reach;
        Array<V, N> sum;
        copy<N>(series + (order - 1) * Width, sum);
        SHOAL_NEVER_UNROLL
        for (int row = order - 2; row >= 0; --row)
          fill<N>(sum, [&](int i) SHOAL_LAMBDA { return fma(at, sum[i], series[row * Width + i]); });
        fill<N>(x, [&](int i) SHOAL_LAMBDA { return fma(at, sum[i], x0[i]); });
      }
    };

    SHOAL_FN Out<V> start_rate() { return rate_; }
    SHOAL_FN Out<V> end_rate() { return rate_; }

    /// The span's own length is the unit of time, so that the terms neither overflow nor vanish.
    template <class System, class Weight>
    SHOAL_FN auto expand(const System& f, const Span<V>& span, const Weight& weight_of) {
      using P = decltype(primal(span.h));
      const auto& settings = f.settings();
      order_ = settings.order;
      sharpness_ = lesser(settings.rtol / (4096 * epsilon<V>), RealOf<V>(1));
      unit_ = V(select(primal(span.length) > P(0), primal(span.h), P(settings.span * epsilon<V>)));
      f.expand(span.t0, unit_, order_, series_);
      P last(0);
      P before(0);
      repeat<N>([&](int i) SHOAL_LAMBDA {
        const P weight = weight_of(i);
        last = greater(abs(primal(series_[(order_ - 1) * Width + i])) * weight, last);
        before = greater(abs(primal(series_[(order_ - 2) * Width + i])) * weight, before);
      });
      using Real = RealOf<V>;
      const P excess = greater(RoughLog<P>::log2(last) * P(Real(1) / static_cast<Real>(order_)),
                               RoughLog<P>::log2(before) * P(Real(1) / static_cast<Real>(order_ - 1)));
      return RoughLog<P>::exp2(-greater(excess, P(-1)));
    }

    template <class System> SHOAL_FN void attempt(const System&, const Span<V>& span, In<V> x0, Out<V> x1) {
      const V at = reach_ = span.h / unit_;
      Array<V, N> sum;
      Array<V, N> slope;
      repeat<N>([&](int i) SHOAL_LAMBDA { slope[i] = sum[i] = series_[(order_ - 1) * Width + i]; });
      SHOAL_NEVER_UNROLL
      for (int row = order_ - 2; row >= 0; --row)
        map_each<N>(
            [&](int i) SHOAL_LAMBDA {
              const V value = fma(at, sum[i], series_[row * Width + i]);
              return Pair<V>{value, fma(at, slope[i], value)};
            },
            [&](int i, const Pair<V>& next) SHOAL_LAMBDA {
              sum[i] = next.first;
              slope[i] = next.second;
            });
      repeat<N>([&](int i) SHOAL_LAMBDA {
        change_[i] = at * slope[i];
        x1[i] = fma(at, sum[i], x0[i]);
      });
    }

    /// The defect grows like a high power of the time, so the error is a small part of it.
    template <class Part, class Weight>
    SHOAL_FN auto error(const Span<V>& span, const Part& part, const Weight& weight_of) const {
      using P = decltype(primal(span.h));
      P sum(0);
      repeat<N>([&](int i) SHOAL_LAMBDA {
        const P scaled = part(fma(span.h, rate_[i], -change_[i]), i) * weight_of(i);
        sum = fma(scaled, scaled, sum);
      });
      return sum * P(sharpness_ * sharpness_ / (36 * N));
    }

    template <class System>
    SHOAL_FN void interpolate(const System&, const Span<V>&, In<V> x0, In<V> x1, Dense& dense) const {
      copy<N>(x0, dense.x0);
      copy<N>(x1, dense.x1);
      dense.series = series_;
      dense.reach = reach_;
      dense.order = order_;
    }

  private:
    Array<V, most_taylor_order * Width> series_;
    Array<V, N> rate_, change_; ///< The latter is the polynomial's slope at the end, times the step.
    V unit_, reach_;
    RealOf<V> sharpness_; ///< Below 1 where the check would otherwise see the rounding of the rates.
    int order_;
  };
};

} // namespace shoal::kernel
