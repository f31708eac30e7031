// How large an error a step may have.
#pragma once

#include <shoal/kernels/math/dual.hpp>

namespace shoal::kernel {

/// The weight that turns an error in a number that goes from `x0` to `x1` into a share of the tolerance.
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

} // namespace shoal::kernel
