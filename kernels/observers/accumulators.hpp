// The accumulators behind the measures. Each owns a few words `a` of its member and is fed as the solve goes:
//
//   begin    when measuring starts, with its signal's value
//   sample   its signal at each turning point, around each event, at the end, and unless it is smooth after each step
//   crossed  each time that its condition turns true
//   sweep    each subinterval of a flow; `iterate` is its twin for each step of a map
//
// `finish` then gives its two results. Times are elapsed times until then.
#pragma once

#include <shoal/kernels/math/portable.hpp>
#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

struct Accumulator {
  /// What it is fed: a signal, a condition or an integrand. The functor's `source` tells which one.
  static constexpr bool samples = false, counts = false, sweeps = false;
  static constexpr bool maxima = true, minima = true; ///< The turning points that it needs.
  static constexpr bool survives_failure = false;
};

/// `Size` accumulators of one kind, which have the positions from `First` on.
template <class A, int First, int Size> struct Several {
  using Kind = A;
  static constexpr int first = First, size = Size, words = Size * A::words;
};

template <int Sign> struct Extreme : Accumulator {
  static constexpr bool samples = true;
  static constexpr bool maxima = Sign > 0, minima = Sign < 0;
  enum : unsigned char { best, when, bar, non_finite, words };

  template <class V> static SHOAL_FN void begin(V* a, const V& elapsed, const V& value) {
    a[best] = a[bar] = value;
    a[when] = elapsed;
    a[non_finite] = value * V(0);
  }

  /// The time moves on with the climb that set it. A later peak must clear the best by more than the
  /// tie, so that of a cycle's equal peaks the first is reported.
  template <class M, class V, class Real>
  static SHOAL_FN void sample(const M& mask, V* a, const V& elapsed, const V& value, const Settings<Real>& settings,
                              [[maybe_unused]] const V& swing_floor) {
    const auto beats = [&](const V& other) SHOAL_LAMBDA { return Sign > 0 ? value > other : value < other; };
    const auto leads = beats(a[bar]);
    assign(mask && leads, a[when], elapsed);
    assign(mask && beats(a[best]), a[best], value);
    assign(mask, a[bar], select(leads, value, fma(abs(a[best]), V(Sign * settings.tie), a[best])));
    assign(mask, a[non_finite], fma(value, V(0), a[non_finite]));
  }

  template <class F, class Lane, class W>
  static SHOAL_FN void finish(const Lane* a, const Ending<F, Lane>& ending, W* results) {
    if (a[non_finite] != Lane(0)) return;
    results[0] = W(a[best]);
    results[1] = ending.time(W(a[when]));
  }
};
using Maximum = Extreme<1>;
using Minimum = Extreme<-1>;

/// Finds a signal's alternating maxima and minima. One counts only when the signal has moved back from it
/// by more than the least swing, and `Use::turned` then receives it.
template <class Use> struct Swings : Accumulator {
  static constexpr bool samples = true;
  enum : unsigned char { heading, extreme, when, size, count, shared_words };

  template <class V> static SHOAL_FN void begin(V* a, const V& elapsed, const V& value) {
    SHOAL_ALWAYS_UNROLL
    for (int i = 0; i < Use::words; ++i) a[i] = V(0);
    a[heading] = V(-1); // So the start is never taken for a maximum.
    a[extreme] = value;
    a[when] = elapsed;
    a[size] = abs(value);
  }

  template <class M, class V, class Real>
  static SHOAL_FN void sample(const M& mask, V* a, const V& elapsed, const V& value, const Settings<Real>& settings,
                              [[maybe_unused]] const V& swing_floor) {
    assign(mask, a[size], max(a[size], abs(value)));
    const V gain = (value - a[extreme]) * a[heading];
    const MaskOf<V> turned = mask && -gain > fma(a[size], V(settings.least_swing), swing_floor);
    if (any(turned)) {
      Use::turned(turned, a);
      assign(turned, a[heading], -a[heading]);
    }
    const MaskOf<V> moved = (mask && gain > V(0)) || turned;
    assign(moved, a[extreme], value);
    assign(moved, a[when], elapsed);
  }
};

struct Period : Swings<Period> {
  using S = Swings<Period>;
  static constexpr int first = S::shared_words, last = first + 1, words = last + 1;

  template <class V> static SHOAL_FN void turned(const MaskOf<V>& mask, V* a) {
    const auto peak = mask && a[S::heading] > V(0);
    assign(peak && a[S::count] == V(0), a[first], a[S::when]);
    assign(peak, a[last], a[S::when]);
    a[S::count] = a[S::count] + flag<V>(peak);
  }

