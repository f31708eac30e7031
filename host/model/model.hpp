// A checked model: states, parameters, reactions, events and measures over one expression graph.
#pragma once

#include <shoal/host/model/graph.hpp>
#include <shoal/host/model/source.hpp>

#include <algorithm>
#include <string>
#include <utility>

namespace shoal {

inline constexpr std::size_t max_draws = 1024; ///< The kernels' counters keep ten bits for the draw.

struct Range {
  double lower = 0;
  double upper = 0;

  [[nodiscard]] double width() const { return upper - lower; }
  [[nodiscard]] double middle() const { return lower + width() / 2; }
  [[nodiscard]] bool contains(double value) const { return lower <= value && value <= upper; }
  [[nodiscard]] Range joined(const Range& other) const {
    return {std::min(lower, other.lower), std::max(upper, other.upper)};
  }
};

using Point = std::vector<double>;
using Polyline = std::vector<Point>;
using Box = std::vector<Range>;

/// A parameter, or a state (which outside the equations stands for its initial value).
struct Variable {
  bool is_state = false;
  std::size_t index = 0;

  bool operator==(const Variable&) const = default;
};

struct State {
  std::string name;
  Place place;
  Expr rate = 0; ///< In a map, the next value.
  std::optional<Expr> initial;
  std::optional<std::pair<Expr, Expr>> range;
  std::optional<std::pair<Expr, Expr>> angle = {}; ///< One turn, if the state lives on a circle.
  /// Only a species has one. Its rate is then what the reactions make of it, over this.
  std::optional<Expr> volume = {};
};

struct Participant {
  std::size_t state;
  Expr count;
};

/// Boundary species, which a reaction does not change, appear in its rate alone.
struct Reaction {
  Place place;
  std::vector<Participant> reactants, products;
  Expr rate = 0; ///< Without its noise.
};

struct Parameter {
  std::string name;
  Expr value = 0;     ///< May use other parameters.
  bool fixed = false; ///< Studies of all parameters leave it out.
  /// It stands for `x(0)` in expressions, is set and varied along with x, and is never shown.
  std::optional<Variable> start_of = {};
};

/// Only `lower_events` makes `due` events. Their time is read anew after every firing of any event, so it may use
/// parameters that those change.
enum class Trigger : std::uint8_t { when, once, at, every, due };

struct Event {
  Place place;
  Trigger trigger = Trigger::when;
  Expr condition = 0; ///< For `at` the time, for `every` the period.
  std::vector<std::pair<Variable, Expr>> actions;
  bool stops = false;
  std::vector<Expr> more_times = {};         ///< Of `at`.
  std::optional<Expr> from = {}, until = {}; ///< The bounds of `every`.
  bool initially = false;                    ///< A condition that holds at the start fires then.
  std::optional<Expr> delay = {};            ///< Read at the trigger.
  std::optional<Expr> priority = {};         ///< Read whenever the next of several due events is chosen.
  bool cancellable = false;                  ///< A firing that waits is dropped if the condition turns false.
  bool fails = false;                        ///< It ends its member with the status `max_steps`.

  [[nodiscard]] bool has_schedule() const { return !more_times.empty() || from || until; }
  [[nodiscard]] bool is_timed() const { return trigger != Trigger::when && trigger != Trigger::once; }
};

/// How many firings of one event can wait, and the size by which the user sets that.
struct QueueLimit {
  std::size_t capacity = 32;
  std::string size_name = "queue";
};

/// One row of the table of measures: how a function such as `argmax` is read and computed.
struct ReductionKind {
  enum class Argument : std::uint8_t { none, at_end, integrand, signal, condition };
  std::string_view name;
  Argument argument;
  std::string_view accumulator; ///< The type in `kernels/observers/accumulators.hpp`.
  int result;                   ///< Which of the accumulator's results.
};

std::span<const ReductionKind> reduction_kinds();

struct Reduction {
  const ReductionKind* kind = nullptr;
  Expr argument = 0;
};

struct Measure {
  std::string name;
  Expr value = 0; ///< Over reductions and parameters.
  /// An `output` is a formula that is saved along with the states. Those stand first among the measures.
  std::optional<Expr> formula = {};
};

/// One term of a rate: a factor times a unit white noise.
struct Diffusion {
  std::size_t state, noise;
  Expr factor;
};

enum class ModelKind : std::uint8_t { flow, map };

struct Model {
  std::string name;
  std::shared_ptr<const Source> source;
  Graph graph;
  ModelKind kind = ModelKind::flow;
  std::vector<State> states;
  std::vector<Parameter> parameters;
  std::vector<std::size_t> parameter_order; ///< Each parameter after those that it uses.
  std::vector<Diffusion> diffusion;         ///< If there is any, the states' rates are their drifts.
  bool stratonovich = false;
  std::vector<Reaction> reactions;
  std::vector<Event> events;
  std::vector<Expr> trigger_values; ///< What actions read when their event is triggered: the `held` leaves in them.
  QueueLimit queue;
  std::vector<Reduction> reductions;
  std::vector<Measure> measures;
  std::optional<Expr> start, end, step;
  Place step_place;
  std::string method;
  Place method_place;
  std::optional<std::array<std::size_t, 2>> axes; ///< The states that pictures show.
  std::optional<Expr> section;                    ///< The condition of a Poincaré section.
  std::vector<std::string> sizes;                 ///< The names of the whole numbers that have shaped it.

  [[nodiscard]] bool is_map() const { return kind == ModelKind::map; }
  [[nodiscard]] bool ignores_case() const { return source && source->ignores_case; }
  /// The variable written `a`, `x`, `x(0)`, `x'` or `K[2]`.
  [[nodiscard]] std::optional<Variable> find(std::string_view text) const;
  /// The same, or an `InputError` that starts with `context` and suggests the nearest name.
  [[nodiscard]] Variable require(std::string_view text, const std::string& context) const;
  /// As in a table's header: `a` or `x(0)`.
  [[nodiscard]] std::string label(Variable variable) const;
  [[nodiscard]] std::vector<std::string> state_names() const;
  [[nodiscard]] std::vector<Expr> rates() const;

  void set(Variable variable, double value);
  /// Adds the measure `reduction(argument)`, under the name `reduction`.
  void add_measure(std::string_view reduction, Expr argument);
  [[nodiscard]] std::vector<double> parameter_values() const;
  /// Those that the user knows of, in their order.
  [[nodiscard]] std::vector<std::pair<std::string, double>> named_parameters() const;
  /// The value of an expression of numbers and parameters.
  [[nodiscard]] double value(Expr e) const;
};

} // namespace shoal
