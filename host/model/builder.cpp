// Checks each part of a model as it is added, and at the end those that depend on each other.
#include <shoal/host/model/builder.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/model/derivative.hpp>
#include <shoal/host/model/limits.hpp>
#include <shoal/host/model/lowering.hpp>
#include <shoal/host/model/noise.hpp>
#include <shoal/host/model/print.hpp>

#include <fmt/format.h>

#include <set>

namespace shoal {
namespace {

constexpr std::size_t max_events = 1000;
constexpr std::size_t max_noises = 1000;
constexpr std::size_t max_reductions = 256;

} // namespace

ModelBuilder::ModelBuilder(std::shared_ptr<Source> source, ModelKind kind) : source_(std::move(source)) {
  model_.name = source_->name;
  model_.source = source_;
  model_.kind = kind;
}

Expr ModelBuilder::checked(Expr e, Use use, const Place& place, const std::string& what) const {
  const Graph& graph = model_.graph;
  const bool moves = graph.uses(e, Op::state) || graph.uses(e, Op::time);
  if (use != Use::measure && graph.uses(e, Op::reduction))
    place.fail(what + " cannot use a measure, such as max(x) with one argument: that is known only after the run");
  if (use != Use::action && graph.uses(e, Op::held))
    place.fail(what + " cannot use at_trigger(); only an event's assignments can");
  if (use != Use::random && use != Use::action && graph.uses(e, Op::draw))
    place.fail(what + " cannot draw random numbers; only event actions and the equations of maps can");
  if (use != Use::noisy && graph.uses(e, Op::noise))
    place.fail(what + " cannot use a noise, or a rate that has one: white noise has no value at an instant");
  if (use == Use::fixed && moves) place.fail(what + " may use numbers and parameters only, not states or time");
  if (use == Use::measure && moves)
    place.fail(what + " must be one number per member; put states and time inside final(), max(), mean() or the like");
  return e;
}

Variable ModelBuilder::add_state(std::string name, const Place& place) {
  if (model_.states.size() == max_states) place.fail(fmt::format("a model has at most {} states", max_states));
  model_.states.push_back({std::move(name), place, 0, {}, {}});
  return {true, model_.states.size() - 1};
}

Variable ModelBuilder::add_parameter(std::string name, const Place& place, bool fixed) {
  parameter_places_.push_back(place);
  model_.parameters.push_back({std::move(name), 0, fixed});
  return {false, model_.parameters.size() - 1};
}

Expr ModelBuilder::start_of(Variable variable, const Place& place) {
  std::vector<Parameter>& all = model_.parameters;
  const auto known = std::ranges::find(all, variable, &Parameter::start_of);
  if (known != all.end()) return graph().leaf(Op::parameter, known - all.begin());
  const Variable start = add_parameter(model_.label(variable) + (variable.is_state ? "" : "(0)"), place, true);
  all.back().start_of = variable;
  return leaf(start);
}

/// A variable's first value moves to the parameter that stands for it.
void ModelBuilder::link_starts() {
  for (std::size_t i = 0; i < model_.parameters.size(); ++i) {
    const std::optional<Variable> variable = model_.parameters[i].start_of;
    if (!variable) continue;
    if (variable->is_state && !model_.states[variable->index].initial)
      parameter_places_[i].fail(quote(model_.states[variable->index].name) + " has no initial value");
    Expr& first =
        variable->is_state ? *model_.states[variable->index].initial : model_.parameters[variable->index].value;
    model_.parameters[i].value = std::exchange(first, leaf({false, i}));
  }
}

Expr ModelBuilder::draw(const Place& place) {
  if (draws_ == max_draws) place.fail(fmt::format("a model makes at most {} random draws a step", max_draws));
  return graph().leaf(Op::draw, draws_++);
}

Expr ModelBuilder::noise(const Place& place) {
  if (model_.is_map()) place.fail("a map takes no noise; draw numbers with normal(0, 1) instead");
  if (noises_ == max_noises) place.fail(fmt::format("a model has at most {} noises", max_noises));
  return graph().leaf(Op::noise, noises_++);
}

std::function<Expr(Expr)> ModelBuilder::add_table(const TablePoints& points, DataTable::Kind kind, bool periodic,
                                                  const Place& place) {
  if (points.size() < 2) place.fail("a table needs at least two rows");
  Graph& g = graph();
  const Expr code = g.constant(TableCode{g.tables.size()}.value());
  g.tables.push_back(std::make_shared<DataTable>(points, kind, periodic));
  const Expr first = g.make(Op::knot, g.constant(1), code);
  const Expr period = g.make(Op::sub, g.make(Op::knot, g.constant(static_cast<double>(points.size())), code), first);
  return [&g, code, first, period, periodic](Expr u) {
    if (periodic)
      u = g.make(Op::sub, u,
                 g.make(Op::mul, period, g.make(Op::floor, g.make(Op::div, g.make(Op::sub, u, first), period))));
    return g.make(Op::look_up, u, g.make(Op::piece, u, code), code);
  };
}

Expr ModelBuilder::reduce(const ReductionKind& kind, Expr argument, const Place& place) {
  if (model_.reductions.size() == max_reductions)
    place.fail(fmt::format("a run has at most {} measures", max_reductions));
  model_.reductions.push_back(
      {&kind, checked(argument, Use::dynamic, place, "the argument of " + std::string(kind.name))});
  reduction_places_.resize(model_.reductions.size(), place);
  if (kind.argument == ReductionKind::Argument::condition) conditions_.emplace_back(argument, place);
  return graph().leaf(Op::reduction, model_.reductions.size() - 1);
}

Expr ModelBuilder::at_trigger(Expr value, const Place& place) {
  if (graph().constant_value(value)) return value;
  std::vector<Expr>& all = model_.trigger_values;
  const auto index = static_cast<std::size_t>(std::ranges::find(all, value) - all.begin());
  if (index == all.size()) all.push_back(checked(value, Use::random, place, "the argument of at_trigger()"));
  return graph().leaf(Op::held, index);
}

void ModelBuilder::add_reaction(Reaction reaction) {
  if (model_.is_map()) reaction.place.fail("reactions make a flow, and this model is a map");
  reaction.rate = checked(reaction.rate, Use::noisy, reaction.place, "a reaction's rate");
  for (std::vector<Participant>* side : {&reaction.reactants, &reaction.products})
    for (Participant& one : *side) one.count = checked(one.count, Use::dynamic, reaction.place, "a coefficient");
  model_.reactions.push_back(std::move(reaction));
}

void ModelBuilder::set_volume(std::size_t state, Expr volume, const Place& place) {
  if (graph().uses(volume, Op::state) || graph().uses(volume, Op::time))
    place.fail("a volume may use numbers and parameters only; if it changes, let the species be amounts, with no 'in'");
  model_.states[state].volume = checked(volume, Use::fixed, place, "a volume");
  volume_places_.try_emplace(volume, place);
}

void ModelBuilder::set_rate(std::size_t state, Expr rate) {
  State& target = model_.states[state];
  target.rate = checked(rate, model_.is_map() ? Use::random : Use::noisy, target.place, "an equation");
}

void ModelBuilder::set_value(Variable variable, Expr value, const Place& place) {
  if (variable.is_state) model_.states[variable.index].initial = checked(value, Use::fixed, place, "an initial value");
  else model_.parameters[variable.index].value = checked(value, Use::fixed, place, "a parameter");
}

void ModelBuilder::set_range(std::size_t state, Expr lower, Expr upper, const Place& place) {
  model_.states[state].range = {checked(lower, Use::fixed, place, "a range"),
                                checked(upper, Use::fixed, place, "a range")};
  range_places_[state] = place;
}

void ModelBuilder::set_angle(std::size_t state, Expr lower, Expr upper, const Place& place) {
  model_.states[state].angle = {checked(lower, Use::fixed, place, "an angle's turn"),
                                checked(upper, Use::fixed, place, "an angle's turn")};
  angle_places_[state] = place;
}

void ModelBuilder::set_section(Expr condition, const Place& place) {
  model_.section = checked(condition, Use::dynamic, place, "a section");
  conditions_.emplace_back(condition, place);
}

void ModelBuilder::set_span(std::optional<Expr> start, Expr end, const Place& place) {
  if (start) model_.start = checked(*start, Use::fixed, place, "the time span");
  model_.end = checked(end, Use::fixed, place, "the time span");
}

void ModelBuilder::set_step(Expr step, const Place& place) {
  model_.step = checked(step, Use::fixed, place, "the step");
  model_.step_place = place;
  if (model_.is_map()) place.fail("a map has no step size");
}

void ModelBuilder::set_method(std::string name, const Place& place) {
  model_.method = std::move(name);
  model_.method_place = place;
}

void ModelBuilder::set_axes(std::size_t across, std::size_t up, const Place& place) {
  if (across == up) place.fail("the axes must be two different states");
  model_.axes = {across, up};
}

void ModelBuilder::add_event(Trigger trigger, Expr condition, bool stops, const Place& place) {
  if (model_.events.size() == max_events) place.fail(fmt::format("a model has at most {} events", max_events));
  Event& event = model_.events.emplace_back(Event{place, trigger, 0, {}, stops});
  event.condition = event.is_timed() ? checked(condition, Use::fixed, place, "an event's time")
                                     : checked(condition, Use::dynamic, place, "a condition");
}

void ModelBuilder::schedule(const std::vector<Expr>& more_times, std::optional<Expr> from, std::optional<Expr> until,
                            const Place& place) {
  Event& event = model_.events.back();
  std::set<Expr> seen = {event.condition};
  for (const Expr time : more_times) {
    event.more_times.push_back(checked(time, Use::fixed, place, "an event's time"));
    if (!seen.insert(time).second)
      place.fail(fmt::format("the time {} is listed twice", expression_text(model_, time)));
  }
  if (from) event.from = checked(*from, Use::fixed, place, "an event's time");
  if (until) event.until = checked(*until, Use::fixed, place, "an event's time");
}

void ModelBuilder::set_delay(Expr delay, const Place& place) {
  model_.events.back().delay = checked(delay, Use::random, place, "a delay");
  if (const std::optional<double> value = graph().constant_value(delay); value && !(*value >= 0))
    place.fail(fmt::format("a delay must be 0 or more, not {}", *value));
}

void ModelBuilder::set_priority(Expr priority, const Place& place) {
  model_.events.back().priority = checked(priority, Use::dynamic, place, "a priority");
}

void ModelBuilder::make_cancellable(const Place& place) {
  Event& event = model_.events.back();
  if (event.is_timed()) place.fail("only a 'when' event is cancellable, by its condition turning false");
  event.cancellable = true;
}

void ModelBuilder::fire_initially(const Place& place) {
  Event& event = model_.events.back();
  if (event.is_timed())
    place.fail("only a 'when' event takes 'from start'; give a time instead, as in 'every 24 from 0'");
  event.initially = true;
}

void ModelBuilder::add_action(Variable target, Expr value, const Place& place) {
  auto& actions = model_.events.back().actions;
  if (std::ranges::any_of(actions, [&](const auto& earlier) { return earlier.first == target; }))
    place.fail(fmt::format("this event assigns to {} twice",
                           quote(target.is_state ? model_.states[target.index].name : model_.label(target))));
  actions.emplace_back(target, checked(value, Use::action, place, "an event"));
}

void ModelBuilder::add_output(std::string name, Expr formula, const Place& place) {
  if (model_.find(name))
    place.fail(fmt::format("the output {} needs a name that no state or parameter has", quote(name)));
  model_.reductions.push_back({reduction_kinds().data(), checked(formula, Use::dynamic, place, "an output")}); // final
  add_measure(std::move(name), graph().leaf(Op::reduction, model_.reductions.size() - 1), place);
  std::vector<Measure>& all = model_.measures;
  all.back().formula = formula;
  std::ranges::stable_partition(all, [](const Measure& one) { return one.formula.has_value(); });
}

void ModelBuilder::drop_measures(bool outputs_too) {
  std::erase_if(model_.measures, [&](const Measure& one) { return outputs_too || !one.formula; });
}

void ModelBuilder::add_measure(std::string name, Expr value, const Place& place) {
  if (std::ranges::count(model_.measures, name, &Measure::name) > 0)
    place.fail(fmt::format("the measure {} is asked for twice", quote(name)));
  model_.measures.push_back({std::move(name), checked(value, Use::measure, place, "a measure")});
}

void ModelBuilder::warn(const Place& place, const std::string& message) {
  const std::string text = fmt::format("{}:{}: {}", place.source->name, place.line(), message);
  if (std::ranges::count(source_->warnings, text) == 0) source_->warnings.push_back(text); // It may be read again.
}

void ModelBuilder::take_limits() {
  LimitTaker taker(model_.graph);
  const auto take = [&](Expr& e) { e = taker(e); };
  for (State& state : model_.states) {
    take(state.rate);
    if (state.initial) take(*state.initial);
  }
  for (Diffusion& term : model_.diffusion) take(term.factor);
  for (Parameter& parameter : model_.parameters) take(parameter.value);
  for (Reaction& reaction : model_.reactions) take(reaction.rate);
  for (Expr& value : model_.trigger_values) take(value);
  for (Event& event : model_.events) {
    take(event.condition);
    if (event.delay) take(*event.delay);
    if (event.priority) take(*event.priority);
    for (auto& action : event.actions) take(action.second);
  }
  for (Reduction& reduction : model_.reductions) take(reduction.argument);
  for (Measure& measure : model_.measures) {
    take(measure.value);
    if (measure.formula) take(*measure.formula);
  }
}

/// Each parameter comes after those that it uses.
void ModelBuilder::order_parameters() {
  const std::size_t count = model_.parameters.size();
  std::vector<std::size_t>& order = model_.parameter_order;
  std::vector<std::vector<std::size_t>> users(count);
  std::vector<std::size_t> waiting(count);
  for (std::size_t i = 0; i < count; ++i) {
    for (const Expr e : graph().reachable({&model_.parameters[i].value, 1})) {
      if (graph()[e].op != Op::parameter) continue;
      users[graph()[e].index].push_back(i);
      ++waiting[i];
    }
    if (waiting[i] == 0) order.push_back(i);
  }
  for (std::size_t next = 0; next < order.size(); ++next)
    for (const std::size_t user : users[order[next]])
      if (--waiting[user] == 0) order.push_back(user);
  std::vector<std::string> stuck;
  for (std::size_t i = 0; i < count; ++i)
    if (waiting[i] > 0) stuck.push_back(model_.parameters[i].name);
  if (!stuck.empty())
    parameter_places_[std::ranges::find(model_.parameters, stuck[0], &Parameter::name) - model_.parameters.begin()]
        .fail("parameters are defined in a circle: " + list_names(stuck));
}

/// Fails if `==` compares something that changes continuously.
void ModelBuilder::reject_equalities(Expr condition, const Place& place, const std::vector<Expr>& allowed) {
  Graph& graph = model_.graph;
  for (const Expr e : graph.reachable({&condition, 1}, [&](Expr below) { return !is_logical(graph[below].op); })) {
    if (graph[e].op != Op::equal || std::ranges::count(allowed, e) > 0) continue;
    const Expr difference = graph.make(Op::sub, graph[e].operands[0], graph[e].operands[1]);
    if (is_rough(model_, difference) ||
        !graph.is_constant(time_derivatives(graph, {&difference, 1}, model_.rates())[0], 0))
      place.fail(
          "a quantity that changes continuously is almost never exactly equal to another; compare with '<' or '>'");
  }
}

void ModelBuilder::drop_noise_from_reactions() {
  Rewriter quiet(graph(), graph(), [&](const Node& leaf) {
    return leaf.op == Op::noise ? std::optional(graph().constant(0)) : std::nullopt;
  });
  for (Reaction& reaction : model_.reactions)
    if (graph().uses(reaction.rate, Op::noise)) reaction.rate = quiet(reaction.rate);
}

/// Only the measures that are still wanted count.
void ModelBuilder::check_wanted_measures() {
  std::vector<Expr> values;
  for (const Measure& measure : model_.measures) values.push_back(measure.value);
  for (const Expr e : graph().reachable(values)) {
    if (graph()[e].op != Op::reduction || graph()[e].index >= reduction_places_.size()) continue;
    const auto [kind, argument] = model_.reductions[graph()[e].index];
    const Place& place = reduction_places_[graph()[e].index];
    if (kind->name == "lyapunov" && has_queues(model_))
      place.fail("lyapunov() takes no events with 'after', 'priority', 'cancellable' or at_trigger()");
    if (kind->name == "lyapunov" && kind_of_noise(model_) > NoiseKind::additive)
      place.fail("lyapunov() takes only noise that does not depend on the states");
    if (!is_rough(model_, argument)) continue;
    if (kind->name == "period" || kind->name == "decay_time")
      place.fail(fmt::format("{}() means nothing on a rough path, which has a maximum in every interval; measure a "
                             "state that has no noise in its own rate",
                             kind->name));
    if (kind->name == "count")
      warn(place,
           "a rough path crosses a level many times whenever it crosses once, so count() grows as the step shrinks");
  }
}

/// A volume that jumped would change the amounts in it.
void ModelBuilder::check_volumes() const {
  std::vector<bool> changes(model_.parameters.size());
  for (const Event& event : model_.events)
    for (const auto& [target, value] : event.actions)
      if (!target.is_state) changes[target.index] = true;
  const auto follows_events = [&](Expr root) {
    return std::ranges::any_of(model_.graph.reachable({&root, 1}), [&](Expr e) {
      return model_.graph[e].op == Op::parameter && changes[model_.graph[e].index];
    });
  };
  for (const std::size_t i : model_.parameter_order)
    if (!model_.parameters[i].start_of && follows_events(model_.parameters[i].value)) changes[i] = true;
  for (const auto& [volume, place] : volume_places_)
    if (follows_events(volume)) place.fail("an event changes this volume; let the species be amounts, with no 'in'");
}

Model ModelBuilder::finish() {
  link_starts();
  order_parameters();
  separate_noise(model_);
  drop_noise_from_reactions();
  take_limits();
  check_wanted_measures();
  check_volumes();
  for (const auto& [state, place] : range_places_)
    if (const auto [lower, upper] = *model_.states[state].range; !(model_.value(lower) < model_.value(upper)))
      place.fail("a range runs from a lower to a higher value");
  for (const auto& [state, place] : angle_places_)
    if (const auto [lower, upper] = *model_.states[state].angle; !(model_.value(lower) < model_.value(upper)))
      place.fail("the period of this angle is empty: its turn must run from a lower to a higher value");
  if (model_.is_map()) return std::move(model_);
  for (const Event& event : model_.events)
    if (!event.is_timed()) reject_equalities(event.condition, event.place, instants_of(model_, event));
  for (const auto& [condition, place] : conditions_) reject_equalities(condition, place);
  return std::move(model_);
}

} // namespace shoal
