// The step controllers of methods with a fixed step. `controller.hpp` explains what a controller has.
#pragma once

#include <shoal/kernels/control/controller.hpp>
#include <shoal/kernels/control/scan.hpp>

namespace shoal::kernel {

/// Nothing cuts a step short, so one counter serves the whole pack.
struct Lockstep {
  static constexpr int words = 0;
  static constexpr bool adaptive = false, lockstep = true;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>&, const MaskOf<V>&) {}

  /// Takes a stride of many steps, of which only the last is handed on: the others concern no observer. Only then
  /// does it check that the state is finite. If it is not, the steps are taken again singly, so a member that fails
  /// keeps its last good state.
  template <class F, class V>
  static SHOAL_FN bool attempt(const Integrator<F, V>& in, Progress& progress, Step<F, V>& step) {
    using L = Layout<F>;
    constexpr int n = F::states;
    const u32 stride = stride_of(in, progress);
    const Times<RealOf<V>> times(in.job, progress.steps);
    Array<V, F::states> x0;
    V check(0);
    copy<n>(in.state(), step.x1());
    if constexpr (L::keeps_rate) copy<n>(in.rate(), step.stepper.start_rate());
    u32 ahead = 0;
    RealOf<V> low = times.low;
    SHOAL_NEVER_UNROLL
    for (;; ++ahead, ++low) {
      step.span = times.span(in, low, ahead);
      if constexpr (takes_strides<F> && L::looks_inside) copy<n>(step.x1(), x0);
      step.take(in, step.x1());
      if constexpr (!F::stays_non_finite) check = nan_unless_finite<n>(step.x1(), check);
      if (!takes_strides<F> || ahead + 1 == stride) break;
      if constexpr (takes_strides<F> && L::looks_inside) {
        if (__builtin_expect(inside_matters(in, step), 0)) break;
        copy<n>(step.stepper.end_rate(), step.stepper.start_rate());
      }
    }
    // What waits in memory during a stride must not be kept in registers as well.
    if constexpr (!L::looks_inside) SHOAL_MEMORY_BARRIER;
    progress.budget -= static_cast<int>(ahead) + 1;

    const MaskOf<V> failed = nan_unless_finite<n>(step.x1(), check) != V(0);
    if (__builtin_expect(any(failed), 0)) {
      progress.single_steps = stride > 1 ? stride : 0;
      if (stride == 1) in.end(failed, diverged);
      return false;
    }
    step.span = times.span(in, times.low + static_cast<RealOf<V>>(ahead), ahead);
    if constexpr (takes_strides<F> && L::looks_inside) {
      copy<n>(x0, in.state());
      in.watch(step.span.t0, x0, step.stepper.start_rate(), in.watched());
    }
    progress.steps += ahead + 1;
    step.number = progress.steps;
    progress.single_steps -= progress.single_steps > 0 ? 1 : 0;
    return true;
  }

  template <class F, class V, class M>
  static SHOAL_FN void move(const Integrator<F, V>&, const M&, const Span<V>&, const V&, const V&) {}

  template <class F, class V> static SHOAL_FN void end_if_done(const Integrator<F, V>& in, const Progress& progress) {
    if (progress.steps == in.job.steps) in.end(every_lane<V>(), in.job.end_status);
  }

  template <class F, class V> static SHOAL_FN V now(const Integrator<F, V>&, const Step<F, V>& step) {
    return step.span.s1;
  }

  template <class F, class V>
  static SHOAL_FN typename Traits<V>::Wide elapsed(const Integrator<F, V>& in, const Progress& progress) {
    return typename Traits<V>::Wide(static_cast<double>(progress.steps) * in.job.wide.step);
  }

  template <class F, class V> static SHOAL_FN StepCounts steps(const Integrator<F, V>&, const Progress& progress) {
    return {static_cast<double>(progress.steps), 0};
  }

  template <class F>
  static constexpr bool takes_strides =
      !F::Observers::every_step && F::Method::words == 0 && (F::Method::divisible || !Layout<F>::looks_inside);

private:
  /// The times of a stride's steps. The first step's number is split into two parts that a `Real` holds exactly, so
  /// counting on takes no conversion, which is slow on a GPU.
  template <class Real> struct Times {
    Real high, low, length;
    u32 last; ///< How many steps ahead the run's last one lies, if that is near.

    SHOAL_FN Times(const Job& job, u64 first)
        : high(static_cast<Real>(static_cast<int>(first / Counter::radix)) * Real(Counter::radix)),
          low(static_cast<Real>(static_cast<int>(first % Counter::radix))),
          length(first + 1 == job.steps ? job.settings<Real>().last_step : job.settings<Real>().step),
          last(job.steps - first > Counter::radix ? Counter::radix : static_cast<u32>(job.steps - first - 1)) {}

    template <class F, class V>
    [[nodiscard]] SHOAL_FN Span<V> span(const Integrator<F, V>& in, Real at, u32 ahead) const {
      const Real step = in.settings().step;
      return in.span(V((high + at) * step), V(ahead == last ? in.settings().span : (high + (at + 1)) * step),
                     V(length));
    }
  };

