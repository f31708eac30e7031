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
  template <int N> static constexpr int scratch = 22 * N; // Beside the matrix.

  static constexpr double gamma = 0.25;
  static constexpr double node[6] = {0, 0.386, 0.21, 0.63, 1, 1};
  static constexpr double drift[6] = {0.25, -0.1043, 0.1035, -0.0362, 0, 0};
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
      /// By the share `u` of the step.
      [[nodiscard]] SHOAL_FN V slope(const V& u, int i) const {
        return fma(u * fma(u, V(-3), V(2)), this->r[2][i], fma(fma(u, V(-2), V(1)), this->r[1][i], this->r[0][i]));
      }

      /// The equations magnify the least error of a stiff state. Where their rate is far from the interpolant's own,
      /// this puts that in its place.
      SHOAL_FN void temper(const V& u, const V& h, Out<V> rate) const {
        SHOAL_UNROLL
        for (int i = 0; i < N; ++i) {
          const V own = slope(u, i);
          const V motion = abs(this->r[0][i]) + abs(this->r[1][i]) + abs(this->r[2][i]);
          const V allowed = fma(motion, V(1e-3), abs(this->x0[i]) * V(64 * epsilon<V>));
          if (const MaskOf<V> wild = abs(fma(rate[i], h, -own)) > allowed; any(wild)) assign(wild, rate[i], own / h);
        }
      }
    };

    SHOAL_FN Out<V> start_rate() { return rate_; }
    SHOAL_FN Out<V> end_rate() { return rate_; }

    template <class System> SHOAL_FN void attempt(const System& f, const Span<V>& span, In<V> x0, Out<V> x1) {
      const V rate = V(1) / span.h;
      typename System::template Solver<N, V> solver;
      Array<V, N> by_time;
      solver.start(rate * V(1 / gamma));
      f.subtract_jacobian(span.t0, x0, solver.a, by_time);
      solver.factor();

      Array<V, N> x;
      for_each_index<6>([&](auto s) SHOAL_LAMBDA {
        constexpr int S = decltype(s)::value;
        constexpr double at = node[S];
        constexpr double pull = drift[S];
        if constexpr (S == 0) {
          copy<N>(rate_, k_[0]);
        } else {
          SHOAL_UNROLL
          for (int i = 0; i < N; ++i) x[i] = S == 5 ? x[i] + k_[4][i] : x0[i] + combine<a, S, S>(i);
          f(at == 1 ? span.t1 : fma(V(at), span.h, span.t0), x, k_[S]);
        }
        SHOAL_UNROLL
        for (int i = 0; i < N; ++i) {
          if constexpr (S > 0) k_[S][i] = fma(rate, combine<c, S, S>(i), k_[S][i]);
          if constexpr (pull != 0 && !System::autonomous) k_[S][i] = fma(span.h * V(pull), by_time[i], k_[S][i]);
        }
        solver.solve(k_[S]);
      });
      SHOAL_UNROLL
      for (int i = 0; i < N; ++i) x1[i] = x[i] + k_[5][i];

      // A stiff state is right at the end of however long a step, so the error inside needs an estimate of its own:
      // how far the interpolant is from solving the equations, as a Newton step would correct it.
      checks_inside_ = System::template interpolates<V>;
      if constexpr (System::template interpolates<V>) {
        const V u(0.8);
        Dense dense;
        interpolate(f, span, x0, x1, dense);
        dense(u, x);
        f(fma(u, span.h, span.t0), x, inside_);
        SHOAL_UNROLL
        for (int i = 0; i < N; ++i) inside_[i] = fma(-rate, dense.slope(u, i), inside_[i]);
        solver.solve(inside_);
      }
    }

    template <class Part, class Weight>
    SHOAL_FN auto error(const Span<V>& span, Part part, const Weight& weight_of) const {
      using P = decltype(primal(span.h));
      P sum(0);
      SHOAL_UNROLL
      for (int i = 0; i < N; ++i) {
        P size = part(k_[5][i]);
        if (checks_inside_) assign(span.is_resolved(), size, greater(abs(part(inside_[i])), abs(size)));
        const P share = size * weight_of(i);
        sum = fma(share, share, sum);
      }
      return sum * P(1.0 / N);
    }

    template <class System>
    SHOAL_FN void interpolate(const System&, const Span<V>&, In<V> x0, In<V> x1, Dense& dense) const {
      dense.join(x0, x1);
      SHOAL_UNROLL
      for (int i = 0; i < N; ++i) {
        dense.r[1][i] = combine<d, 0, 5>(i);
        dense.r[2][i] = combine<d, 1, 5>(i);
      }
    }

  private:
    template <const auto& Table, int Row, int Count> [[nodiscard]] SHOAL_FN V combine(int i) const {
      constexpr double weight = Table[Row][Count - 1];
      if constexpr (Count == 1) return V(weight) * k_[0][i];
      else return fma(V(weight), k_[Count - 1][i], combine<Table, Row, Count - 1>(i));
    }

    bool checks_inside_;
    Array<V, N> rate_, inside_;
    Array<V, N> k_[6];
  };
};

} // namespace shoal::kernel
