// The methods for Itô equations: Euler-Maruyama, Milstein, and Rößler's SRA1 (SIAM J. Numer. Anal. 48, 2010).
//
// As a member enters a step of the grid, the functor's `diffusion_increments` gives all that the noise adds to each
// state in it. Within that step the path is a straight line, so an event or a switch may cut it anywhere.
#pragma once

#include <shoal/kernels/math/brownian.hpp>
#include <shoal/kernels/steppers/interpolant.hpp>

namespace shoal::kernel {

/// With `TwoStages` it is SRA1, whose `diffusion_increments` also gives what the noise adds to its second stage.
template <int States, int Noises, bool TwoStages> struct Stochastic : MethodDefaults {
  using Path = BrownianPath<TwoStages>;
  using Controller = FixedStep;
  static constexpr int order = 1, stages = TwoStages ? 2 : 1;
  static constexpr int entered = 0, increments = 1, paths = increments + stages * States,
                       words = paths + Noises * Path::words;
  template <bool> static constexpr int evaluations = stages;
  template <int N> static constexpr Scratch scratch = {2 * N, stages* N + 2 * Noises + 1, 3 * N};
  static constexpr u32 hooks = Hook::restart;

  /// At a boundary, the rest of the step's noise was meant for the state before the jump.
  template <class V> static SHOAL_FN void restart(const MaskOf<V>& mask, V* own, bool timed) {
    if (!timed) repeat<stages * States>([&](int i) SHOAL_LAMBDA { assign(mask, own[increments + i], V(0)); });
  }

  template <int N, class V> class Stepper {
  public:
    using Dense = Interpolant<N, 1, V>;

    SHOAL_FN Out<V> start_rate() { return rates_[0]; }
    SHOAL_FN Out<V> end_rate() { return rates_[1]; }

    template <class System> SHOAL_FN void attempt(const System& f, const Span<V>& span, In<V> x0, Out<V> x1) {
      V* own = f.method_words();
      const V per_step(1 / f.settings().step);
      const auto number = primal(floor(fma(span.length, V(0.5), span.s0) * per_step));
      V fraction(1);
      if constexpr (System::in_lockstep) {
        enter(f, true, lane(number, 0), span.t0, x0);
      } else {
        if (const MaskOf<V> enters = V(number) >= own[entered]; any(enters)) enter(f, enters, number, span.t0, x0);
        fraction = span.length * per_step;
      }
      if constexpr (TwoStages) {
        Array<V, N> x;
        repeat<N>([&](int i) SHOAL_LAMBDA {
          x[i] = fma(span.h * V(0.75), rates_[0][i], fma(fraction, own[increments + N + i], x0[i]));
        });
        f(fma(V(0.75), span.h, span.t0), x, rates_[1]);
      }
      repeat<N>([&](int i) SHOAL_LAMBDA {
        const V drift = TwoStages ? fma(V(2), rates_[1][i], rates_[0][i]) * V(1.0 / 3) : rates_[0][i];
        x1[i] = fma(span.h, drift, fma(fraction, own[increments + i], x0[i]));
      });
    }

    template <class System>
    SHOAL_FN void interpolate(const System&, const Span<V>&, In<V> x0, In<V> x1, Dense& dense) const {
      dense.join(x0, x1);
    }

  private:
    template <class System, class M, class Number>
    static SHOAL_FN void enter(const System& f, const M& mask, const Number& number, const V& t, In<V> x) {
      const auto& settings = f.settings();
      V* own = f.method_words();
      Array<V, 2 * Noises + 1> parts; // The step, and then each noise's increment and area.
      parts[0] = V(settings.step);
      SHOAL_NEVER_UNROLL
      for (int k = 0; k < Noises; ++k) {
        V* path = own + paths + k * Path::words;
        Path::advance(path, f.lanes.key, k, mask, number, settings);
        for (int part = 0; part < stages; ++part) parts[1 + 2 * k + part] = Path::interval(path, settings.levels)[part];
      }
      Array<V, stages * N> added;
      System::Functor::template diffusion_increments<V>(f.job, f.constants(), t, x, parts, added);
      repeat<stages * N>([&](int i) SHOAL_LAMBDA { put(mask, own[increments + i], added[i]); });
      put(mask, own[entered], V(number + Number(1)));
    }

    Array<V, N> rates_[2];
  };
};

} // namespace shoal::kernel
