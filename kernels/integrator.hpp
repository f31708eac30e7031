// The integrator's state: what a model's functor provides, and where a running member keeps its numbers.
//
// A member is a flat run of numbers: a few vectors as long as the state, its constants, then single words.
// Refilling a SIMD lane and suspending a GPU thread are plain copies, whatever the method, the events and the
// observers.
#pragma once

#include <shoal/kernels/filippov.hpp>
#include <shoal/kernels/job.hpp>
#include <shoal/kernels/math/dual_solver.hpp>
#include <shoal/kernels/math/random.hpp>
#include <shoal/kernels/steppers/stepper.hpp>

namespace shoal::kernel {

/// Which steps an observer needs dense output for.
enum class Dense : unsigned char { never, sometimes, always };

/// The observers of a run, and what they need between them. `observers/observer.hpp` explains each item.
template <class... Items> struct Observers : List<Items...> {
  static constexpr int vectors = (0 + ... + Items::vectors);
  template <class F> static constexpr int scratch = (0 + ... + Items::template scratch<F>);
  static constexpr bool sometimes_dense = (false || ... || (Items::dense != Dense::never));
  static constexpr bool always_dense = (false || ... || (Items::dense == Dense::always));
  static constexpr bool every_step = always_dense || (false || ... || Items::every_step);
  static constexpr bool short_subintervals = (false || ... || Items::short_subintervals);

  template <class Item> static SHOAL_FN constexpr int vectors_before() {
    return List<Items...>::template sum_before<Item>(Items::vectors...);
  }
};

struct LimiterHook {
  enum : unsigned char { limit_stop = 1, limit_length = 2, review = 4, rescue = 8 };
};

/// The step limiters of a run, and what they do between them. `control/limiter.hpp` explains each item.
template <class... Items> struct Limiters : List<Items...> {
  static constexpr u32 hooks = (0U | ... | Items::hooks);
  static constexpr bool has_stops = (hooks & LimiterHook::limit_stop) != 0;
  static constexpr bool has_lengths = (hooks & LimiterHook::limit_length) != 0;
  static constexpr bool rescues = (hooks & LimiterHook::rescue) != 0;
};

enum class Trigger : unsigned char { when, once, at, every, due };

/// What the functor's `event(j)` tells of one; see `control/events.hpp`.
struct Event {
  // A timed event keeps the time at which it is `due`. Any other keeps whether it left its member `touching`
  // the boundary, with the condition true and about to turn false.
  static constexpr int count = 0, due = Counter::words, touching = due, words = due + 1;

  Trigger trigger;
  int source;    ///< A watched condition, or for a timed event the member's constant that holds its time or period.
  int ends_with; ///< The status that it gives its member, unless that is `ok`.
  bool acts;
  bool scheduled; ///< The functor's `reschedule` gives its later times.
  bool initially; ///< A condition that holds at the start fires then.

