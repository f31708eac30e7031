// Draws members' paths while they are solved: a dot for every pixel of length, wherever the steps fall.
#pragma once

#include <shoal/kernels/interpolant.hpp>
#include <shoal/kernels/layout.hpp>

namespace shoal::kernel {

template <class F, class V> struct Pen {
  using L = Layout<F>;
  using Mask = MaskOf<V>;
  using Real = RealOf<V>;
  static constexpr int lanes = Traits<V>::lanes;
  /// The place of the last dot, and what a dot adds to a cell: nothing in a lane without a member.
  enum : unsigned char { last_x, last_y, ink };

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
  static SHOAL_FN void dip(const Job& job, V* m, int i, const double* start) {
    const double x = coordinate<0>(job.wide.frame, 0.0, start);
    const double y = coordinate<1>(job.wide.frame, 0.0, start);
    const auto patch = [&](double along) SHOAL_LAMBDA { return bit_cast<u64>(floor(along / job.wide.frame.grain) + 0x1.8p52) & 0xFFFFFFFFU; };
    const u64 tone = random_bits(~job.seed, patch(0.84 * x + 0.54 * y) << 32 | patch(0.84 * y - 0.54 * x));
    set_lane(m[L::pen + last_x], i, static_cast<Real>(x));
    set_lane(m[L::pen + last_y], i, static_cast<Real>(y));
    set_lane(m[L::pen + ink], i, static_cast<Real>(tone % 2 == 0 ? 1 : Canvas::second_ink));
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
    else dots(mask && span.s1 > V(flight.settings().after), to, Inks(*this, chord, span.length, span.s1));
  }

  /// A fixed step of a flow, before the member has moved.
  SHOAL_FN void follow(const Mask& mask, const Span<V>& span, const V* x1, const V* start_slope) const {
    const Spot to = place(span.s1, x1);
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
      line(mask, to, chord, share * probe.span.length, probe.elapsed(u),
           [&]() SHOAL_LAMBDA { return L::adaptive ? every_lane<V>() : is_smooth(chord, flight.m + L::slope, share * probe.span.h); });
      from = to;
    }
  }

private:
  [[nodiscard]] SHOAL_FN V& pen(int word) const { return flight.m[L::pen + word]; }

  /// A step that strays far from its first slope has jumped a pole, or is blowing up.
  [[nodiscard]] SHOAL_FN Mask is_smooth(const Spot& chord, const V* slope, const V& h) const {
    const Frame<Real>& frame = flight.settings().frame;
    const Spot expected{F::across < 0 ? chord.x : slope[F::across < 0 ? 0 : F::across] * (h * V(frame.scale[0])), slope[F::up] * (h * V(frame.scale[1]))};
    return (chord - expected).square() < fma(V(0.1), chord.square(), V(2));
  }

  /// What each lane's dots add to a cell.
  struct Inks {
    u32 tone[lanes], shade[lanes];

    SHOAL_FN Inks(const Pen& pen, const Spot& chord, const V& length, const V& elapsed) {
      const Frame<Real>& frame = pen.flight.settings().frame;
      V level = elapsed;
      if constexpr (F::shade == Shade::speed) {
        const Spot moved{F::across < 0 ? V(0) : chord.x * V(1 / frame.scale[0]), chord.y * V(1 / frame.scale[1])};
        level = fma(V(0.5), RoughLog<V>::log2(moved.square()), -RoughLog<V>::log2(length));
      }
      level = lesser(greater(fma(level, V(frame.shade_gain), V(frame.shade_offset)), V(0)), V(Canvas::deepest_shade));
      for (int i = 0; i < lanes; ++i) tone[i] = static_cast<int>(lane(pen.pen(ink), i));
      if constexpr (F::shade != Shade::none)
        for (int i = 0; i < lanes; ++i) shade[i] = static_cast<int>(lane(level, i));
    }

    SHOAL_FN u64 operator[](int i) const { return F::shade == Shade::none ? tone[i] : u64{shade[i]} << 32 | tone[i]; }
  };

  /// The only place that writes to the canvas, and only inside it.
  SHOAL_FN void dots(const Mask& mask, const Spot& spot, const Inks& inks) const {
    const Frame<Real>& frame = flight.settings().frame;
    const Canvas& canvas = flight.job.canvas;
    const Mask inside = mask && spot.x >= V(0) && spot.y >= V(0) && spot.x < V(frame.size[0]) && spot.y < V(frame.size[1]);
    const V x = select(inside, spot.x, V(0));
    const V y = select(inside, spot.y, V(0));
    u32 pixel[lanes];
    for (int i = 0; i < lanes; ++i) pixel[i] = static_cast<int>(lane(y, i)) * canvas.width + static_cast<int>(lane(x, i));

    if constexpr (lanes == 1) {
      if (any(inside)) canvas.share(pixel[0], inks[0]);
    } else {
      u64* __restrict cells = canvas.cells;
      for (u64 rest = lane_bits(inside); rest != 0; rest &= rest - 1) {
        const int i = __builtin_ctzl(rest);
        if (__builtin_expect(Canvas::is_full(cells[pixel[i]] += inks[i]), 0)) {
          canvas.share(pixel[i], cells[pixel[i]]);
          cells[pixel[i]] = 0;
        }
      }
    }
  }

  /// Goes on from the last dot toward `to`. `chord` is the way that the member has come in the time `length`.
  template <class Trust> SHOAL_FN void line(const Mask& mask, const Spot& to, const Spot& chord, const V& length, const V& elapsed, const Trust& trusted) const {
    const Frame<Real>& frame = flight.settings().frame;
    const Spot from{pen(last_x), pen(last_y)};
    const Spot way = to - from;
    const V square = way.square();
    const Mask moved = mask && !(square < V(1));
    if (!any(moved)) return;

    const Real longest = frame.size[0] + frame.size[1];
    const Mask in_sight = greater(from.x, to.x) >= V(0) && greater(from.y, to.y) >= V(0) && lesser(from.x, to.x) < V(frame.size[0]) && lesser(from.y, to.y) < V(frame.size[1]);
    const Mask drawn = moved && in_sight && square < V(longest * longest) && elapsed > V(flight.settings().after) && trusted();
    Spot last = to;
    if (any(drawn)) {
      // A step of Newton's method brings the inverse length to 0.3%, far more cheaply than a root and a division.
      V inverse = RoughLog<V>::exp2(fma(V(-0.5), RoughLog<V>::log2(square), V(-0.066)));
      inverse = inverse * fma(V(-0.5) * square, inverse * inverse, V(1.501));
      const Spot unit{way.x * inverse, way.y * inverse};
      const V count = select(drawn, floor(square * inverse), V(0));
      const Inks inks(*this, chord, length, elapsed);
      SHOAL_NEVER_UNROLL
      for (Real k = 1; any(V(k) <= count); ++k) dots(V(k) <= count, {fma(V(k), unit.x, from.x), fma(V(k), unit.y, from.y)}, inks);
      assign(drawn, last.x, fma(count, unit.x, from.x));
      assign(drawn, last.y, fma(count, unit.y, from.y));
    }
    assign(moved, pen(last_x), last.x);
    assign(moved, pen(last_y), last.y);
  }
};

} // namespace shoal::kernel
