// The concept of a method, and of the stepper that takes one of its steps.
//
// A method is a type that derives from `MethodDefaults` and has:
//
//   order             Its order of convergence.
//   Controller        `FixedStep`, or `Adaptive<Rule>` with a rule such as `PiRule`.
//   Stepper<N, V>     What lives during one step of N states of the number type V.
//   scratch<N>        A `Scratch`.
//   evaluations<I>    Of the equations in one attempt. `I` tells whether the values inside steps are used.
//
// A stepper has these members. `f(t, x, dx)` evaluates the equations; it is the `Integrator`, and also offers the
// Jacobian and the method's persistent words.
//
//   start_rate()                          Where the caller puts f(t0, x0) before `attempt`.
//   attempt(f, span, x0, x1)              Computes the state at the end of the span. `x1` may be `x0`.
//                                         A stepper that fails, as on a singular matrix, leaves a NaN there.
//   end_rate()                            Where the caller then puts f(t1, x1), if anything below is needed.
//   error(span, part, weight_of)          For `Adaptive`: the mean square of each state's error times `weight_of(i)`.
//                                         `part(error, i)` is what counts of a dual number, such as its `Values`.
//   Dense                                 A type like `Interpolant`, with a call `(u, x)` for the state at the fraction
//   u. interpolate(f, span, x0, x1, dense)   Fills one in.
//
// A map needs only the first two.
#pragma once

#include <shoal/kernels/hooks.hpp>
#include <shoal/kernels/math/dual.hpp>

namespace shoal::kernel {

/// Two times that differ by so many units of rounding are one.
inline constexpr int rounding_ulps = 4;
/// A step of so many is the shortest whose inside the clock resolves.
inline constexpr int resolved_ulps = 64;

/// The two ends of a step.
template <class V> struct Span {
  V s0, s1; ///< Elapsed time.
  V t0, t1; ///< The model's time.
  V length; ///< Not negative.
  V h;      ///< Negative in a backward run.

  /// Whether a much shorter step is possible here.
  [[nodiscard]] SHOAL_FN MaskOf<V> is_resolved() const { return length > s0 * V(resolved_ulps * epsilon<V>); }
};

struct Values {
  template <class V> SHOAL_FN auto operator()(const V& v, int /*state*/) const { return primal(v); }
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
  /// Whether a step can end anywhere, as one of a map cannot.
  static constexpr bool divisible = true;
  /// The most steps that members in lockstep take between two checks of their states.
  static constexpr u32 longest_stride = 128;
  /// The first adaptive step is no longer than this part of the span.
  static constexpr int first_steps_in_span = 50;
  /// The fraction of an adaptive step in which a watched value turns at most once.
  static constexpr double longest_piece = 1;

  struct Hook {
    enum : unsigned char { accept = 1, restart = 2 };
  };
  static constexpr u32 hooks = 0; ///< See `hooks.hpp`.
  /// `(accepted, words)`: updates the persistent words of the members whose step has been accepted.
  SHOAL_DEFAULT_HOOK(accept)
  /// `(mask, words, timed)`: an event makes those members jump, at a time that was known before or at a boundary.
  SHOAL_DEFAULT_HOOK(restart)
};

// clang-format off
/// What a flow needs of a stepper beyond what a map does.
template <class Stepper, class System, class V>
concept Interpolates = requires(Stepper& stepper, const System& f, const Span<V>& span, Out<V> x,
                                typename Stepper::Dense& dense) {
  { stepper.end_rate() } -> Same<Out<V>>;
  stepper.interpolate(f, span, x, x, dense);
  dense(span.h, x);
};

template <class Type, int N, class System, class V>
concept IsMethod = (!Type::divisible || Interpolates<typename Type::template Stepper<N, V>, System, V>) &&
    requires(typename Type::template Stepper<N, V>& stepper, const System& f, const Span<V>& span, Out<V> x,
             const MaskOf<V>& mask, V* words) {
  typename Type::Controller;
  Type::order;
  { stepper.start_rate() } -> Same<Out<V>>;
  stepper.attempt(f, span, x, x);
  SHOAL_HOOK_TAKES(Type, accept, mask, words);
  SHOAL_HOOK_TAKES(Type, restart, mask, words, true);
};
// clang-format on

} // namespace shoal::kernel
