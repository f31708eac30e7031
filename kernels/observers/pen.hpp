// Draws members' paths while they are solved: a dot for every pixel of length, wherever the steps fall.
#pragma once

#include <shoal/kernels/layout.hpp>
#include <shoal/kernels/steppers/interpolant.hpp>

namespace shoal::kernel {

template <class F, class V> struct Pen {
  using L = Layout<F>;
  using Mask = MaskOf<V>;
  using Real = RealOf<V>;
  static constexpr int lanes = Traits<V>::lanes;
  /// The place of the last dot; the tone, which is negative in a lane without a member; and when to end.
  enum : unsigned char { last_x, last_y, tone, life };

  struct Spot {
    V x, y;
    [[nodiscard]] SHOAL_FN Spot operator-(const Spot& other) const { return {x - other.x, y - other.y}; }
    [[nodiscard]] SHOAL_FN V square() const { return fma(x, x, y * y); }
  };

  const Flight<F, V>& flight;

  template <int A, class X> static SHOAL_FN X coordinate(const Frame<RealOf<X>>& frame, const X& elapsed, const X* x) {
    constexpr int state = A == 0 ? F::across : F::up;
    return ((state < 0 ? elapsed : x[state < 0 ? 0 : state]) - X(frame.origin[A])) * X(frame.scale[A]);
  }

  /// Readies lane `i`. The patches of one tone lie askew, so that no flow runs along their edges.
  static SHOAL_FN void dip(const Job& job, V* m, int i, u64 member, const double* start) {
    const double x = coordinate<0>(job.wide.frame, 0.0, start);
    const double y = coordinate<1>(job.wide.frame, 0.0, start);
    const auto patch = [&](double along) SHOAL_LAMBDA {
      return bit_cast<u64>(floor(along / job.wide.frame.grain) + 0x1.8p52) & 0xFFFFFFFFU;
    };
    const u64 bits = random_bits(~job.seed, patch(0.84 * x + 0.54 * y) << 32 | patch(0.84 * y - 0.54 * x));
    set_lane(m[L::pen + last_x], i, static_cast<Real>(x));
    set_lane(m[L::pen + last_y], i, static_cast<Real>(y));
    set_lane(m[L::pen + tone], i, static_cast<Real>(static_cast<int>(bits % 2)));
    // Neighbours end together, which keeps their lanes busy. Golden ratios spread the times evenly.
    const double draw = unit_interval(member / 32 * 0x9E3779B97F4A7C15ULL);
    const double shortest = job.wide.frame.shortest_life;
    set_lane(m[L::pen + life], i,
             static_cast<Real>(job.wide.span * (shortest < 1 ? fma(draw * draw * draw, 1 - shortest, shortest) : 2)));
  }

  /// Ends the members whose time is up, and returns whether there were any.
  [[nodiscard]] SHOAL_FN bool retire(const V& elapsed) const {
    const Mask old = elapsed > pen(life);
    if (!any(old)) return false;
    flight.end(old, ok);
    return true;
  }

  [[nodiscard]] SHOAL_FN Spot place(const V& elapsed, const V* x) const {
    return {coordinate<0>(flight.settings().frame, elapsed, x), coordinate<1>(flight.settings().frame, elapsed, x)};
  }

  /// Moves along with an event's jump, which is not part of the path.
  SHOAL_FN void lift(const Mask& mask, const V& elapsed, const Spot& before) const {
    const Spot jump = place(elapsed, flight.m + L::state) - before;
    assign(mask, pen(last_x), pen(last_x) + jump.x);
    assign(mask, pen(last_y), pen(last_y) + jump.y);
  }

  /// A step of a map: a dot, or against time a line.
  SHOAL_FN void hop(const Mask& mask, const Span<V>& span, const V* x1) const {
    const Spot to = place(span.s1, x1);
    const Spot chord = to - place(span.s0, flight.m + L::state);
    if constexpr (F::across < 0) line(mask, to, chord, span.length, span.s1, [] { return every_lane<V>(); });
    else
      dots(mask && span.s1 > V(flight.settings().after) && in_sight(to, to), to, {V(0), V(0)}, V(1),
           shade(chord, span.length, span.s1));
  }

  /// A fixed step of a flow, before the member has moved. Unless it is `due`, a short way waits for the next
  /// steps: a line costs as much to begin as a dozen dots.
  SHOAL_FN void follow(Mask mask, const Span<V>& span, const V* x1, const V* start_slope, bool due) const {
    const Spot to = place(span.s1, x1);
    if (!due) mask = mask && !((to - Spot{pen(last_x), pen(last_y)}).square() < V(12 * 12));
    if (!any(mask)) return;
    const Spot chord = to - place(span.s0, flight.m + L::state);
    line(mask, to, chord, span.length, span.s1, [&]() SHOAL_LAMBDA { return is_smooth(chord, start_slope, span.h); });
  }

  /// A step of a flow up to its share `end`. An adaptive one may be long and curved.
  template <class Probe> SHOAL_FN void trace(const Mask& mask, const Probe& probe, const V& end) const {
    constexpr int pieces = L::adaptive ? 2 * F::Method::order : 1;
    const V share = end * V(1.0 / pieces);
    Spot from = place(probe.span.s0, probe.state.x0);
    SHOAL_NEVER_UNROLL
    for (int piece = 1; piece <= pieces; ++piece) {
      V x[F::states];
      const V u = share * V(piece);
      probe.state(u, x);
      const Spot to = place(probe.elapsed(u), x);
      const Spot chord = to - from;
      line(mask, to, chord, share * probe.span.length, probe.elapsed(u), [&]() SHOAL_LAMBDA {
        return L::adaptive ? every_lane<V>() : is_smooth(chord, flight.m + L::slope, share * probe.span.h);
      });
      from = to;
    }
  }

private:
  [[nodiscard]] SHOAL_FN V& pen(int word) const { return flight.m[L::pen + word]; }

  /// A step that strays far from its first slope has jumped a pole, or is blowing up.
  [[nodiscard]] SHOAL_FN Mask is_smooth(const Spot& chord, const V* slope, const V& h) const {
    const Frame<Real>& frame = flight.settings().frame;
    const Spot expected{F::across < 0 ? chord.x : slope[F::across < 0 ? 0 : F::across] * (h * V(frame.scale[0])),
                        slope[F::up] * (h * V(frame.scale[1]))};
    return (chord - expected).square() < fma(V(0.1), chord.square(), V(2));
  }

  [[nodiscard]] SHOAL_FN V shade(const Spot& chord, const V& length, const V& elapsed) const {
    const Frame<Real>& frame = flight.settings().frame;
    V level = elapsed;
    if constexpr (F::shade == Shade::speed) {
      const Spot moved{F::across < 0 ? V(0) : chord.x * V(1 / frame.scale[0]), chord.y * V(1 / frame.scale[1])};
      level = fma(V(0.5), RoughLog<V>::log2(moved.square()), -RoughLog<V>::log2(length));
    }
    return lesser(greater(fma(level, V(frame.shade_gain), V(frame.shade_offset)), V(0)), V(Canvas::deepest_shade));
  }

  [[nodiscard]] SHOAL_FN Mask in_sight(const Spot& a, const Spot& b) const {
    const Frame<Real>& frame = flight.settings().frame;
    return greater(a.x, b.x) >= V(0) && greater(a.y, b.y) >= V(0) && lesser(a.x, b.x) < V(frame.size[0]) &&
           lesser(a.y, b.y) < V(frame.size[1]);
  }

  /// `count` dots, each a `unit` beyond the last.
  SHOAL_FN void dots(const Mask& mask, const Spot& from, const Spot& unit, const V& count, const V& level) const {
    const Canvas canvas = flight.job.canvas;
    for (u64 rest = lane_bits(mask && pen(tone) >= V(0)); rest != 0; rest &= rest - 1) {
      const int i = first_lane(rest);
      const auto fixed = [&](const V& pixels)
                             SHOAL_LAMBDA { return static_cast<long>(lane(pixels, i) * Real(0x1p32)); };
      const auto whole = [&](const V& number) SHOAL_LAMBDA { return static_cast<int>(lane(number, i)); };
      const long dx = fixed(unit.x);
      const long dy = fixed(unit.y);
      const int its_tone = whole(pen(tone));
      const int its_shade = whole(level);
      long x = fixed(from.x);
      long y = fixed(from.y);
      SHOAL_NEVER_UNROLL
      for (int left = whole(count); left > 0; --left)
        canvas.dot<F::shade != Shade::none, (lanes > 1)>(x += dx, y += dy, its_tone, its_shade);
    }
  }

  /// Goes on from the last dot toward `to`. `chord` is the way that the member has come in the time `length`.
  template <class Trust>
  SHOAL_FN void line(const Mask& mask, const Spot& to, const Spot& chord, const V& length, const V& elapsed,
                     const Trust& trusted) const {
    const Spot from{pen(last_x), pen(last_y)};
    const Spot way = to - from;
    const V square = way.square();
    const Mask moved = mask && !(square < V(1));
    if (!any(moved)) return;

    const Real longest = flight.settings().frame.size[0] + flight.settings().frame.size[1];
    Spot last = to;
    if (Mask drawn = moved && elapsed > V(flight.settings().after) && in_sight(from, to); any(drawn)) {
      drawn = drawn && square < V(longest * longest) && trusted();
      const V distance = sqrt(square);
      const V inverse = V(1) / distance;
      const Spot unit{way.x * inverse, way.y * inverse};
      const V count = floor(distance);
      dots(drawn, from, unit, count, shade(chord, length, elapsed));
      assign(drawn, last.x, fma(count, unit.x, from.x));
      assign(drawn, last.y, fma(count, unit.y, from.y));
    }
    assign(moved, pen(last_x), last.x);
    assign(moved, pen(last_y), last.y);
  }
};

} // namespace shoal::kernel
