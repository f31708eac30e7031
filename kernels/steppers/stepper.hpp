// The concept of a method, and of the stepper that takes one of its steps.
//
// A method is a type that derives from `MethodDefaults` and has:
//
//   order             Its order of convergence.
//   Controller        `FixedStep`, or `Adaptive<Rule>` with a rule such as `PiRule`.
//   Stepper<N, V>     What lives during one step of N states of the number type V.
//   scratch<N>        A `Scratch`.
//
// A stepper has these members. `f(t, x, dx)` evaluates the equations; it is the `Integrator`, and also offers the
// Jacobian and the method's persistent words.
//
//   start_rate()                          Where the caller puts f(t0, x0) before `attempt`.
//   attempt(f, span, x0, x1)              Computes the state at the end of the span. `x1` may be `x0`.
//   end_rate()                            Where the caller then puts f(t1, x1), if anything below is needed.
//   error(span, part, weight_of)          For `Adaptive`: the mean square of each state's error times `weight_of(i)`.
//                                         `part` is `Values`, or for dual numbers `Tangents`.
//   Dense                                 A type like `Interpolant`, with a call `(u, x)` for the state at the fraction
//   u. interpolate(f, span, x0, x1, dense)   Fills one in.
//
// A map needs only the first two.
#pragma once

#include <shoal/kernels/math/dual.hpp>

namespace shoal::kernel {

/// The two ends of a step.
template <class V> struct Span {
  V s0, s1; ///< Elapsed time.
  V t0, t1; ///< The model's time.
  V length; ///< Not negative.
  V h;      ///< Negative in a backward run.

  /// Whether a much shorter step is possible here.
  [[nodiscard]] SHOAL_FN MaskOf<V> is_resolved() const { return length > s0 * V(64 * epsilon<V>); }
};

struct Values {
  template <class V> SHOAL_FN auto operator()(const V& v) const { return primal(v); }
};
struct Tangents {
  template <class V> SHOAL_FN auto operator()(const V& v) const { return v.tangent; }
};

/// How many numbers a method holds in `Array`s.
struct Scratch {
  int stepper; ///< In the stepper itself.
  int attempt; ///< More during an attempt, beside a stiff method's matrix.
  int dense;   ///< In its dense output, and while that is evaluated.
};

// The step controllers, which `control/` defines.
struct FixedStep;
template <class Rule> struct Adaptive;

struct MethodDefaults {
  /// The persistent words, which a member keeps from step to step. They start as zeros.
  static constexpr int words = 0;
  /// It takes steps far longer than the model's fastest decay. Its `Dense` then has `filter_rate`.
  static constexpr bool stiff = false;
  /// Its stepper has `expand(f, span, weight_of)`, which comes before each attempt and gives the fraction of the span
  /// that the step may cover.
  static constexpr bool expands = false;
  /// Updates them, in the members whose step has been accepted.
  template <class M, class V> static SHOAL_FN void accept(const M&, V*) {}
};

} // namespace shoal::kernel