  /// How many steps to take at once. They all have the same length.
  template <class F, class V> static SHOAL_FN u32 stride_of(const Integrator<F, V>& in, const Progress& progress) {
    if (!takes_strides<F> || progress.single_steps > 0) return 1;
    u32 longest = F::Method::longest_stride;
    each_observer<F>([&](auto observer) SHOAL_LAMBDA { observer.limit_stride(in.job, progress.steps, longest); });
    if (static_cast<u32>(progress.budget) < longest) longest = progress.budget;
    const u64 room = in.job.steps - (in.job.wide.last_step == in.job.wide.step ? 0 : 1) - progress.steps;
    if (room == 0) return 1;
    return room < longest ? static_cast<u32>(room) : longest;
  }
};

/// A fixed step with events or switches. After an event a member finishes the step that it was in, so it keeps to the
/// same grid of times as a member without one.
struct FixedGrid {
  /// The `count` is of the steps that ended on the grid.
  enum : unsigned char { clock, into_step, next_point, steps_cut, count, words = count + Counter::words };
  static constexpr bool adaptive = false, lockstep = false;

  template <class F, class V> static SHOAL_FN void start(const Integrator<F, V>&, const MaskOf<V>&) {}

  template <class F, class V>
  static SHOAL_FN bool attempt(const Integrator<F, V>& in, Progress& progress, Step<F, V>& step) {
    --progress.budget;
    step.span = propose(in);
    step.take(in);
    step.accepted = nan_unless_finite<F::states>(step.x1(), V(0)) == V(0);
    MaskOf<V> failed = !step.accepted;
    each_limiter<F>([&](auto limiter) SHOAL_LAMBDA { limiter.review(in, step, failed); });
    in.end(failed, diverged);
    return true;
  }

  template <class F, class V>
  static SHOAL_FN void move(const Integrator<F, V>& in, const MaskOf<V>& mask, const Span<V>& span, const V& u,
                            const V& to) {
    V* own = in.controller_words();
    const MaskOf<V> on_grid = u == V(1) && span.s1 == own[next_point];
    assign(mask, own[clock], to);
    assign(mask, own[into_step], select(on_grid, to - own[next_point], fma(u, span.length, own[into_step])));
    own[steps_cut] = own[steps_cut] + flag<V>(mask && !on_grid);
    Counter::increment(mask && on_grid, own + count);
  }

  template <class F, class V> static SHOAL_FN void end_if_done(const Integrator<F, V>& in, const Progress&) {
    in.end(has_made(in.controller_words(), in.job.steps), in.job.end_status);
  }

  template <class F, class V> static SHOAL_FN V now(const Integrator<F, V>& in, const Step<F, V>&) { return now(in); }
  template <class F, class V> static SHOAL_FN V now(const Integrator<F, V>& in) { return in.controller_words()[clock]; }

  template <class F, class V>
  static SHOAL_FN typename Traits<V>::Wide elapsed(const Integrator<F, V>& in, const Progress&) {
    using W = typename Traits<V>::Wide;
    return Counter::wide<W>(in.controller_words() + count) * W(in.job.wide.step) + W(in.controller_words()[into_step]);
  }

  template <class F, class V> static SHOAL_FN StepCounts steps(const Integrator<F, V>& in, const Progress&) {
    const V* own = in.controller_words();
    return {primal(Counter::wide<typename Traits<V>::Wide>(own + count)) + primal(own[steps_cut]), 0};
  }

  template <class F, class V> static SHOAL_FN V instant(const Integrator<F, V>& in, const Span<V>&) {
    constexpr double fraction_of_step = 1e-4;
    return V(in.settings().step) * V(fraction_of_step);
  }

  template <class F, class V> static SHOAL_FN RealOf<V> chatter_interval(const Integrator<F, V>& in) {
    constexpr int least_in_step = 32, least_in_span = 4096;
    return lesser(in.settings().step / least_in_step, in.settings().span / least_in_span);
  }

private:
  template <class V> static SHOAL_FN MaskOf<V> has_made(const V* own, u64 steps) {
    return own[count] == V(static_cast<int>(steps % Counter::radix)) &&
           own[count + 1] == V(static_cast<int>(steps / Counter::radix));
  }

  /// The span to the next point of the grid, unless something is due before.
  template <class F, class V> static SHOAL_FN Span<V> propose(const Integrator<F, V>& in) {
    V* own = in.controller_words();
    const auto& settings = in.settings();
    const MaskOf<V> last = has_made(own, in.job.steps - 1);
    V s1 = select(last, V(settings.span), (Counter::value(own + count) + V(1)) * V(settings.step));
    V length = greater(select(last, V(settings.last_step), V(settings.step)) - own[into_step], V(0));
    own[next_point] = s1;
    if constexpr (F::Limiters::size > 0 && F::Method::divisible) {
      V due = next_stop(in);
      const V from(primal(own[clock]));
      if constexpr (F::Limiters::has_lengths) due = lesser(from + limited(in, from, V(huge<V>)), due);
      // A stop that misses the grid only by rounding is on it: there is no sliver of a step.
      const V slack = lesser(s1 * V(rounding_ulps * epsilon<V>), V(settings.step / 4));
      const MaskOf<V> reached = due <= s1 + slack;
      const MaskOf<V> early = due < s1 - slack;
      assign(reached, length, snapped(due - own[clock], select(early, greater(due - own[clock], V(0)), length)));
      assign(reached, s1, snapped(due, select(early, due, s1)));
    }
    return in.span(own[clock], s1, length);
  }
};

struct FixedStep {
  template <bool CutsSteps> using With = Choose<CutsSteps, FixedGrid, Lockstep>;
};

} // namespace shoal::kernel
