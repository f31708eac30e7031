// Restates a model for one run.
#include <shoal/host/codegen/specialised.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/codegen/forcing.hpp>
#include <shoal/host/codegen/schedule.hpp>
#include <shoal/host/model/lowering.hpp>
#include <shoal/host/model/noise.hpp>
#include <shoal/host/model/scales.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cfloat>

namespace shoal {

Specialised::Specialised(const Model& stated, const KernelSpec& spec) : stated_parameters_(stated.parameters.size()) {
  const std::optional<LoweredModel> lowered =
      lower_events(stated, spec.precision == Precision::float32 ? FLT_EPSILON : DBL_EPSILON, spec.tangents > 0);
  const Model& model = lowered ? lowered->model : stated;
  const std::size_t count = model.parameters.size();
  const auto input_for = [&](Variable variable) -> std::optional<Expr> {
    const auto found = std::ranges::find(spec.inputs, variable, &KernelInput::variable);
    if (found == spec.inputs.end()) return std::nullopt;
    return graph.leaf(Op::input, found - spec.inputs.begin());
  };
  std::vector<bool> assigned(count);
  for (const Event& event : model.events)
    for (const auto& [variable, value] : event.actions)
      if (!variable.is_state) assigned[variable.index] = true;

  // A parameter follows its formula through events, even where that has moved to the one that stands for its start.
  std::vector<Expr> formulas;
  for (const Parameter& one : model.parameters) formulas.push_back(one.value);
  for (const Parameter& one : model.parameters)
    if (one.start_of && !one.start_of->is_state) formulas[one.start_of->index] = one.value;

  std::vector<Expr> at_start(count);
  std::vector<Expr> later(count);
  const auto reading = [](const std::vector<Expr>& values) {
    return [&values](const Node& leaf) {
      return leaf.op == Op::parameter ? std::optional(values[leaf.index]) : std::nullopt;
    };
  };
  Rewriter starting(model.graph, graph, reading(at_start));
  Rewriter running(model.graph, graph, reading(later));
  for (const std::size_t i : model.parameter_order) {
    const std::optional<Expr> input = input_for(model.parameters[i].start_of.value_or(Variable{false, i}));
    at_start[i] = input ? *input : starting(model.parameters[i].value);
    const bool is_record = i >= stated_parameters_ + LoweredModel::run_parameters;
    if (!is_record && !graph.uses(at_start[i], Op::input)) at_start[i] = graph.leaf(Op::parameter, i);
    later[i] = assigned[i] ? graph.leaf(Op::held, i) : running(formulas[i]);
    if (assigned[i]) held_initial[later[i]] = at_start[i];
    else if (input || model.parameters[i].start_of || !graph.uses(later[i], Op::held)) later[i] = at_start[i];
  }

  for (const State& state : model.states) rates.push_back(running(state.rate));
  add_noise(model, running);
  if (!model.is_map()) find_switches(model, spec);
  const auto elapsed_until = [&](Expr time) {
    const Expr since_start = graph.make(Op::sub, time, of_run(Run::start));
    return graph.make(Op::mul, since_start, of_run(Run::direction));
  };
  for (const Event& event : model.events) {
    Handler handler{event.trigger,
                    event.is_timed() ? starting(event.condition) : locked_condition(running(event.condition)),
                    {},
                    event.stops};
    if (event.has_schedule()) {
      const Firings firings = firings_of(event, graph, starting, of_run(Run::start), of_run(Run::direction));
      handler = {Trigger::at, firings.first, {}, event.stops, firings.next};
    } else if (event.trigger == Trigger::at || event.trigger == Trigger::due) {
      handler.source = elapsed_until(handler.source);
    }
    if (event.trigger == Trigger::due) handler.next = elapsed_until(running(event.condition));
    handler.initially = event.initially;
    handler.fails = event.fails;
    if (!event.is_timed()) conditions.add(handler.source);
    for (const auto& [variable, value] : event.actions)
      handler.actions.push_back({graph.leaf(variable.is_state ? Op::state : Op::held, variable.index), running(value)});
    events.push_back(std::move(handler));
  }
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    const State& state = model.states[i];
    if (const std::optional<Expr> input = input_for({true, i})) initial.push_back(*input);
    else if (state.initial) initial.push_back(starting(*state.initial));
    else
      state.place.fail(fmt::format("{} has no initial value; add \"init {} = ...\" or use {}", quote(state.name),
                                   state.name, option_name("--set")));
  }
  if (spec.scales_atol && rates.size() <= most_scaled_states) estimate_scales(of_run(Run::span));
  for (Expr& rate : rates) rate = locked(rate);
  add_measures(model, running, later);
  if (spec.section == KernelSpec::Section::condition)
    section = model.is_map() ? graph.as_number(running(*model.section)) : event_function(running(*model.section));
  if (!switches) return;
  switches->finish(rates);
  for (const Switch& one : switches->all()) held_initial[one.mode] = graph.constant(0);
  held_initial[switches->unlocked()] = graph.constant(0);
  bound_steps(spec);
}

void Specialised::add_noise(const Model& model, Rewriter& running) {
  std::vector<Diffusion> terms = model.diffusion;
  for (Diffusion& term : terms) term.factor = running(term.factor);
  noises = noise_columns(graph, terms, rates.size());
  if (!model.stratonovich) return;
  const std::vector<Expr> more = stratonovich_drift(graph, noises, rates.size());
  for (std::size_t i = 0; i < rates.size(); ++i) rates[i] = graph.make(Op::add, rates[i], more[i]);
}

