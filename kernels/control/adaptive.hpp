// The step controller that gives each member its own step size. `fixed.hpp` explains what a controller has.
#pragma once

#include <shoal/kernels/control/scan.hpp>
#include <shoal/kernels/control/tolerance.hpp>

namespace shoal::kernel {

/// `Rule` turns a step's error into the factor for the next step's length.
template <class Rule> struct Adaptive {
  template <bool> using With = Adaptive;
  /// The steps that a member may still try are `left`, few enough to count exactly, and the `reserve`.
  static constexpr int clock = 0, proposal = 1, left = 2, reserve = 3, rule = 4, words = rule + Rule::words;
  static constexpr bool adaptive = true, lockstep = false;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    using P = decltype(primal(V(0)));
    const auto& settings = in.settings();
    assign(fresh, in.controller_words()[reserve], V(settings.step_limit));
    if constexpr (F::scales_tolerance) start_tolerances(in, fresh);
    P size(F::scales_tolerance ? 0 : settings.atol / settings.rtol);
    P speed(0);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) {
      size = greater(abs(primal(in.state()[i])), size);
      if constexpr (F::scales_tolerance) size = greater(primal(in.tolerances()[i]) * P(1 / settings.rtol), size);
      speed = greater(abs(primal(in.rate()[i])), speed);
    }
    const P guess = lesser(P(settings.first_fraction) * size / speed, P(settings.span / (F::Method::expands ? 5 : 50)));
    const P first = settings.step > 0 ? P(settings.step) : greater(guess, P(settings.span * epsilon<V>));
    assign(fresh, in.controller_words()[proposal], V(lesser(P(settings.longest_step), first)));
  }

  template <class F, class V>
  static SHOAL_FN bool attempt(const Integrator<F, V>& in, Progress& progress, Step<F, V>& step) {
    using P = decltype(primal(V(0)));
    V* own = in.controller_words();
    const auto& settings = in.settings();
    --progress.budget;
    step.span = propose(in);
    if constexpr (F::Method::expands) {
      const P fraction = step.stepper.expand(in, step.span, [&](int i) SHOAL_LAMBDA {
        return error_weight(primal(in.state()[i]), P(0), P(settings.rtol), atol_of(in, i));
      });
      assign(fraction < P(1), own[proposal], V(fraction * primal(step.span.length)));
      step.span = propose(in);
    }
    step.take(in);

    const P square = squared_error(in, step);
    step.accepted = square <= P(1);
    P next = primal(step.span.length) * Rule::factor(square, step.accepted, own + rule);
    // A step that a timed event cut short says little about the right size.
    if constexpr (Layout<F>::timed)
      assign(step.accepted && step.span.length * V(1.02) < own[proposal], next, primal(own[proposal]));
    own[proposal] = V(lesser(P(settings.longest_step), next));

    own[left] = own[left] - V(1);
    // A lane whose member has ended may idle for some steps before it is refilled.
    if constexpr (Traits<V>::lanes > 1) step.accepted = step.accepted && in.running();
    return true;
  }

  template <class F, class V>
  static SHOAL_FN void move(const Integrator<F, V>& in, const MaskOf<V>& mask, const Span<V>& span, const V& u,
                            const V& to) {
    V* own = in.controller_words();
    assign(mask, own[clock], to);
    if constexpr (Layout<F>::cuts_steps)
      assign(mask && u < V(1), own[proposal], lesser(own[proposal], V(primal(span.length))));
  }

  template <class F, class V> static SHOAL_FN void end_if_done(const Integrator<F, V>& in, const Progress&) {
    V* own = in.controller_words();
    const MaskOf<V> arrived = own[clock] == V(in.settings().span);
    const MaskOf<V> stuck = own[proposal] <= own[clock] * V(4 * epsilon<V>);
    const MaskOf<V> spent = own[left] <= V(0);
    if (!any(arrived || stuck || spent)) return;
    in.end(arrived, ok);
    if constexpr (F::scales_tolerance || F::has_edges) {
      if (any(stuck && in.running())) rescue(in, stuck && in.running());
    } else {
      in.end(stuck, diverged);
    }
    if constexpr (F::scales_tolerance)
      if (any(spent)) follow_growth(in, spent);
    in.end(spent && own[reserve] <= V(0), max_steps);
    assign(spent, own[left], lesser(own[reserve], V(F::scales_tolerance ? 1024 : Counter::radix)));
    assign(spent, own[reserve], own[reserve] - own[left]);
  }

  template <class F, class V> static SHOAL_FN V now(const Integrator<F, V>& in, const Step<F, V>&) { return now(in); }
  template <class F, class V> static SHOAL_FN V now(const Integrator<F, V>& in) { return in.controller_words()[clock]; }

  template <class F, class V> static SHOAL_FN auto elapsed(const Integrator<F, V>& in, const Progress&) {
    return typename Traits<V>::Wide(now(in));
  }

  template <class F, class V> static SHOAL_FN V instant(const Integrator<F, V>&, const Span<V>& span) {
    return greater(span.s0, span.length) * V(64 * epsilon<V>);
  }

  template <class F, class V> static SHOAL_FN RealOf<V> quick_switching(const Integrator<F, V>& in) {
    return in.settings().span * RealOf<V>(4e-6);
  }

private:
  /// For members whose step has shrunk to nothing.
  template <class F, class V> static SHOAL_RARE_FN void rescue(const Integrator<F, V>& in, const MaskOf<V>& stuck) {
    const V short_step(primal(fma(V(in.settings().span), V(1e-6), now(in)) * V(1024 * epsilon<V>)));
    MaskOf<V> saved = no_lane<V>();
    if constexpr (F::has_edges) saved = fire_at_edge(in, stuck, short_step);
    if constexpr (F::scales_tolerance) saved = loosen_tolerances(in, stuck && !saved) || saved;
    assign(saved, in.controller_words()[proposal], short_step);
    in.end(stuck && !saved, diverged);
  }

  template <class F, class V> static SHOAL_FN Span<V> propose(const Integrator<F, V>& in) {
    V* own = in.controller_words();
    if constexpr (F::has_longest_step) own[proposal] = lesser(in.longest_step(own[clock]), own[proposal]);
    V stop(in.settings().span);
    if constexpr (Layout<F>::timed) {
      const V due = next_due(in);
      assign(due < stop * V(1 - 4 * epsilon<V>), stop, due);
    }
    // Stretching a step a little is better than leaving a sliver.
    const V s1 = select(fma(V(1.01), own[proposal], own[clock]) < stop, own[clock] + own[proposal], stop);
    // The length is a difference of representable times, so the clock gathers no rounding error.
    return in.span(own[clock], s1, s1 - own[clock]);
  }
};

} // namespace shoal::kernel