  template <class F, class Lane, class W>
  static SHOAL_FN void finish(const Lane* a, const Ending<F, Lane>&, W* results) {
    if (a[S::count] > Lane(1) && a[S::size] < Lane(huge<Lane>))
      results[0] = (W(a[last]) - W(a[first])) / (W(a[S::count]) - W(1));
  }
};

/// Fits a line to the logarithm of each swing against the time of its maximum, by Welford's updates.
struct Decay : Swings<Decay> {
  using S = Swings<Decay>;
  enum : unsigned char { peak = S::shared_words, peak_time, has_peak, mean_time, mean_log, spread, covariance, words };

  template <class V> static SHOAL_FN void turned(const MaskOf<V>& mask, V* a) {
    const auto top = mask && a[S::heading] > V(0);
    const auto swing = mask && !top && is_set(a[has_peak]);
    assign(top, a[peak], a[S::extreme]);
    assign(top, a[peak_time], a[S::when]);
    assign(top, a[has_peak], V(1));
    if (!any(swing)) return;
    const V height = portable::log(select(swing, a[peak] - a[S::extreme], V(1)));
    const V ahead = a[peak_time] - a[mean_time];
    assign(swing, a[S::count], a[S::count] + V(1));
    assign(swing, a[mean_time], a[mean_time] + ahead / a[S::count]);
    assign(swing, a[mean_log], a[mean_log] + (height - a[mean_log]) / a[S::count]);
    assign(swing, a[spread], fma(ahead, a[peak_time] - a[mean_time], a[spread]));
    assign(swing, a[covariance], fma(ahead, height - a[mean_log], a[covariance]));
  }

  template <class F, class Lane, class W>
  static SHOAL_FN void finish(const Lane* a, const Ending<F, Lane>& ending, W* results) {
    if (!(a[S::count] > Lane(1) && a[S::size] < Lane(huge<Lane>))) return;
    const W rate = -W(a[covariance]) / W(a[spread]);
    // A swing that grows, or that shrinks by no more than the method's own damping, has no decay time.
    if (rate * ending.duration() > W(greater(1e-5, 10 * ending.in.job.wide.least_swing))) results[0] = W(1) / rate;
  }
};

struct FirstTime : Accumulator {
  static constexpr bool counts = true;
  static constexpr bool survives_failure = true;
  static constexpr int words = 1;

  template <class V> static SHOAL_FN void begin(V* a, const V&, const V&) { a[0] = V(-1); }
  template <class V> static SHOAL_FN MaskOf<V> needs_time(const V* a) { return a[0] < V(0); }
  template <class V> static SHOAL_FN void crossed(const MaskOf<V>& mask, V* a, const V& elapsed) {
    assign(mask && needs_time(a), a[0], elapsed);
  }

  template <class F, class Lane, class W>
  static SHOAL_FN void finish(const Lane* a, const Ending<F, Lane>& ending, W* results) {
    if (!needs_time(a)) results[0] = ending.time(W(a[0]));
  }
};

struct Count : Accumulator {
  static constexpr bool counts = true;
  static constexpr int words = Counter::words;

  template <class V> static SHOAL_FN void begin(V* a, const V&, const V&) { a[0] = a[1] = V(0); }
  template <class V> static SHOAL_FN MaskOf<V> needs_time(const V*) { return no_lane<V>(); }
  template <class V> static SHOAL_FN void crossed(const MaskOf<V>& mask, V* a, const V&) {
    Counter::increment(mask, a);
  }
  template <class F, class Lane, class W>
  static SHOAL_FN void finish(const Lane* a, const Ending<F, Lane>&, W* results) {
    results[0] = Counter::wide<W>(a);
  }
};

/// Quadrature on the interpolant, so the stepper never sees the integrand.
struct Integral : Accumulator {
  static constexpr bool sweeps = true;
  static constexpr int gross = 2, words = 3; ///< The sum takes two words, and the third has that of the sizes.

  template <class V> static SHOAL_FN void begin(V* a, const V&, const V&) { a[0] = a[1] = a[gross] = V(0); }

  template <class F, class V>
  static SHOAL_FN V integrand(const Integrator<F, V>& in, int j, const V& elapsed, In<V> x) {
    const V t = in.time(elapsed);
    const auto evaluate = [&](Out<V> wanted)
                              SHOAL_LAMBDA { F::integrate(j, in.job, in.constants(), t, x, &wanted[0]); };
    Array<V, 1> value;
    evaluate(value);
    if constexpr (F::Switches::sliding > 0)
      if (any(in.slides())) mix_sides<1, V>(in, t, x, value, evaluate);
    return value[0];
  }

