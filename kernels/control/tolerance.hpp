// How large an error a step may have.
#pragma once

#include <shoal/kernels/integrator.hpp>

namespace shoal::kernel {

/// The weight that turns an error in a number that goes from `x0` to `x1` into a fraction of the tolerance.
template <class P> SHOAL_FN P error_weight(const P& x0, const P& x1, const P& rtol, const P& atol) {
#if defined(__CUDA_ARCH__)
  // A tolerance is a normal number, so this needs only the usual path of NVIDIA's correctly rounded division.
  if constexpr (is_same<P, float>) {
    const float tolerance = fma(fmaxf(abs(x0), abs(x1)), rtol, atol);
    float guess = 0;
    asm("rcp.approx.ftz.f32 %0, %1;" : "=f"(guess) : "f"(tolerance));
    return fma(guess, fma(-tolerance, guess, 1.0F), guess);
  }
#endif
  return P(1) / fma(greater(abs(x0), abs(x1)), rtol, atol);
}

/// One absolute tolerance for all states. It also shows what the adaptive controller asks of tolerances.
struct UniformTolerances {
  static constexpr bool rescues = false;
  static constexpr int steps_between_reviews = Counter::radix;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>&, const MaskOf<V>&) {}
  template <class F, class V> static SHOAL_FN auto absolute(const Integrator<F, V>& in, int) {
    return primal(V(in.settings().atol));
  }
  /// The size of a state below which the absolute tolerances decide.
  template <class F, class V> static SHOAL_FN auto least_size(const Integrator<F, V>& in) {
    return primal(V(in.settings().atol / in.settings().rtol));
  }
  /// Called now and then.
  template <class F, class V> static SHOAL_FN void review(const Integrator<F, V>&, const MaskOf<V>&) {}
  /// Adds to `saved` those of the members that are `stuck` which can now go on.
  template <class F, class V> static SHOAL_FN void rescue(const Integrator<F, V>&, const MaskOf<V>&, MaskOf<V>&) {}
};

/// Each state has the absolute tolerance times its size, if that is below 1.
struct ScaledTolerances {
  static constexpr bool rescues = true;
  static constexpr int steps_between_reviews = 1024;

  /// Without estimates from the equations, all states take the size of the largest initial value.
  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    constexpr double least_tolerance = sizeof(RealOf<V>) == sizeof(double) ? 1e-290 : 1e-36;
    Array<V, F::states> size;
    V shared(0);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) {
      size[i] = V(0);
      shared = greater(abs(in.state()[i]), shared);
    }
    if constexpr (F::estimates_scales) shared = estimate_sizes(in, fresh, Out<V>(size));
    assign(!(shared > V(0)), shared, V(1));
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) {
      const V own = lesser(select(size[i] > V(0), size[i], shared), V(1));
      assign(fresh, in.tolerances()[i], V(primal(greater(own * V(in.settings().atol), V(least_tolerance)))));
    }
  }

  template <class F, class V> static SHOAL_FN auto absolute(const Integrator<F, V>& in, int i) {
    return primal(in.tolerances()[i]);
  }

  template <class F, class V> static SHOAL_FN auto least_size(const Integrator<F, V>& in) {
    auto largest = primal(V(0));
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) largest = greater(absolute(in, i), largest);
    return largest * primal(V(1 / in.settings().rtol));
  }

  /// Lets the tolerances of small states grow with them.
  template <class F, class V> static SHOAL_FN void review(const Integrator<F, V>& in, const MaskOf<V>& mask) {
    if (!any(mask)) return;
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) {
      const V grown(primal(lesser(abs(in.state()[i]), V(1)) * V(in.settings().atol)));
      assign(mask && grown > in.tolerances()[i], in.tolerances()[i], grown);
    }
  }

  /// No step may be short enough for a state that sets off from zero with too low an estimate of its size. This raises
  /// the tolerances of the states that are far below their estimates.
  template <class F, class V>
  static SHOAL_FN void rescue(const Integrator<F, V>& in, const MaskOf<V>& stuck, MaskOf<V>& saved) {
    constexpr double far_below = 1e-3, loosening = 1e4;
    const V atol(in.settings().atol);
    const MaskOf<V> mask = stuck && !saved;
    SHOAL_DEVICE_UNROLL
    for (int i = 0; i < F::states; ++i) {
      V& own = in.tolerances()[i];
      const MaskOf<V> low = mask && own < atol && abs(in.state()[i]) * atol < own * V(far_below);
      assign(low, own, lesser(own * V(loosening), atol));
      saved = saved || low;
    }
  }

private:
  /// A state's size is its initial value, or a part of the equations' estimate if that is larger. One that is fed by
  /// others which start at zero gets its size in a later round, or keeps 0. Returns the least size of all.
  template <class F, class V>
  static SHOAL_FN V estimate_sizes(const Integrator<F, V>& in, const MaskOf<V>& fresh, Out<V> size) {
    constexpr int most_rounds = 3;
    constexpr double part_of_estimate = 0.01, estimate_per_size = 100;
    Array<V, F::states> x;
    Array<V, F::states> estimate;
    copy<F::states>(in.state(), x);
    V least(1);
    MaskOf<V> unknown = fresh;
    SHOAL_NEVER_UNROLL
    for (int round = 0; round < most_rounds && any(unknown); ++round) {
      F::template scales<V>(in.job, in.constants(), V(in.settings().start), x, estimate);
      unknown = no_lane<V>();
      least = V(1);
      SHOAL_UNROLL
      for (int i = 0; i < F::states; ++i) {
        assign(size[i] == V(0), size[i], greater(lesser(V(1), estimate[i] * V(part_of_estimate)), abs(x[i])));
        assign(x[i] == V(0), x[i], size[i] * V(estimate_per_size));
        assign(size[i] > V(0), least, lesser(size[i], least));
        unknown = unknown || (fresh && size[i] == V(0));
      }
    }
    return least;
  }
};

template <class F> using TolerancesOf = Choose<F::scales_tolerance, ScaledTolerances, UniformTolerances>;

/// The mean square of a step's errors, as fractions of their tolerances; NaN if the state is not finite. Derivatives
/// count like states, unless they are not finite or have a jump that no step could resolve.
template <class F, class V> SHOAL_FN auto squared_error(const Integrator<F, V>& in, const Step<F, V>& step) {
  using P = decltype(primal(V(0)));
  const P rtol(in.settings().rtol);
  const P atol(in.settings().atol);
  P square = step.stepper.error(step.span, Values{}, [&](int i) SHOAL_LAMBDA {
    return error_weight(primal(in.state()[i]), primal(step.x1()[i]), rtol, TolerancesOf<F>::absolute(in, i));
  });
  if constexpr (is_dual<V>) {
    const V& per_input = in.words[Layout<F>::per_input];
    const auto worst_tangent = [&](const V& error, int i) SHOAL_LAMBDA {
      P worst(0);
      V::each([&](int k) SHOAL_LAMBDA {
        const P own_atol = lesser(TolerancesOf<F>::absolute(in, i) * per_input.tangent[k], atol);
        const P weight = error_weight(in.state()[i].tangent[k], step.x1()[i].tangent[k], rtol, own_atol);
        worst = greater(abs(error.tangent[k]) * weight, worst);
      });
      return worst;
    };
    const P of_tangents = step.stepper.error(step.span, worst_tangent, [](int) SHOAL_LAMBDA { return P(1); });
    assign(of_tangents > square && step.span.is_resolved(), square, lesser(of_tangents, P(huge<V>)));
  }
  return primal(nan_unless_finite<F::states>(step.x1(), V(square)));
}

} // namespace shoal::kernel
