// Puts a model together and checks it, whatever file it comes from.
#pragma once

#include <shoal/host/model/model.hpp>

#include <map>

namespace shoal {

inline constexpr std::size_t max_states = 5000;

/// A reader first adds the states and parameters, then makes expressions over them in `graph()` and hands those over
/// in any order, and last calls `finish`. The reader keeps names apart; the builder checks all the rest, and throws
/// an `InputError` at the `Place` that came with the faulty part.
///
///     const Expr x = builder.leaf(builder.add_state("x", place));
///     builder.set_rate(0, builder.graph().make(Op::neg, x));
class ModelBuilder {
public:
  ModelBuilder(std::shared_ptr<Source> source, ModelKind kind);

  Graph& graph() { return model_.graph; }
  /// The parts so far.
  [[nodiscard]] const Model& model() const { return model_; }
  /// Names for expressions. They are no part of the model, but the user's own measures may use them.
  std::map<std::string, Expr> formulas;

  Variable add_state(std::string name, const Place& place);
  Variable add_parameter(std::string name, const Place& place, bool fixed = false);
  /// The value that a state, or a parameter that events change, has at the start.
  Expr start_of(Variable variable, const Place& place);
  Expr leaf(Variable variable) { return graph().leaf(variable.is_state ? Op::state : Op::parameter, variable.index); }
  /// A new random number, uniform in (0, 1), for an event's action or a map.
  Expr draw(const Place& place);
  /// A new unit white noise, for the rates of a flow.
  Expr noise(const Place& place);
  void read_as_stratonovich() { model_.stratonovich = true; }
  /// Returns the function that the table gives.
  std::function<Expr(Expr)> add_table(const TablePoints& points, DataTable::Kind kind, bool periodic,
                                      const Place& place);
  Source& source() { return *source_; }
  /// The result of a reduction such as max(argument), for a measure. `place` is the argument's.
  Expr reduce(const ReductionKind& kind, Expr argument, const Place& place);

  /// What `value` was when the event was triggered, for its action.
  Expr at_trigger(Expr value, const Place& place);

  /// The species get their rates like any other state, from `species_rate`.
  void add_reaction(Reaction reaction);
  /// Makes a species of the state.
  void set_volume(std::size_t state, Expr volume, const Place& place);

  /// In a map, the next value.
  void set_rate(std::size_t state, Expr rate);
  /// A parameter's value or a state's initial one. Like ranges and times, it may use numbers and parameters only.
  void set_value(Variable variable, Expr value, const Place& place);
  void set_range(std::size_t state, Expr lower, Expr upper, const Place& place);
  void set_angle(std::size_t state, Expr lower, Expr upper, const Place& place);
  void set_section(Expr condition, const Place& place);
  void add_size(std::string name) { model_.sizes.push_back(std::move(name)); }
  void set_span(std::optional<Expr> start, Expr end, const Place& place);
  void set_step(Expr step, const Place& place);
  void set_method(std::string name, const Place& place);
  void set_axes(std::size_t across, std::size_t up, const Place& place);

  /// `condition` is a truth value, or for a timed event a time. Actions go to the event that was added last.
  void add_event(Trigger trigger, Expr condition, bool stops, const Place& place);
  /// Further times of the last event, or its bounds.
  void schedule(const std::vector<Expr>& more_times, std::optional<Expr> from, std::optional<Expr> until,
                const Place& place);
  /// These qualify the last event too.
  void set_delay(Expr delay, const Place& place);
  void set_priority(Expr priority, const Place& place);
  void make_cancellable(const Place& place);
  void fire_initially(const Place& place);
  void set_queue_limit(QueueLimit limit) { model_.queue = std::move(limit); }
  void add_action(Variable target, Expr value, const Place& place);

  void add_output(std::string name, Expr formula, const Place& place);
  void add_measure(std::string name, Expr value, const Place& place);
  void drop_measures(bool outputs_too);

  /// For what is valid, and probably not what the author meant.
  void warn(const Place& place, const std::string& message);
  /// Quotients such as u/(e^u - 1) now take their limits.
  Model finish();

private:
  /// What an expression may depend on, by where it stands.
  enum class Use : std::uint8_t { fixed, dynamic, noisy, random, action, measure };
  [[nodiscard]] Expr checked(Expr e, Use use, const Place& place, const std::string& what) const;
  void link_starts();
  void take_limits();
  void drop_noise_from_reactions();
  void check_wanted_measures();
  void check_volumes() const;
  void order_parameters();
  void reject_equalities(Expr condition, const Place& place, const std::vector<Expr>& allowed = {});

  std::shared_ptr<Source> source_;
  Model model_;
  std::vector<Place> parameter_places_;
  std::vector<std::pair<Expr, Place>> conditions_; ///< Of measures and the section.
  std::map<std::size_t, Place> range_places_, angle_places_;
  std::map<Expr, Place> volume_places_;
  std::vector<Place> reduction_places_;
  std::size_t draws_ = 0, noises_ = 0;
};

} // namespace shoal
