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
    P size(settings.atol / settings.rtol);
    P speed(0);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) {
      size = greater(abs(primal(in.state()[i])), size);
      speed = greater(abs(primal(in.rate()[i])), speed);
    }
    const P guess = lesser(P(settings.first_fraction) * size / speed, P(settings.span / 50));
    assign(fresh, in.controller_words()[proposal],
           V(settings.step > 0 ? P(settings.step) : greater(guess, P(settings.span * epsilon<V>))));
  }

  template <class F, class V>
  static SHOAL_FN bool attempt(const Integrator<F, V>& in, Progress& progress, Step<F, V>& step) {
    using P = decltype(primal(V(0)));
    V* own = in.controller_words();
    const auto& settings = in.settings();
    --progress.budget;
    step.span = propose(in);
    step.take(in);

    const auto weight = [&](int i) SHOAL_LAMBDA {
      return error_weight(primal(in.state()[i]), primal(step.x1[i]), P(settings.rtol), P(settings.atol));
    };
    const P square = primal(nan_unless_finite<F::states>(step.x1, V(step.stepper.error(step.span, weight))));
    step.accepted = square <= P(1);
    P next = primal(step.span.length) * Rule::factor(square, step.accepted, own + rule);
    // A step that a timed event cut short says little about the right size.
    if constexpr (F::Events::timed)
      assign(step.accepted && step.span.length * V(1.02) < own[proposal], next, primal(own[proposal]));
    own[proposal] = V(next);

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
    in.end(stuck, diverged);
    in.end(spent && own[reserve] <= V(0), max_steps);
    assign(spent, own[left], lesser(own[reserve], V(Counter::radix)));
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

private:
  template <class F, class V> static SHOAL_FN Span<V> propose(const Integrator<F, V>& in) {
    const V* own = in.controller_words();
    V stop(in.settings().span);
    if constexpr (F::Events::timed) {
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
