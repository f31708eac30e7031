// The step controller that gives each member its own step size. `controller.hpp` explains what a controller has.
#pragma once

#include <shoal/kernels/control/controller.hpp>
#include <shoal/kernels/control/scan.hpp>
#include <shoal/kernels/control/tolerance.hpp>

namespace shoal::kernel {

/// `Rule` turns a step's error into the factor for the next step's length.
template <class Rule> struct Adaptive {
  template <bool> using With = Adaptive;
  /// A member is `granted` attempts in lots that are small enough to count exactly, and has so many `left` of them.
  enum : unsigned char { clock, proposal, left, granted, rejected, rule };
  static constexpr int words = rule + Rule::words;
  static constexpr bool adaptive = true, lockstep = false;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>& in, const MaskOf<V>& fresh) {
    TolerancesOf<F>::start(in, fresh);
    assign(fresh, in.controller_words()[proposal], V(first_step(in)));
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
        return error_weight(primal(in.state()[i]), P(0), P(settings.rtol), TolerancesOf<F>::absolute(in, i));
      });
      assign(fraction < P(1), own[proposal], V(fraction * primal(step.span.length)));
      step.span = propose(in);
    }
    step.take(in);

    const P square = squared_error(in, step);
    step.accepted = square <= P(1);
    P next = primal(step.span.length) * Rule::factor(square, step.accepted, own + rule);
    // A step that was cut short to end at a stop says little about the right size.
    if constexpr (F::Limiters::has_stops)
      assign(step.accepted && step.span.length * V(clearly_shorter) < own[proposal], next, primal(own[proposal]));
    own[proposal] = V(lesser(P(settings.longest_step), next));

    // A lane whose member has ended may idle for some steps before it is refilled.
    const MaskOf<V> trying = Traits<V>::lanes > 1 ? in.running() : every_lane<V>();
    assign(trying, own[left], own[left] - V(1));
    assign(trying && !step.accepted, own[rejected], own[rejected] + V(1));
    step.accepted = step.accepted && trying;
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
    using Tolerances = TolerancesOf<F>;
    V* own = in.controller_words();
    const MaskOf<V> arrived = own[clock] == V(in.settings().span);
    const MaskOf<V> stuck = own[proposal] <= own[clock] * V(rounding_ulps * epsilon<V>);
    const MaskOf<V> spent = own[left] <= V(0);
    if (!any(arrived || stuck || spent)) return;

    in.end(arrived, ok);
    if constexpr (Tolerances::rescues || F::Limiters::rescues) {
      if (any(stuck && in.running())) rescue(in, stuck && in.running());
    } else {
      in.end(stuck, diverged);
    }
    Tolerances::review(in, spent);
    const V reserve = V(in.settings().step_limit) - own[granted];
    in.end(spent && reserve <= V(0), max_steps);
    assign(spent, own[left], lesser(reserve, V(Tolerances::steps_between_reviews)));
    assign(spent, own[granted], own[granted] + own[left]);
  }

  template <class F, class V> static SHOAL_FN V now(const Integrator<F, V>& in, const Step<F, V>&) { return now(in); }
  template <class F, class V> static SHOAL_FN V now(const Integrator<F, V>& in) { return in.controller_words()[clock]; }

  template <class F, class V>
  static SHOAL_FN typename Traits<V>::Wide elapsed(const Integrator<F, V>& in, const Progress&) {
    return typename Traits<V>::Wide(now(in));
  }

  template <class F, class V> static SHOAL_FN StepCounts steps(const Integrator<F, V>& in, const Progress&) {
    const V* own = in.controller_words();
    const double attempts = double{primal(own[granted])} - primal(own[left]);
    return {attempts - primal(own[rejected]), primal(own[rejected])};
  }

  template <class F, class V> static SHOAL_FN V instant(const Integrator<F, V>&, const Span<V>& span) {
    return greater(span.s0, span.length) * V(resolved_ulps * epsilon<V>);
  }

  template <class F, class V> static SHOAL_FN RealOf<V> chatter_interval(const Integrator<F, V>& in) {
    constexpr double fraction_of_span = 4e-6;
    return in.settings().span * RealOf<V>(fraction_of_span);
  }

private:
  /// Stretching a step by so much is better than leaving a sliver.
  static constexpr double most_stretch = 1.01;
  static constexpr double clearly_shorter = 1.02;

  /// A fraction of the time in which the state changes by its own size.
  template <class F, class V> static SHOAL_FN auto first_step(const Integrator<F, V>& in) {
    using P = decltype(primal(V(0)));
    const auto& settings = in.settings();
    P size = TolerancesOf<F>::least_size(in);
    P speed(0);
    SHOAL_UNROLL
    for (int i = 0; i < F::states; ++i) {
      size = greater(abs(primal(in.state()[i])), size);
      speed = greater(abs(primal(in.rate()[i])), speed);
    }
    const P longest_guess(settings.span / F::Method::first_steps_in_span);
    const P guess = lesser(P(settings.first_fraction) * size / speed, longest_guess);
    const P first = settings.step > 0 ? P(settings.step) : greater(guess, P(settings.span * epsilon<V>));
    return lesser(P(settings.longest_step), first);
  }

  /// For members whose step has shrunk to nothing. Those that get help go on with a step that is short, but no rounding
  /// error, even at the start.
  template <class F, class V> static SHOAL_RARE_FN void rescue(const Integrator<F, V>& in, const MaskOf<V>& stuck) {
    constexpr double least_fraction_of_span = 1e-6;
    constexpr int short_step_ulps = 1024;
    const V time_scale = fma(V(in.settings().span), V(least_fraction_of_span), now(in));
    const V short_step(primal(time_scale * V(short_step_ulps * epsilon<V>)));
    MaskOf<V> saved = no_lane<V>();
    each_limiter<F>([&](auto limiter) SHOAL_LAMBDA { limiter.rescue(in, stuck, short_step, saved); });
    TolerancesOf<F>::rescue(in, stuck, saved);
    assign(saved, in.controller_words()[proposal], short_step);
    in.end(stuck && !saved, diverged);
  }

  template <class F, class V> static SHOAL_FN Span<V> propose(const Integrator<F, V>& in) {
    V* own = in.controller_words();
    if constexpr (F::Limiters::has_lengths) own[proposal] = limited(in, own[clock], own[proposal]);
    V stop(in.settings().span);
    if constexpr (F::Limiters::has_stops) {
      const V due = next_stop(in);
      assign(due < stop * V(1 - rounding_ulps * epsilon<V>), stop, due);
    }
    const MaskOf<V> falls_short = fma(V(most_stretch), own[proposal], own[clock]) < stop;
    const V s1 = select(falls_short, own[clock] + own[proposal], stop);
    // The length is a difference of representable times, so the clock gathers no rounding error.
    return in.span(own[clock], s1, s1 - own[clock]);
  }
};

} // namespace shoal::kernel