  /// The Gauss-Kronrod pair of three and seven points, on parts of the subinterval that shrink until the two agree.
  template <class F, class V>
  static SHOAL_RARE_FN void sweep_adaptively(MaskOf<V> open, V* a, int j, const DenseOutput<F, V>& dense, V from,
                                             const V& to) {
    V width(primal(to - from));
    SHOAL_NEVER_UNROLL
    for (int round = 0; any(open); ++round) {
      const V next = select(fma(width, V(1.01), from) < to && V(round) < V(200), V(primal(from + width)), to);
      const V half = (next - from) * V(0.5);
      V fine(0);
      V coarse(0);
      V size(0);
      SHOAL_NEVER_UNROLL
      for (int k = -3; k <= 3; ++k) {
        const int m = k < 0 ? -k : k;
        const auto of = [&](double w0, double w1, double w2, double w3) SHOAL_LAMBDA {
          using Real = RealOf<V>;
          return V(m == 0 ? Real(w0) : m == 1 ? Real(w1) : m == 2 ? Real(w2) : Real(w3));
        };
        const V node = of(0, 0.4342437493468026, 0.7745966692414834, 0.9604912687080203);
        const V u = fma(V(1) + (k < 0 ? -node : node), half, from);
        Array<V, F::states> x;
        dense.state(u, x);
        const V value = integrand(dense.in, j, dense.elapsed(u), x) * half * dense.span.length;
        const V weight = of(0.4509165386584741, 0.4013974147759622, 0.2684880898683334, 0.1046562260264673);
        fine = fma(weight, value, fine);
        size = fma(weight, abs(value), size);
        coarse = fma(of(8.0 / 9, 0, 5.0 / 9, 0), value, coarse);
      }
      const V allowed = (a[gross] + size) * V(dense.in.settings().rtol);
      const MaskOf<V> done = open && !(abs(fine - coarse) > allowed && half > V(256 * epsilon<V>) && V(round) < V(200));
      accumulate(done, a, fine);
      assign(done, a[gross], a[gross] + size);
      assign(done, from, next);
      width = V(primal(half * select(done, V(4), V(0.5))));
      open = open && !(done && next == to);
    }
  }

  template <class F, class V>
  static SHOAL_FN void sweep(const MaskOf<V>& mask, V* a, int j, const DenseOutput<F, V>& dense, const V& from,
                             const V& to) {
    if constexpr (F::rough_integrands) sweep_adaptively(mask, a, j, dense, from, to);
    else sweep_by_gauss(mask, a, j, dense, from, to);
  }

  /// Over a step whose length is 0 but for its derivatives.
  template <class F, class V>
  static SHOAL_FN void sweep_instant(const MaskOf<V>& mask, V* a, int j, const Integrator<F, V>& in, const V& elapsed,
                                     const V& length) {
    const V value(primal(integrand(in, j, elapsed, In<V>(in.state()))));
    assign(mask, a[0], snapped(fma(value, length, a[0]), a[0]));
  }

  template <class F, class V>
  static SHOAL_FN void sweep_by_gauss(const MaskOf<V>& mask, V* a, int j, const DenseOutput<F, V>& dense, const V& from,
                                      const V& to) {
    const V middle = (from + to) * V(0.5);
    const V half = (to - from) * V(0.5);
    const auto at = [&](const V& offset) SHOAL_LAMBDA {
      Array<V, F::states> x;
      const V u = fma(offset, half, middle);
      dense.state(u, x);
      return integrand(dense.in, j, dense.elapsed(u), x);
    };
    const auto pair = [&](const V& offset) SHOAL_LAMBDA { return at(offset) + at(-offset); };
    V sum;
    if constexpr (!Layout<F>::Controller::adaptive) sum = pair(V(0.5773502691896257));
    else
      sum =
          fma(V(0.6521451548625461), pair(V(0.3399810435848563)), V(0.3478548451374538) * pair(V(0.8611363115940526)));
    accumulate(mask, a, sum * half * dense.span.length);
  }

  template <class F, class V>
  static SHOAL_FN void iterate(const MaskOf<V>& mask, V* a, int j, const Integrator<F, V>& in, const V& elapsed) {
    accumulate(mask, a, integrand(in, j, elapsed, in.state()));
  }

  template <class F, class Lane, class W>
  static SHOAL_FN void finish(const Lane* a, const Ending<F, Lane>& ending, W* results) {
    const W total = W(a[0]) + W(a[1]);
    results[0] = total * W(ending.in.job.wide.direction);
    results[1] = total / ending.duration();
  }
};

} // namespace shoal::kernel