  [[nodiscard]] SHOAL_FN bool is_timed() const { return trigger >= Trigger::at; }
  template <class V> [[nodiscard]] SHOAL_FN MaskOf<V> armed(const V* e) const {
    return trigger == Trigger::once ? e[count] == V(0) : every_lane<V>();
  }
};

/// Of `Size` events, so many are `Timed`, and so many may fire `Initially`.
template <int Size, int Timed, int Initially> struct Events {
  static constexpr int size = Size, words = Size * Event::words;
  static constexpr bool timed = Timed > 0, watched = Timed < Size, initially = Initially > 0;
};

/// The switches of a flow; see `control/switches.hpp`. Of `Size` in all, the first `Located` are watched, and the
/// first `Sliding` of those can slide. They nest `Depth` deep. Their modes are the member's first constants.
template <int Sliding, int Located, int Size, int Depth> struct Switches {
  static constexpr int sliding = Sliding, located = Located, size = Size, depth = Depth;
  static constexpr int due = 0, relock = 1, last_hit = 2, chatter_count = 3, slides = 4;
  static constexpr int words = Located > 0 ? slides + Sliding : Size > 0 ? 1 : 0;
};

/// A functor derives from this and hides what differs. Its functions take the job, with the uniform constants, and
/// the member's own constants `c`; `docs/architecture.md` lists them.
struct FunctorDefaults {
  static constexpr int inputs = 0;    ///< Varied between members.
  static constexpr int constants = 0; ///< Kept for each member.
  static constexpr int tangents = 0;  ///< By so many inputs a member differentiates at once.
  /// The most numbers that one of its functions holds in `Array`s: during steps, and at a member's start or end.
  static constexpr int temporaries = 0, outer_temporaries = 0;
  /// Of a stiff method's matrix, if the functor has `factor` and `solve` for it.
  static constexpr int sparse_entries = 0;
  /// With derivatives, the entries of its Jacobian off the diagonal, each of which `coupling` tells.
  static constexpr int couplings = 0;
  /// So many of the uniform constants are read from `block_uniforms` on a GPU.
  static constexpr int copied_uniforms = 0;
  static constexpr int signals = 0;    ///< Watched for extremes: a value and its rate each.
  static constexpr int conditions = 0; ///< Watched for turning true: an event function, its rate and the truth each.
  /// If each watched value is a linear function of one state, a bit for each such state; otherwise 0.
  static constexpr u32 followed_states = 0;
  static constexpr bool is_map = false;
  static constexpr bool autonomous = false;
  static constexpr bool stays_non_finite = true; ///< A state that is not finite never becomes finite again.
  static constexpr bool random = false;          ///< The events or the map draw random numbers.
  static constexpr bool has_schedules = false;
  static constexpr bool has_transcendentals = false; ///< The equations call functions such as `sin`.
  static constexpr bool scales_tolerance = false;    ///< Each state has an absolute tolerance of its own,
  static constexpr bool estimates_scales = false;    ///< for which the function `scales` estimates its size.
  static constexpr bool rough_integrands = false;    ///< An integrand may vary faster than the states.
  using Switches = kernel::Switches<0, 0, 0, 0>;
  using Events = kernel::Events<0, 0, 0>;
  using Limiters = kernel::Limiters<>;
  using Observers = kernel::Observers<>;
  /// The signal, condition or integrand of a measure's accumulator.
  static SHOAL_FN int source(int) { return 0; }
};

template <class F> struct Layout {
  using Method = typename F::Method;
  static constexpr bool cuts_steps = F::Events::size > 0 || F::Switches::size > 0 ||
                                     (F::Limiters::size > 0 && is_same<typename Method::Controller, FixedStep>);
  using Controller = typename Method::Controller::template With<cuts_steps>;
  static constexpr bool looks_inside = cuts_steps || F::Observers::sometimes_dense;
  /// The rate at a step's end is kept as the next step's first.
  static constexpr bool keeps_rate = !F::is_map && (Controller::adaptive || looks_inside);

  // Places among the watched values. An event function is positive where its condition holds.
  static constexpr int watched = 2 * F::signals + 3 * F::conditions + 2 * F::Switches::located;
  static SHOAL_FN constexpr int signal(int j) { return 2 * j; }
  static SHOAL_FN constexpr int event_function(int j) { return 2 * F::signals + 3 * j; }
  static SHOAL_FN constexpr int truth(int j) { return event_function(j) + 2; }
  static SHOAL_FN constexpr int guard(int j) { return event_function(F::conditions) + 2 * j; }

  // The vectors are the state, its rate and its absolute tolerance if those are kept, and the observers'.
  static constexpr int observer_vectors = F::scales_tolerance ? 3 : keeps_rate ? 2 : 1;
  static constexpr int vectors = observer_vectors + F::Observers::vectors;

  static constexpr int status = 0;
  static constexpr int watch = status + 1;
  static constexpr int controller = watch + watched;
  /// With derivatives, a word whose tangents are the reciprocals of their inputs' sizes.
  static constexpr int per_input = controller + Controller::words;
  static constexpr int limiters = per_input + (F::tangents > 0 ? 1 : 0);
  static constexpr int zeno_count = limiters + F::Limiters::words; ///< Events in a row that took next to no time.
  static constexpr int switches = zeno_count + (cuts_steps ? 1 : 0);
  static constexpr int events = switches + F::Switches::words;
  static constexpr int observers = events + F::Events::words;
  static constexpr int method = observers + F::Observers::words;
  static constexpr int words = method + Method::words;

  /// The numbers in the `Array`s of a stepper that is making an attempt. A dense matrix has a mask for each entry too.
  static constexpr Scratch scratch = Method::template scratch<F::states>;
  static constexpr int matrix = !Method::stiff          ? 0
                                : F::sparse_entries > 0 ? F::sparse_entries
                                                        : 2 * F::states* F::states;
  using Pattern = Choose<(F::sparse_entries > 0), SparsePattern<F>, DensePattern<F::states>>;
  static constexpr int dual_matrix = Method::stiff && F::tangents > 0 ? Pattern::entries + F::states : 0;
  static constexpr int in_attempt = scratch.stepper + scratch.attempt + matrix + dual_matrix;
};

/// The numbers of one member in each lane of `V`.
template <class F, class V> struct Storage {
  static constexpr int in_array = Layout<F>::vectors * F::states + F::constants;
  static constexpr int size = in_array + Layout<F>::words;

  Array<V, in_array> vectors; ///< And the constants.
  V words[Layout<F>::words];

  /// Calls `body(number, its position)` for all of them.
  template <class Body> SHOAL_FN void each(const Body& body) {
    constexpr int in_vectors = Layout<F>::vectors * F::states;
    SHOAL_UNROLL
    for (int i = 0; i < in_vectors; ++i) body(vectors[i], i);
    repeat<F::constants>([&](int i) SHOAL_LAMBDA { body(vectors[in_vectors + i], in_vectors + i); });
    constexpr int words_of_method = F::Method::words > 8 ? F::Method::words : 0;
    SHOAL_LIST_UNROLL
    for (int i = 0; i < Layout<F>::words - words_of_method; ++i) body(words[i], in_array + i);
    SHOAL_NEVER_UNROLL
    for (int i = Layout<F>::words - words_of_method; i < Layout<F>::words; ++i) body(words[i], in_array + i);
  }
};

/// Which member is in each lane.
template <class V> struct Lanes {
  static constexpr int empty = -1;
  int slot[Traits<V>::lanes]; ///< The position in the chunk.
  u32 key[2][Traits<V>::lanes];
};

/// The random numbers of one firing of an event, or of one step of a map.
template <class V> struct Draws {
  const Lanes<V>& lanes;
  const V* count;
  u32 stream;

  SHOAL_FN V operator()(u32 site) const {
    const auto low_word = primal(count[0]);
    const auto high_word = primal(count[1]);
    auto drawn = low_word;
    for (int i = 0; i < Traits<V>::lanes; ++i) {
      u32 low = static_cast<u32>(static_cast<int>(lane(low_word, i))) | site << 22;
      u32 high = static_cast<u32>(static_cast<int>(lane(high_word, i))) | stream << 24;
      threefry(lanes.key[0][i], lanes.key[1][i], low, high);
      set_lane(drawn, i, unit_interval<RealOf<V>>(high, low));
    }
    return V(drawn);
  }
};

template <class V> SHOAL_FN MaskOf<V> is_due(const V& due, const V& elapsed) {
  return due <= elapsed * V(1 + rounding_ulps * epsilon<V>);
}

/// The running members of one pack or thread, and the functor bound to them.
template <class F, class V> struct Integrator {
  using Functor = F;
  static constexpr bool in_lockstep = Layout<F>::Controller::lockstep;
  using L = Layout<F>;
  using Real = RealOf<V>;
  static constexpr bool autonomous = F::autonomous;
  /// Whether the values inside a step of numbers `X` are used.
  template <class X>
  static constexpr bool interpolates = is_same<X, V> && (L::watched > 0 || F::Observers::sometimes_dense);

  template <int N, class X> using PlainSolver = Choose<(F::sparse_entries > 0), SparseSolver<F, X>, LinearSolver<N, X>>;
  template <int N, class X>
  using Solver =
      Choose<is_same<X, V> && is_dual<V>, DualSolver<N, V, PlainSolver<N, decltype(primal(V()))>, typename L::Pattern>,
             PlainSolver<N, X>>;

  const Job& job;
  Out<V> vectors;
  V* words;
  const Lanes<V>& lanes;

  SHOAL_FN Integrator(const Job& its_job, Storage<F, V>& storage, const Lanes<V>& its_lanes)
      : job(its_job), vectors(storage.vectors), words(storage.words), lanes(its_lanes) {}

  [[nodiscard]] SHOAL_FN const Settings<Real>& settings() const { return job.template settings<Real>(); }
  [[nodiscard]] SHOAL_FN Out<V> state() const { return vectors; }
  [[nodiscard]] SHOAL_FN Out<V> rate() const { return vectors + F::states; }
  [[nodiscard]] SHOAL_FN Out<V> tolerances() const { return vectors + 2 * F::states; }
  [[nodiscard]] SHOAL_FN Out<V> constants() const { return vectors + L::vectors * F::states; }
  [[nodiscard]] SHOAL_FN V* watched() const { return words + L::watch; }
  [[nodiscard]] SHOAL_FN V* method_words() const { return words + L::method; }
  [[nodiscard]] SHOAL_FN V* controller_words() const { return words + L::controller; }
  [[nodiscard]] SHOAL_FN V* switch_words() const { return words + L::switches; }

  /// The members that slide along switch `j`, or along any.
  [[nodiscard]] SHOAL_FN MaskOf<V> slides(int j) const { return is_set(switch_words()[F::Switches::slides + j]); }
  [[nodiscard]] SHOAL_FN MaskOf<V> slides() const {
    MaskOf<V> some = no_lane<V>();
    SHOAL_UNROLL
    for (int j = 0; j < F::Switches::sliding; ++j) some = some || slides(j);
    return some;
  }

  [[nodiscard]] SHOAL_FN V time(const V& elapsed) const {
    return fma(V(settings().direction), elapsed, V(settings().start));
  }
  [[nodiscard]] SHOAL_FN Span<V> span(const V& s0, const V& s1, const V& length) const {
    return {s0, s1, time(s0), time(s1), length, length * V(settings().direction)};
  }
  [[nodiscard]] SHOAL_FN MaskOf<V> running() const { return words[L::status] < V(0); }
  SHOAL_FN void end(const MaskOf<V>& mask, int status) const { assign(mask && running(), words[L::status], V(status)); }

  /// The equations.
  template <class X, class From, class To> SHOAL_FN void operator()(const X& t, const From& x, To&& dx) const {
    if constexpr (F::is_map && F::Method::words > 0)
      F::template rates<X>(job, constants(), t, x, dx, Draws<V>{lanes, method_words(), 0});
    else F::template rates<X>(job, constants(), t, x, dx);
    if constexpr (F::Switches::sliding > 0)
      if (any(slides())) mix_rates(*this, t, In<X>(x), Out<X>(dx));
  }

  /// `matrix` is a multiple of the identity.
  template <class X> SHOAL_FN void subtract_jacobian(const X& t, In<X> x, Out<X> matrix, Out<X> by_time) const {
    [[maybe_unused]] const X diagonal = matrix[0];
    F::subtract_jacobian(job, constants(), t, x, matrix, by_time);
    if constexpr (F::Switches::sliding > 0 && is_same<X, V>)
      if (any(slides())) mix_jacobian(*this, t, x, diagonal, matrix, by_time);
  }

  /// Fills in the Taylor series of the members' solutions, in powers of the time over `unit`.
  SHOAL_FN void expand(const V& t, const V& unit, int order, Out<V> series) const {
    F::template expand<V>(job, constants(), t, state(), rate(), unit, order, series);
  }

  template <class X> SHOAL_FN void watch(const X& t, In<X> x, In<X> dx, X* w) const {
    if constexpr (L::watched > 0) F::watch(job, constants(), t, x, dx, w);
    if constexpr (F::Switches::sliding > 0 && is_same<X, V>)
      if (any(slides())) watch_weights(*this, t, x, dx, w);
  }

  /// Brings the kept rate and the watched values up to date with the state.
  SHOAL_RARE_FN void refresh(const MaskOf<V>& mask, const V& elapsed) const {
    if constexpr (L::keeps_rate) (*this)(time(elapsed), state(), rate());
    V w[at_least_one<L::watched>];
    watch(time(elapsed), state(), rate(), w);
    assign_all<L::watched>(mask, watched(), w);
  }
};

/// Calls `body(observer)` for each of the functor's.
template <class F, class Body> SHOAL_FN void each_observer(const Body& body) {
  F::Observers::each([&](auto observer, auto, int) SHOAL_LAMBDA { body(observer); });
}

/// Of an observer or a limiter.
template <class Item, class F, class V> SHOAL_FN V* words_of(const Integrator<F, V>& in) {
  constexpr int first = F::Limiters::template has<Item>
                            ? Layout<F>::limiters + F::Limiters::template words_before<Item>()
                            : Layout<F>::observers + F::Observers::template words_before<Item>();
  return in.words + first;
}

template <class Observer, class F, class V> SHOAL_FN Out<V> vectors_of(const Integrator<F, V>& in) {
  constexpr int before = F::Observers::template vectors_before<Observer>();
  return in.vectors + (Layout<F>::observer_vectors + before) * F::states;
}

/// What the members of a pack, or of a thread, count together.
struct Progress {
  u64 steps;        ///< Those that members in lockstep have made. Other members count their own.
  u32 single_steps; ///< So many steps are checked singly, because a stride went wrong.
  int budget;       ///< The steps that may be tried before the step loop returns.
};

/// One attempt at a step.
template <class F, class V> struct Step {
  using L = Layout<F>;

  Span<V> span;
  typename F::Method::template Stepper<F::states, V> stepper;
  mutable ColdArray<V, F::states> end_state;
  V w[at_least_one<L::watched>]; ///< The watched values at its end.
  Choose<L::Controller::lockstep, Always, MaskOf<V>> accepted;
  u64 number; ///< In lockstep it counts from 1. Otherwise it is 0, a multiple of everything.

  [[nodiscard]] SHOAL_FN Out<V> x1() const { return end_state + 0; }
  [[nodiscard]] SHOAL_FN MaskOf<V> mask() const { return accepted && every_lane<V>(); }

  /// Needs the span, and the stepper's first rate if that is kept.
  SHOAL_FN void take(const Integrator<F, V>& in, In<V> x0) {
    if constexpr (!L::keeps_rate) in(span.t0, x0, stepper.start_rate());
    stepper.attempt(in, span, x0, x1());
    if constexpr (L::keeps_rate) in(span.t1, x1(), stepper.end_rate());
  }

  /// Takes the step from the members' own state.
  SHOAL_FN void take(const Integrator<F, V>& in) {
    if constexpr (L::keeps_rate) copy<F::states>(in.rate(), stepper.start_rate());
    take(in, in.state());
    number = 0;
  }
};

template <class Number> SHOAL_FN void store(const Job& job, u32 column, u32 slot, const Number& number) {
  job.result(column, slot) = primal(number);
  if constexpr (is_dual<Number>)
    Number::each([&](int k) SHOAL_LAMBDA { job.result(job.columns.derivative(column, k), slot) = number.tangent[k]; });
}

} // namespace shoal::kernel
