// Plots members' paths on the canvas while they are solved: a dot for every pixel of length, wherever the steps fall.
#pragma once

#include <shoal/kernels/observers/observer.hpp>

namespace shoal::kernel {

/// A place on the canvas, or a way across it, in pixels.
template <class V> struct Pixel {
  V x, y;

  [[nodiscard]] SHOAL_FN Pixel operator-(const Pixel& other) const { return {x - other.x, y - other.y}; }
  [[nodiscard]] SHOAL_FN V square() const { return fma(x, x, y * y); }
};

/// Plots the states `Across` and `Up`, where -1 is the time. `Curved` steps, an adaptive method's, are too long to be
/// plotted as one line. `Jumps` says that the model has events, and `Turns` that an axis is an angle. With `Dots` it
/// plots only the points of a section.
template <int Across, int Up, Shade S, bool Curved, bool Jumps, bool Turns, bool Dots> struct Rasteriser : Observer {
  static constexpr u32 hooks = Hook::on_load | Hook::on_step | Hook::on_subinterval | Hook::on_section |
                               Hook::before_jump | Hook::after_jump | Hook::stop;
  /// The last dot, the member's tone, when it ends, and where it was before a jump.
  enum : unsigned char { last_x, last_y, tone, life, before_x, before_y };
  static constexpr int colour = last_x; ///< Dots need no last one, and may have a shade for each member.
  static constexpr int words = Jumps ? before_y + 1 : life + 1;
  template <class F> static constexpr int scratch = F::states;
  static constexpr Dense dense = Curved && !Dots ? Dense::always : Dense::never;
  static constexpr bool every_step = true;

  /// The patches of one tone lie askew, so that no flow runs along their edges.
  template <class F, class V>
  static SHOAL_FN void on_load(const Integrator<F, V>& in, int i, u64 member, In<double> start) {
    using Real = RealOf<V>;
    const Job& job = in.job;
    const Pixel<double> at = place<double>(job.wide.frame, 0.0, start);
    const auto patch = [&](double along) SHOAL_LAMBDA {
      return bit_cast<u64>(floor(along / job.wide.frame.grain) + 0x1.8p52) & 0xFFFFFFFFU;
    };
    const u64 bits = random_bits(~job.seed, patch(0.84 * at.x + 0.54 * at.y) << 32 | patch(0.84 * at.y - 0.54 * at.x));
    set_lane(own(in)[last_x], i, static_cast<Real>(at.x));
    set_lane(own(in)[last_y], i, static_cast<Real>(at.y));
    set_lane(own(in)[tone], i, static_cast<Real>(static_cast<int>(bits % 2)));
    if constexpr (S == Shade::member)
      set_lane(own(in)[colour], i,
               static_cast<Real>(static_cast<int>(random_bits(job.seed, ~member) % Canvas::deepest_shade)));
    // Neighbours end together, which keeps their lanes busy. Golden ratios spread the times evenly.
    const double draw = unit_interval(member / 32 * 0x9E3779B97F4A7C15ULL);
    const double shortest = job.wide.frame.shortest_life;
    set_lane(own(in)[life], i,
             static_cast<Real>(job.wide.span * (shortest < 1 ? fma(draw * draw * draw, 1 - shortest, shortest) : 2)));
  }

  /// A map gets a dot, or against time a line. A short way of a flow waits for up to four steps, since a line costs as
  /// much to begin as a dozen dots.
  template <class F, class V> static SHOAL_FN void on_step(const Integrator<F, V>& in, Step<F, V>& step) {
    if constexpr (Dots) return;
    const Span<V>& span = step.span;
    const Pixel<V> to = place(in, span.s1, step.x1());
    MaskOf<V> mask = step.mask();
    if (!F::is_map && step.number % 4 != 0 && step.number != in.job.steps)
      mask = mask && !((to - Pixel<V>{own(in)[last_x], own(in)[last_y]}).square() < V(12 * 12));
    if (!any(mask)) return;
    const Pixel<V> chord = to - place(in, span.s0, in.state());
    if constexpr (F::is_map && Across >= 0) plot_point(in, mask, to, span.s1, shade(in, chord, span.length, span.s1));
    else
      plot_line(in, mask, to, chord, span.length, span.s1, [&]() SHOAL_LAMBDA {
        return F::is_map ? every_lane<V>() : is_smooth(in, chord, step.stepper.start_rate(), span.h);
      });
  }

  template <class F, class V>
  static SHOAL_FN void on_section(const Integrator<F, V>& in, const MaskOf<V>& mask, const V& elapsed, In<V> x) {
    plot_point(in, mask, place(in, elapsed, x), elapsed, shade(in, {V(1), V(1)}, V(1), elapsed));
  }

  /// Plots the whole step once its end is known.
  template <class F, class V>
  static SHOAL_FN void on_subinterval(const Integrator<F, V>& in, const Subinterval<F, V>& subinterval) {
    if (Dots || !any(subinterval.last)) return;
    const DenseOutput<F, V>& output = subinterval.dense;
    constexpr int pieces = Curved ? 2 * F::Method::order : 1;
    const V fraction = subinterval.b.u * V(1.0 / pieces);
    Pixel<V> from = place(in, output.span.s0, output.state.x0);
    SHOAL_NEVER_UNROLL
    for (int piece = 1; piece <= pieces; ++piece) {
      Array<V, F::states> x;
      const V u = fraction * V(piece);
      output.state(u, x);
      const Pixel<V> to = place(in, output.elapsed(u), x);
      const Pixel<V> chord = to - from;
      plot_line(in, subinterval.last, to, chord, fraction * output.span.length, output.elapsed(u), [&]() SHOAL_LAMBDA {
        return Curved ? every_lane<V>() : is_smooth(in, chord, in.rate(), fraction * output.span.h);
      });
      from = to;
    }
  }

  // The last dot moves along with an event's jump, which is not part of the path.

  template <class F, class V> static SHOAL_FN void before_jump(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    if constexpr (Jumps) {
      const Pixel<V> at = place(in, jump.elapsed, in.state());
      own(in)[before_x] = at.x;
      own(in)[before_y] = at.y;
    }
  }

  template <class F, class V> static SHOAL_FN void after_jump(const Integrator<F, V>& in, const Jump<F, V>& jump) {
    if constexpr (Jumps && S != Shade::member) {
      if (!jump.by_events) return;
      const Pixel<V> way = place(in, jump.elapsed, in.state()) - Pixel<V>{own(in)[before_x], own(in)[before_y]};
      assign(jump.mask, own(in)[last_x], own(in)[last_x] + way.x);
      assign(jump.mask, own(in)[last_y], own(in)[last_y] + way.y);
    }
  }

  /// Ends the members whose time is up.
  template <class F, class V> static SHOAL_FN void stop(const Integrator<F, V>& in, const Step<F, V>& step) {
    if (step.number % 4 != 0) return;
    if (const MaskOf<V> old = Layout<F>::Controller::now(in, step) > own(in)[life]; any(old)) in.end(old, ok);
  }

private:
  template <class F, class V> static SHOAL_FN V* own(const Integrator<F, V>& in) { return words_of<Rasteriser>(in); }

  template <class X> static SHOAL_FN Pixel<X> place(const Frame<RealOf<X>>& frame, const X& elapsed, In<X> x) {
    return {((Across < 0 ? elapsed : x[Across < 0 ? 0 : Across]) - X(frame.origin[0])) * X(frame.scale[0]),
            (x[Up] - X(frame.origin[1])) * X(frame.scale[1])};
  }
  template <class F, class V> static SHOAL_FN Pixel<V> place(const Integrator<F, V>& in, const V& elapsed, In<V> x) {
    return place<V>(in.settings().frame, elapsed, x);
  }

  /// A step that strays far from its first rate has jumped a pole, or is blowing up.
  template <class F, class V>
  static SHOAL_FN MaskOf<V> is_smooth(const Integrator<F, V>& in, const Pixel<V>& chord, In<V> rate, const V& h) {
    const auto& frame = in.settings().frame;
    const Pixel<V> expected{Across < 0 ? chord.x : rate[Across < 0 ? 0 : Across] * (h * V(frame.scale[0])),
                            rate[Up] * (h * V(frame.scale[1]))};
    return (chord - expected).square() < fma(V(0.1), chord.square(), V(2));
  }

  template <class F, class V>
  static SHOAL_FN V shade(const Integrator<F, V>& in, const Pixel<V>& chord, const V& length, const V& elapsed) {
    const auto& frame = in.settings().frame;
    if constexpr (S == Shade::member) return own(in)[colour];
    V level = elapsed;
    if constexpr (S == Shade::speed) {
      const Pixel<V> moved{Across < 0 ? V(0) : chord.x * V(1 / frame.scale[0]), chord.y * V(1 / frame.scale[1])};
      level = fma(V(0.5), RoughLog<V>::log2(moved.square()), -RoughLog<V>::log2(length));
    }
    return lesser(greater(fma(level, V(frame.shade_gain), V(frame.shade_offset)), V(0)), V(Canvas::deepest_shade));
  }

  template <class F, class V>
  static SHOAL_FN MaskOf<V> in_sight(const Integrator<F, V>& in, const Pixel<V>& a, const Pixel<V>& b) {
    const auto& frame = in.settings().frame;
    return greater(a.x, b.x) >= V(0) && greater(a.y, b.y) >= V(0) && lesser(a.x, b.x) < V(frame.size[0]) &&
           lesser(a.y, b.y) < V(frame.size[1]);
  }

  /// The whole turns by which a place lies beyond the one that is shown.
  template <class F, class V> static SHOAL_FN Pixel<V> turns_of(const Integrator<F, V>& in, const Pixel<V>& at) {
    const auto& frame = in.settings().frame;
    const auto along = [&](int axis, const V& value) SHOAL_LAMBDA {
      return frame.turn[axis] > 0
                 ? floor((value - V(frame.turn_start[axis])) * V(1 / frame.turn[axis])) * V(frame.turn[axis])
                 : V(0);
    };
    return {along(0, at.x), along(1, at.y)};
  }

  template <class F, class V>
  static SHOAL_FN void plot_point(const Integrator<F, V>& in, const MaskOf<V>& mask, Pixel<V> at, const V& elapsed,
                                  const V& level) {
    if constexpr (Turns) at = at - turns_of(in, at);
    plot_dots(in, mask && elapsed > V(in.settings().after) && in_sight(in, at, at), at, {V(0), V(0)}, V(1), level);
  }

  /// `count` dots, each a `unit` beyond the last.
  template <class F, class V>
  static SHOAL_FN void plot_dots(const Integrator<F, V>& in, const MaskOf<V>& mask, const Pixel<V>& from,
                                 const Pixel<V>& unit, const V& count, const V& level) {
    const Canvas canvas = in.job.canvas;
    for (u64 rest = lane_bits(mask); rest != 0; rest &= rest - 1) {
      const int i = first_lane(rest);
      if (in.lanes.slot[i] == Lanes<V>::empty) continue;
      const auto fixed = [&](const V& pixels)
                             SHOAL_LAMBDA { return static_cast<long>(lane(pixels, i) * RealOf<V>(0x1p32)); };
      const auto whole = [&](const V& number) SHOAL_LAMBDA { return static_cast<int>(lane(number, i)); };
      const long dx = fixed(unit.x);
      const long dy = fixed(unit.y);
      const int its_tone = whole(own(in)[tone]);
      const int its_shade = whole(level);
      long x = fixed(from.x);
      long y = fixed(from.y);
      SHOAL_NEVER_UNROLL
      for (int left = whole(count); left > 0; --left)
        canvas.dot<S != Shade::none, (Traits<V>::lanes > 1)>(x += dx, y += dy, its_tone, its_shade);
    }
  }

  /// Goes on from the last dot toward `to`. `chord` is the way that the member has come in the time `length`.
  template <class F, class V, class Trust>
  static SHOAL_FN void plot_line(const Integrator<F, V>& in, const MaskOf<V>& mask, const Pixel<V>& to,
                                 const Pixel<V>& chord, const V& length, const V& elapsed, const Trust& trusted) {
    const Pixel<V> from{own(in)[last_x], own(in)[last_y]};
    const Pixel<V> way = to - from;
    const V square = way.square();
    const MaskOf<V> moved = mask && !(square < V(1));
    if (!any(moved)) return;

    const RealOf<V> longest = in.settings().frame.size[0] + in.settings().frame.size[1];
    Pixel<V> last = to;
    Pixel<V> turns{V(0), V(0)};
    if constexpr (Turns) turns = turns_of(in, from);
    const Pixel<V> start = Turns ? from - turns : from;
    if (MaskOf<V> plotted = moved && elapsed > V(in.settings().after) && in_sight(in, start, Turns ? to - turns : to);
        any(plotted)) {
      plotted = plotted && square < V(longest * longest) && trusted();
      const V distance = sqrt(square);
      const V inverse = V(1) / distance;
      const Pixel<V> unit{way.x * inverse, way.y * inverse};
      const V count = floor(distance);
      plot_dots(in, plotted, start, unit, count, shade(in, chord, length, elapsed));
      if constexpr (Turns) {
        // A line that leaves on one side comes back on the other.
        const Pixel<V> next = turns_of(in, to);
        plot_dots(in, plotted && (next.x != turns.x || next.y != turns.y), from - next, unit, count,
                  shade(in, chord, length, elapsed));
      }
      assign(plotted, last.x, fma(count, unit.x, from.x));
      assign(plotted, last.y, fma(count, unit.y, from.y));
    }
    assign(moved, own(in)[last_x], last.x);
    assign(moved, own(in)[last_y], last.y);
  }
};

} // namespace shoal::kernel