/// A rough path crosses a surface too often for any step to end there, and no state with noise keeps time.
void Specialised::find_switches(const Model& model, const KernelSpec& spec) {
  std::vector<Expr> motions = rates;
  for (const Diffusion& term : model.diffusion) motions[term.state] = graph.leaf(Op::state, term.state);
  switches.emplace(graph, motions, model.parameters.size(),
                   spec.method->expands    ? Kinks::all
                   : spec.method->adaptive ? Kinks::in_time
                                           : Kinks::none);
  switches->locates = noises.empty();
  if (graph.tables.empty()) return;
  const Expr start = graph.make(Op::abs, of_run(Run::start));
  const Expr size =
      graph.make(Op::add, graph.make(Op::abs, graph.leaf(Op::time)), graph.make(Op::add, start, graph.constant(1e-20)));
  const double rounding = spec.precision == Precision::float32 ? 0x1p-18 : 0x1p-47;
  switches->instant = graph.make(Op::mul, graph.make(Op::mul, graph.constant(rounding), of_run(Run::direction)), size);
}

Expr Specialised::locked(Expr e) {
  if (!switches) return e;
  smooth_.push_back(switches->lock(e));
  return switches->lock_safely(e);
}

void Specialised::estimate_scales(Expr span) {
  std::vector<std::pair<Expr, Expr>> jumps;
  for (const Handler& event : events)
    for (const auto& [target, value] : event.actions) jumps.emplace_back(target, value);
  scales = state_scales(graph, rates, span, jumps);
}

/// A fixed step is the user's choice, and is cut only so that no switch or crossing is lost.
void Specialised::bound_steps(const KernelSpec& spec) {
  std::vector<Expr> guards;
  for (const Switch& one : switches->all()) guards.push_back(one.guard);
  for (const Handler& event : events) guards.push_back(event.source);
  std::vector<Expr> forced = conditions.all();
  if (spec.method->adaptive) forced.insert(forced.end(), smooth_.begin(), smooth_.end());
  longest_step = shoal::longest_step(graph, *switches, rates, forced, guards);
}

Expr Specialised::reduction(const Reduction& wanted, Expr argument) {
  using enum ReductionKind::Argument;
  const ReductionKind& kind = *wanted.kind;
  if (kind.argument == at_end) return graph.make(Op::add, argument, graph.leaf(Op::reduction, 0));
  std::size_t index = 0;
  if (kind.argument == signal) index = signals.add(locked(argument));
  if (kind.argument == condition) index = conditions.add(locked_condition(argument));
  if (kind.argument == integrand) index = integrands.add(locked(argument));
  const Accumulator type{kind.accumulator, index};
  const auto position = static_cast<std::size_t>(std::ranges::find(accumulators, type) - accumulators.begin());
  if (position == accumulators.size()) accumulators.push_back(type);
  return graph.leaf(Op::reduction, 2 * position + 1 + kind.result);
}

void Specialised::add_measures(const Model& model, Rewriter& running, const std::vector<Expr>& parameters) {
  std::vector<Expr> values;
  for (const Measure& measure : model.measures) values.push_back(measure.value);
  std::vector<Reduction> used;
  for (const Expr e : model.graph.reachable(values))
    if (model.graph[e].op == Op::reduction) used.push_back(model.reductions[model.graph[e].index]);
  std::ranges::stable_sort(used, {}, [](const Reduction& one) { return one.kind->accumulator; });
  for (const Reduction& one : used) reduction(one, running(one.argument));

  Rewriter reporting(model.graph, graph, [&](const Node& leaf) {
    if (leaf.op == Op::parameter) return parameters[leaf.index];
    return reduction(model.reductions[leaf.index], running(model.reductions[leaf.index].argument));
  });
  for (const Measure& measure : model.measures) {
    if (measure.formula) traced.push_back(running(*measure.formula));
    Expr output = reporting(measure.value);
    // A comparison would turn an undefined measure into a confident "no".
    for (const Expr e : graph.reachable({&output, 1})) {
      const Node node = graph[e];
      if (!is_comparison(node.op)) continue;
      for (const Expr side : node.inputs())
        if (graph.uses(side, Op::reduction))
          output = graph.make(Op::select, graph.make(Op::equal, side, side), output, side);
    }
    outputs.push_back(output);
  }
}

Expr Specialised::event_function(Expr condition) {
  std::unordered_map<Expr, Expr> functions;
  for (const Expr e : graph.reachable({&condition, 1}, [&](Expr below) { return !is_logical(graph[below].op); })) {
    const Op op = graph[e].op;
    const auto [a, b, unused] = graph[e].operands;
    const bool compares = op == Op::less || op == Op::less_equal;
    if (compares && switches->motion(e) != Motion::still) functions[e] = graph.make(Op::sub, b, a);
    else if (op == Op::logical_not) functions[e] = graph.make(Op::neg, functions[a]);
    else if (op == Op::logical_and) functions[e] = graph.make(Op::min, functions[a], functions[b]);
    else if (op == Op::logical_or) functions[e] = graph.make(Op::max, functions[a], functions[b]);
    // The rest change only by a jump. A large value keeps them from hiding the others'.
    else if (compares || op == Op::equal)
      functions[e] = graph.make(Op::select, e, graph.constant(1e30), graph.constant(-1e30));
  }
  return functions[condition];
}

} // namespace shoal
