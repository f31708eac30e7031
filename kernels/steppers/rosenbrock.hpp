// A linearly implicit stepper for stiff models: RODAS of Hairer and Wanner (Solving Ordinary Differential
// Equations II, section VI.4). Order 4, L-stable and stiffly accurate, with an estimate of order 3.
#pragma once

#include <shoal/kernels/math/linear.hpp>
#include <shoal/kernels/steppers/interpolant.hpp>
#include <shoal/kernels/steppers/pi_rule.hpp>

namespace shoal::kernel {

struct Rosenbrock : MethodDefaults {
  static constexpr int order = 4, error_order = 3;
  using Controller = Adaptive<PiRule<Rosenbrock>>;
  static constexpr bool stiff = true;
  template <bool ChecksInside> static constexpr int evaluations = ChecksInside ? 7 : 6;
  template <int N> static constexpr Scratch scratch = {8 * N, N, 5 * N};

  static constexpr double gamma = 0.25;
  static constexpr double node[6] = {0, 0.386, 0.21, 0.63, 1, 1};
  static constexpr double time_weight[6] = {0.25, -0.1043, 0.1035, -0.0362, 0, 0}; ///< Hairer's d_i.
  // clang-format off
  static constexpr double a[6][5] = {
      {},
      {1.544},
      {0.9466785280815826, 0.2557011698983284},
      {3.314825187068521, 2.896124015972201, 0.9986419139977817},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
      {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1}};
  static constexpr double c[6][5] = {
      {},
      {-5.6688},
      {-2.430093356833875, -0.2063599157091915},
      {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
      {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
      {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054}};
  static constexpr double d[2][5] = {
      {10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662},
      {-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872}};
  // clang-format on

  template <int N, class V> class Stepper {
  public:
    struct Dense : Interpolant<N, 3, V> {
      /// The equations magnify the least error of a stiff state. Where their rate is far from the interpolant's own,
      /// this puts that in its place.
      SHOAL_FN void filter_rate(const V& u, const V& h, Out<V> rate) const {
        map_each<N>(
            [&](int i) SHOAL_LAMBDA {
              const V own = slope(u, this->r[0][i], this->r[1][i], this->r[2][i]);
              const V motion = abs(this->r[0][i]) + abs(this->r[1][i]) + abs(this->r[2][i]);
              const V allowed = fma(motion, V(1e-3), abs(this->x0[i]) * V(64 * epsilon<V>));
              return Pair<MaskOf<V>, V>{abs(fma(rate[i], h, -own)) > allowed, own};
            },
            [&](int i, const Pair<MaskOf<V>, V>& wild) SHOAL_LAMBDA {
              if (any(wild.first)) assign(wild.first, rate[i], wild.second / h);
            });
      }
    };

    SHOAL_FN Out<V> start_rate() { return rate_; }
    SHOAL_FN Out<V> end_rate() { return rate_; }

    template <class System> SHOAL_FN void attempt(const System& f, const Span<V>& span, In<V> x0, Out<V> x1) {
      const V rate = V(1) / span.h;
      typename System::template Solver<N, V> solver;
      solver.start(rate * V(1 / gamma));
      // The rate's place serves for each stage's state.
      copy<N>(rate_, k<0>());
      const Out<V> x = rate_;
      ColdArray<V, N> spare;
      const Out<V> by_time = spare + 0;
      f.subtract_jacobian(span.t0, x0, solver.entries(), by_time);
      solver.factor();

      for_each_index<6>([&](auto s) SHOAL_LAMBDA {
        constexpr int S = decltype(s)::value;
        constexpr double at = node[S];
        constexpr double of_time = System::autonomous ? 0 : time_weight[S];
        if constexpr (S > 0) {
          fill<N>(x, [&](int i) SHOAL_LAMBDA { return S == 5 ? x[i] + k<4>()[i] : x0[i] + combine<a, S, S>(i); });
          f(at == 1 ? span.t1 : fma(V(at), span.h, span.t0), x, k<S>());
        }
        if constexpr (S > 0 || of_time != 0)
          fill<N>(k<S>(), [&](int i) SHOAL_LAMBDA {
            V right = k<S>()[i];
            if constexpr (S > 0) right = fma(rate, combine<c, S, S>(i), right);
            if constexpr (of_time != 0) right = fma(span.h * V(of_time), by_time[i], right);
            return right;
          });
        solver.solve(k<S>());
      });
      fill<N>(x1, [&](int i) SHOAL_LAMBDA { return x[i] + k<5>()[i]; });

      // A stiff state is right at the end of however long a step, so the error inside needs an estimate of its own:
      // how far the interpolant is from solving the equations, as a Newton step would correct it.
      checks_inside_ = System::template interpolates<V>;
      if constexpr (System::template interpolates<V>) {
        const V u(0.8);
        const Out<V> slopes = spare + 0;
        map_each<N>(
            [&](int i) SHOAL_LAMBDA {
              const V r[] = {x1[i] - x0[i], combine<d, 0, 5>(i), combine<d, 1, 5>(i)};
              return Pair<V>{Dense::value(u, x0[i], [&](int j) SHOAL_LAMBDA -> const V& { return r[j]; }),
                             slope(u, r[0], r[1], r[2])};
            },
            [&](int i, const Pair<V>& inside) SHOAL_LAMBDA {
              x[i] = inside.first;
              slopes[i] = inside.second;
            });
        f(fma(u, span.h, span.t0), x, inside_ + 0);
        fill<N>(inside_, [&](int i) SHOAL_LAMBDA { return fma(-rate, slopes[i], inside_[i]); });
        solver.solve(inside_ + 0);
      }
    }

    template <class Part, class Weight>
    SHOAL_FN auto error(const Span<V>& span, const Part& part, const Weight& weight_of) const {
      using P = decltype(primal(span.h));
      P sum(0);
      repeat_in_batches<N>([&](int i) SHOAL_LAMBDA {
        P size = part(k<5>()[i], i);
        if (checks_inside_) assign(span.is_resolved(), size, greater(abs(part(inside_[i], i)), abs(size)));
        const P scaled = size * weight_of(i);
        sum = fma(scaled, scaled, sum);
      });
      return sum * P(1.0 / N);
    }

    template <class System>
    SHOAL_FN void interpolate(const System&, const Span<V>&, In<V> x0, In<V> x1, Dense& dense) const {
      dense.join(x0, x1);
      map_each<N>([&](int i) SHOAL_LAMBDA { return Pair<V>{combine<d, 0, 5>(i), combine<d, 1, 5>(i)}; },
                  [&](int i, const Pair<V>& terms) SHOAL_LAMBDA {
                    dense.r[1][i] = terms.first;
                    dense.r[2][i] = terms.second;
                  });
    }

  private:
    /// The later stages' increments are read only a few times.
    static constexpr int early_stages = 4;
    template <int S> [[nodiscard]] SHOAL_FN Out<V> k() const {
      if constexpr (S < early_stages) return early_[S];
      else return late_[S - early_stages] + 0;
    }

    /// Of the interpolant with these terms, by the fraction `u` of the step.
    static SHOAL_FN V slope(const V& u, const V& r0, const V& r1, const V& r2) {
      return fma(u * fma(u, V(-3), V(2)), r2, fma(fma(u, V(-2), V(1)), r1, r0));
    }

    template <const auto& Table, int Row, int Count> [[nodiscard]] SHOAL_FN V combine(int i) const {
      constexpr double weight = Table[Row][Count - 1];
      if constexpr (Count == 1) return V(weight) * k<0>()[i];
      else return fma(V(weight), k<Count - 1>()[i], combine<Table, Row, Count - 1>(i));
    }

    bool checks_inside_;
    Array<V, N> rate_;
    ColdArray<V, N> inside_;
    mutable Array<V, N> early_[early_stages];
    mutable ColdArray<V, N> late_[6 - early_stages];
  };
};

} // namespace shoal::kernel
