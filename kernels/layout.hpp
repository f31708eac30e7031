// What a model's functor provides, and where a member in flight keeps its numbers.
//
// A member is one flat array of words of its number type. Refilling a SIMD lane and parking a GPU thread
// are then plain copies, whatever the stepper, events and measures.
#pragma once

#include <shoal/kernels/job.hpp>
#include <shoal/kernels/math/dual.hpp>
#include <shoal/kernels/math/random.hpp>

namespace shoal::kernel {

/// A functor derives from this and hides what differs. Its functions take the uniform constants `u` and the
/// member's own constants `c`; `docs/architecture.md` lists them.
struct FunctorDefaults {
  static constexpr int inputs = 0;     ///< Varied between members.
  static constexpr int constants = 0;  ///< Kept per member.
  static constexpr int signals = 0;    ///< Watched for extremes: a value and its rate each.
  static constexpr int conditions = 0; ///< Watched for turning true: a margin, its rate and the truth each.
  static constexpr int integrands = 0;
  static constexpr int outputs = 0; ///< The measures reported.
  static constexpr int traced = 0;  ///< The formulas saved with the states.
  static constexpr bool is_map = false;
  static constexpr bool autonomous = false;
  static constexpr bool stays_broken = true; ///< A state that is not finite never becomes finite again.
  static constexpr bool random = false;      ///< The events or the map draw random numbers.
  static constexpr bool random_rates = false;
  static constexpr bool saves = false;
  static constexpr bool derivatives = false;
  /// The signals are polynomials along a flow, so between their turns they need no sampling.
  static constexpr bool smooth_signals = false;
  static constexpr bool sweeps = false; ///< A measure needs the inside of every step.
  static constexpr bool timed = false;  ///< There is an `at` or `every` event.
  static constexpr bool traps = false;
  static constexpr bool draws = false;       ///< Members leave their paths on the canvas.
  static constexpr int across = -1, up = -1; ///< The states drawn; -1 is time.
  static constexpr Shade shade = Shade::none;
  using Events = List<>;
  using Measures = List<>;
};

template <class F> struct Layout {
  static constexpr bool adaptive = F::Method::errors > 0;
  static constexpr bool has_events = F::Events::size > 0;
  static constexpr bool has_measures = F::Measures::size > 0;
  /// All members of a pack step together, and the clock is one integer outside the words.
  static constexpr bool in_step = !adaptive && !has_events;
  static constexpr bool observed = has_events || has_measures || F::saves || (F::draws && adaptive);
  /// The slope at a step's end is kept as the next step's first.
  static constexpr bool keeps_slope = !F::is_map && (adaptive || observed);

  /// A step that stirs nothing leaves the accumulators as they are.
  static constexpr bool coasts = !F::is_map && !F::sweeps && (F::signals == 0 || F::smooth_signals);
  static constexpr int watched = 2 * F::signals + 3 * F::conditions;
  static SHOAL_FN constexpr int signal(int j) { return 2 * j; }
  static SHOAL_FN constexpr int margin(int j) { return 2 * F::signals + 3 * j; }
  static SHOAL_FN constexpr int truth(int j) { return margin(j) + 2; }

  static constexpr int state = 0;
  static constexpr int constants = state + F::states;
  static constexpr int status = constants + F::constants;
  static constexpr int slope = status + 1;
  static constexpr int watch = slope + (keeps_slope ? F::states : 0);
  static constexpr int pen = watch + watched;
  static constexpr int clock = pen + (F::draws ? 4 : 0);
  static constexpr int draws = clock + (in_step ? 0 : 3 + Counter::words);
  static constexpr int saved = draws + (F::random_rates ? Counter::words : 0); ///< How many, and when the next.
  static constexpr int measuring = saved + (F::saves ? 2 : 0);
  static constexpr int measures = measuring + (has_measures ? 1 : 0);
  static constexpr int burst = measures + F::Measures::words; ///< Events in a row that took next to no time.
  static constexpr int events = burst + (has_events ? 1 : 0);
  static constexpr int words = events + F::Events::words;
};

/// Who is in each lane.
template <class V> struct Occupants {
  static constexpr int nobody = -1;
  int slot[Traits<V>::lanes]; ///< The position in the chunk.
  u32 key[2][Traits<V>::lanes];
};

/// The random numbers of one firing of an event, or of one step of a map.
template <class V> struct Draws {
  const Occupants<V>& who;
  const V* count;
  u32 stream;

  SHOAL_FN V operator()(u32 site) const {
    const auto low_word = primal(count[0]);
    const auto high_word = primal(count[1]);
    auto drawn = low_word;
    for (int i = 0; i < Traits<V>::lanes; ++i) {
      u32 low = static_cast<u32>(static_cast<int>(lane(low_word, i))) | site << 22;
      u32 high = static_cast<u32>(static_cast<int>(lane(high_word, i))) | stream << 24;
      threefry(who.key[0][i], who.key[1][i], low, high);
      set_lane(drawn, i, unit_interval<RealOf<V>>(high, low));
    }
    return V(drawn);
  }
};

/// The members of one pack or thread in flight, and the functor bound to them.
template <class F, class V> struct Flight {
  using Functor = F;
  using L = Layout<F>;
  using Real = RealOf<V>;
  static constexpr bool autonomous = F::autonomous;

  const Job& job;
  V* m;
  const Occupants<V>& who;

  [[nodiscard]] SHOAL_FN const Settings<Real>& settings() const { return job.template settings<Real>(); }
  [[nodiscard]] SHOAL_FN V time(const V& elapsed) const {
    return fma(V(settings().direction), elapsed, V(settings().start));
  }
  [[nodiscard]] SHOAL_FN MaskOf<V> running() const { return m[L::status] < V(0); }
  SHOAL_FN void end(const MaskOf<V>& mask, int status) const { assign(mask && running(), m[L::status], V(status)); }

  template <class X> SHOAL_FN void operator()(const X& t, const X* x, X* dx) const {
    if constexpr (F::random_rates)
      F::rates(settings().uniform, m + L::constants, t, x, dx, Draws<V>{who, m + L::draws, 0});
    else F::rates(settings().uniform, m + L::constants, t, x, dx);
  }

  SHOAL_FN void subtract_jacobian(const V& t, const V* x, V (*matrix)[F::states], V* by_time) const {
    F::subtract_jacobian(settings().uniform, m + L::constants, t, x, matrix, by_time);
  }

  template <class X> SHOAL_FN void watch(const X& t, const X* x, const X* dx, X* w) const {
    if constexpr (L::watched > 0) F::watch(settings().uniform, m + L::constants, t, x, dx, w);
  }

  /// Brings the kept slope and the watched values up to date with the state.
  SHOAL_RARE_FN void refresh(const V& elapsed) const {
    if constexpr (L::keeps_slope) (*this)(time(elapsed), m + L::state, m + L::slope);
    watch(time(elapsed), m + L::state, m + L::slope, m + L::watch);
  }
};

template <class Number> SHOAL_FN void store(const Job& job, u32 column, u32 slot, const Number& number) {
  job.result(column, slot) = primal(number);
  if constexpr (is_dual<Number>) job.result(job.columns.count() + column, slot) = number.slope;
}

/// Saves one member's state `x`, and the formulas that go with it. `c` are its constants.
template <class F, class Lane>
SHOAL_FN void store_saved(const Job& job, u32 save, u32 slot, const Lane* x, const Lane* c) {
  SHOAL_UNROLL
  for (int j = 0; j < F::states; ++j) store(job, job.columns.saved(save, j), slot, x[j]);
  if constexpr (F::traced > 0) {
    const auto& settings = job.settings<RealOf<Lane>>();
    Lane values[F::traced];
    F::trace(settings.uniform, c,
             Lane(fma(settings.direction, job.table<RealOf<Lane>>(job.save_times)[save], settings.start)), x, values);
    for (int j = 0; j < F::traced; ++j) store(job, job.columns.saved(save, F::states + j), slot, values[j]);
  }
}

} // namespace shoal::kernel
