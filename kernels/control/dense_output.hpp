// Dense output, which looks inside a step: what the watched quantities are at any point, and where they turn or cross.
#pragma once

#include <shoal/kernels/integrator.hpp>

namespace shoal::kernel {

/// The watched quantities at the fraction `u` of a step.
template <class F, class V> struct Point {
  V u, elapsed;
  V w[at_least_one<Layout<F>::watched>];

  SHOAL_FN void take(const MaskOf<V>& mask, const Point& other) {
    assign(mask, u, other.u);
    assign(mask, elapsed, other.elapsed);
    assign_all<Layout<F>::watched>(mask, w, other.w);
  }
};

template <class V> struct Crossing {
  MaskOf<V> found;
  V from;           ///< A point before it at which the condition is false.
  V at;             ///< The first point at which it is true.
  MaskOf<V> grazed; ///< The condition stayed true, though its event function fell and rose again.
};

/// A value that a watched quantity passes on its way up (1) or down (-1).
template <class V> struct Level {
  V value = V(0), way = V(1);

  [[nodiscard]] SHOAL_FN V above(const V& w) const { return (w - value) * way; }
};

template <class F, class V> struct DenseOutput {
  using L = Layout<F>;
  using Mask = MaskOf<V>;
  using At = Point<F, V>;

  Integrator<F, V> in;
  Span<V> span;
  typename F::Method::template Stepper<F::states, V>::Dense state;

  SHOAL_FN DenseOutput(const Integrator<F, V>& integrator, Step<F, V>& step) : in(integrator), span(step.span) {
    step.stepper.interpolate(integrator, step.span, integrator.state(), step.x1(), state);
  }

  [[nodiscard]] SHOAL_FN V elapsed(const V& u) const {
    const V inside = fma(u, span.length, span.s0);
    return select(u == V(1), snapped(inside, span.s1), lesser(inside, span.s1));
  }
  [[nodiscard]] SHOAL_FN V fraction(const V& elapsed) const {
    return lesser(greater((elapsed - span.s0) / span.length, V(0)), V(1));
  }

  SHOAL_RARE_FN void look(const V& u, At& point) const {
    Array<V, F::states> x;
    Array<V, F::states> dx;
    point.u = u;
    point.elapsed = elapsed(u);
    if constexpr (L::watched > 0) {
      const V t = in.time(point.elapsed);
      state(u, x);
      in(t, x, dx);
      if constexpr (F::Method::stiff) state.filter_rate(u, span.h, dx);
      in.watch(t, x, dx, point.w);
    }
  }

  /// Finds, just past it, where `w[truth]` passes the level between `a` and `b`. So does `w[guide]`, which
  /// steers the search: false position with the Illinois rule, and bisection if that stalls.
  SHOAL_RARE_FN void locate(int truth, int guide, RealOf<V> tolerance, Mask open, const At& a, const At& b, At& found,
                            const Level<V>& level = {}) const {
    using P = decltype(primal(a.u));
    const auto height = [&](const At& point, int place) SHOAL_LAMBDA {
      if constexpr (F::Switches::located > 0) return primal(level.above(point.w[place]));
      else return primal(point.w[place]);
    };
    const Mask wanted = open;
    const Mask start = is_set(height(a, truth));
    P low = primal(a.u);
    P high = primal(b.u);
    P at_low = height(a, guide);
    P at_high = height(b, guide);
    P side(0);
    P nudge(tolerance);
    found = b;
    SHOAL_NEVER_UNROLL
    for (int round = 0; round < 300 && any(open); ++round) {
      const P width = high - low;
      P fraction = at_low / (at_low - at_high);
      if (round >= 12 && round % 2 == 0) fraction = P(0.5);
      assign(!(fraction >= P(0) && fraction <= P(1)), fraction, P(0.5));
      // Keeping clear of the ends makes the last guess land beyond the root, which closes the bracket.
      // The distance grows while the guide is flat from rounding.
      const P clearance = lesser(nudge * high, width * P(0.5));
      const P guess = fma(fraction, width, low);
      const P trial = lesser(greater(guess, low + clearance), high - clearance);
      assign(trial != guess, nudge, lesser(nudge * P(4), P(1)));

      At point;
      look(V(trial), point);
      const Mask past = open && (is_set(height(point, truth)) != start);
      const Mask before = open && !past;
      found.take(past, point);
      assign(past && side > P(0), at_low, at_low * P(0.5));
      assign(before && side < P(0), at_high, at_high * P(0.5));
      side = select(past, P(1), P(-1));
      assign(past, high, trial);
      assign(past, at_high, height(point, guide));
      assign(before, low, trial);
      assign(before, at_low, height(point, guide));
      open = open && high - low > lesser(nudge, P(256 * tolerance)) * high;
    }
    if constexpr (is_dual<V>) follow_root(guide, wanted, found);
  }

  /// Gives the root its derivative by the implicit function theorem: the guide must stay zero there.
  /// A guide that stands still has no such root.
  SHOAL_FN void follow_root(int guide, const Mask& mask, At& root) const {
    if (!any(mask)) return;
    using P = decltype(primal(root.u));
    const P u = root.u.value;
    At still;
    At moving;
    look(V(u), still);
    look(V::with(u, [](int) SHOAL_LAMBDA { return P(1); }), moving);
    const V shifted = V::with(u, [&](int k) SHOAL_LAMBDA {
      const P slope = still.w[guide].tangent[k] - moving.w[guide].tangent[k];
      return select(slope != P(0), still.w[guide].tangent[k] / slope, P(0));
    });
    look(shifted, moving);
    root.take(mask, moving);
  }

  /// Where the rate `w[rate]` changes sign. The value there hardly depends on the exact place.
  SHOAL_FN void locate_turn(int rate, const Mask& mask, const At& a, const At& b, At& found) const {
    locate(rate, rate, sizeof(RealOf<V>) == sizeof(double) ? RealOf<V>(1e-11) : RealOf<V>(1e-5), mask, a, b, found);
  }

  /// Whether the rate `w[rate]` rises along the run, which may go backward in time.
  [[nodiscard]] SHOAL_FN Mask climbs(const At& point, int rate) const {
    return point.w[rate] * V(in.settings().direction) > V(0);
  }

  /// Whether condition `j` turns true between `a` and `b`, and if `exactly`, where. An event function
  /// that turns round in between is inspected there, so a condition that flips twice in one step is not missed.
  [[nodiscard]] SHOAL_FN Crossing<V> crossing(int j, const Mask& mask, const Mask& exactly, const At& from,
                                              const At& to) const {
    const int truth = L::truth(j);
    const int rate = L::event_function(j) + 1;
    const Mask was = is_set(from.w[truth]);
    const Mask turns = is_set(from.w[rate]) != is_set(to.w[rate]);
    if (!any(mask && (turns || (was != is_set(to.w[truth]))))) return {no_lane<V>(), from.u, to.u, no_lane<V>()};
    At a = from;
    At b = to;
    const Mask hidden = mask && turns && !(was != is_set(b.w[truth])) && (was != climbs(a, rate));
    At point;
    Mask grazed = no_lane<V>();
    if (any(hidden)) {
      locate_turn(rate, hidden, a, b, point);
      a.take(hidden && was, point);
      b.take(hidden && !was, point);
      grazed = hidden && was && is_set(point.w[truth]);
    }
    const Mask found = mask && !is_set(a.w[truth]) && is_set(b.w[truth]);
    if (!any(found && exactly)) return {found, a.u, b.u, grazed};
    locate(truth, L::event_function(j), 2 * epsilon<V>, found && exactly, a, b, point);
    return {found, a.u, point.u, grazed};
  }
};

/// A part of a step within which the state moves smoothly.
template <class F, class V> struct Subinterval {
  const DenseOutput<F, V>& dense;
  MaskOf<V> mask; ///< The members that pass through it.
  MaskOf<V> last; ///< Those of them whose step ends with it.
  const Point<F, V>&a, &b;
};

} // namespace shoal::kernel
