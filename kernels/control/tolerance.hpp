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

template <class F, class V> SHOAL_FN auto atol_of(const Integrator<F, V>& in, int i) {
  if constexpr (F::scales_tolerance) return primal(in.tolerances()[i]);
  else return primal(V(in.settings().atol));
}

/// The mean square of a step's errors, as fractions of their tolerances; NaN if the state is not finite. Derivatives
/// count like states, unless they are not finite or have a jump that no step could resolve.
template <class F, class V> SHOAL_FN auto squared_error(const Integrator<F, V>& in, const Step<F, V>& step) {
  using P = decltype(primal(V(0)));
  const P rtol(in.settings().rtol);
  const P atol(in.settings().atol);
  P square = step.stepper.error(step.span, Values{}, [&](int i) SHOAL_LAMBDA {
    return error_weight(primal(in.state()[i]), primal(step.x1()[i]), rtol, atol_of(in, i));
  });
  if constexpr (is_dual<V>) {
    const P input_size = in.words[Layout<F>::input_size].value;
    const P of_tangents = step.stepper.error(step.span, Tangents{}, [&](int i) SHOAL_LAMBDA {
      return error_weight(in.state()[i].tangent, step.x1()[i].tangent, rtol, lesser(atol_of(in, i) / input_size, atol));
    });
    assign(of_tangents > square && step.span.is_resolved(), square, lesser(of_tangents, P(huge<V>)));
  }
  return primal(nan_unless_finite<F::states>(step.x1(), V(square)));
}

/// Gives each state the absolute tolerance times its size, if that is below 1. The size is the initial value, or an
/// estimate from the equations if that is larger. A state that is fed by others which start at zero gets one in a
/// later round, or else takes the least of all. Without estimates, all take the largest initial value.
template <class F, class V> SHOAL_FN void start_tolerances(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
  constexpr int n = F::states;
  Array<V, F::states> size;
  V shared(0);
  SHOAL_UNROLL
  for (int i = 0; i < n; ++i) {
    size[i] = V(0);
    shared = greater(abs(in.state()[i]), shared);
  }
  if constexpr (F::estimates_scales) {
    Array<V, F::states> x;
    Array<V, F::states> estimate;
    copy<n>(in.state(), x);
    MaskOf<V> unknown = fresh;
    SHOAL_NEVER_UNROLL
    for (int round = 0; round < 3 && any(unknown); ++round) {
      F::template scales<V>(in.job, in.constants(), V(in.settings().start), x, estimate);
      unknown = no_lane<V>();
      shared = V(1);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        assign(size[i] == V(0), size[i], greater(lesser(V(1), estimate[i] * V(0.01)), abs(x[i])));
        assign(x[i] == V(0), x[i], size[i] * V(100));
        assign(size[i] > V(0), shared, lesser(size[i], shared));
        unknown = unknown || (fresh && size[i] == V(0));
      }
    }
  }
  assign(!(shared > V(0)), shared, V(1));
  const V least(sizeof(RealOf<V>) == sizeof(double) ? 1e-290 : 1e-36);
  SHOAL_UNROLL
  for (int i = 0; i < n; ++i) {
    const V own = lesser(select(size[i] > V(0), size[i], shared), V(1));
    assign(fresh, in.tolerances()[i], V(primal(greater(own * V(in.settings().atol), least))));
  }
}

/// Lets the tolerances of small states grow with them.
template <class F, class V> SHOAL_FN void follow_growth(const Integrator<F, V>& in, const MaskOf<V>& mask) {
  SHOAL_UNROLL
  for (int i = 0; i < F::states; ++i) {
    const V grown(primal(lesser(abs(in.state()[i]), V(1)) * V(in.settings().atol)));
    assign(mask && grown > in.tolerances()[i], in.tolerances()[i], grown);
  }
}

/// No step may be short enough for a state that sets off from zero with too low an estimate of its size. This raises
/// the tolerances of the states that are far below their estimates, and returns who had any.
template <class F, class V> SHOAL_FN MaskOf<V> loosen_tolerances(const Integrator<F, V>& in, const MaskOf<V>& mask) {
  const V atol(in.settings().atol);
  MaskOf<V> some = no_lane<V>();
  SHOAL_DEVICE_UNROLL
  for (int i = 0; i < F::states; ++i) {
    V& own = in.tolerances()[i];
    const MaskOf<V> low = mask && own < atol && abs(in.state()[i]) * atol < own * V(1e-3);
    assign(low, own, lesser(own * V(1e4), atol));
    some = some || low;
  }
  return some;
}

} // namespace shoal::kernel
