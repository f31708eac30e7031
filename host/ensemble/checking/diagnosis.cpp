// Finds members that fail at once by a run of one step, and evaluates their equations on the host.
#include <shoal/host/ensemble/checking/diagnosis.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/ensemble/checking/accuracy.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>
#include <shoal/host/model/evaluate.hpp>
#include <shoal/host/model/lowering.hpp>
#include <shoal/host/model/print.hpp>

#include <fmt/format.h>

#include <cfloat>

namespace shoal {
namespace {

constexpr std::uint64_t most_tried_values = 1 << 20;
constexpr std::uint64_t fewest_tried_queues = 128;

/// Follows what is not finite down to where it arises.
std::string culprit(const Model& model, Expr rate, const std::function<double(const Node&)>& leaf) {
  const std::vector<Expr> nodes = model.graph.reachable({&rate, 1});
  const std::vector<double> values = Tape(model.graph, nodes).values(leaf);
  const auto value = [&](Expr e) { return values[std::ranges::find(nodes, e) - nodes.begin()]; };
  if (std::isfinite(value(rate))) return {};
  Expr e = rate;
  for (;;) {
    const Node& node = model.graph[e];
    std::span<const Expr> used = node.inputs();
    if (node.op == Op::select) used = used.subspan(value(used[0]) != 0 ? 1 : 2, 1);
    const auto worse = std::ranges::find_if(used, [&](Expr below) { return !std::isfinite(value(below)); });
    if (worse == used.end()) break;
    e = *worse;
  }
  std::vector<std::string> given;
  for (const Expr below : model.graph.reachable({&e, 1}))
    if (const Op op = model.graph[below].op; below != e && arity(op) == 0 && op != Op::constant && given.size() < 6)
      given.push_back(fmt::format("{} = {:.6g}", expression_text(model, below), value(below)));
  return fmt::format("{} is {}{}{}", expression_text(model, e), std::isnan(value(e)) ? "undefined" : "infinite",
                     given.empty() ? "" : " at ", fmt::join(given, ", "));
}

std::string diagnose(const Model& model, double start) {
  const std::vector<double> parameters = model.parameter_values();
  const auto with = [&](const std::vector<double>& x) {
    return [&](const Node& leaf) {
      if (leaf.op == Op::time) return start;
      return leaf.op == Op::draw ? 0.5 : (leaf.op == Op::state ? x : parameters)[leaf.index];
    };
  };
  std::vector<double> x;
  for (std::size_t i = 0; i < parameters.size(); ++i)
    if (std::isnan(parameters[i]))
      if (const std::string what = culprit(model, model.parameters[i].value, with(x)); what.find(" = nan") == what.npos)
        return fmt::format("in the parameter {}, {}", model.parameters[i].name, what);
  for (const State& state : model.states) {
    x.push_back(Tape(model.graph, {&*state.initial, 1}).values(with(x))[0]);
    if (!std::isfinite(x.back()))
      return fmt::format("in the initial value of {}, {}", state.name, culprit(model, *state.initial, with(x)));
  }
  for (const State& state : model.states)
    if (const std::string what = culprit(model, state.rate, with(x)); !what.empty())
      return fmt::format("in the equation of {}, {}", state.name, what);
  return {};
}

} // namespace

void adopt_inputs(Model& model, const Plan& plan, const Results& results, std::size_t m) {
  for (unsigned i = 0; i < plan.design.inputs.size(); ++i)
    if (const double value = results.input(i)[m]; std::isfinite(value))
      model.set(plan.design.inputs[i].variable, value);
}

std::string diagnose_start(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor) {
  Design design = plan.design;
  const std::uint64_t count = std::min(design.members, std::max<std::uint64_t>(2, most_tried_values / plan.width()));
  design.picks.clear();
  for (std::uint64_t i = 0; i + 1 < count; ++i) design.picks.push_back(i * (design.members / count));
  design.picks.push_back(design.members - 1);
  SolverSettings settings = plan.settings;
  settings.max_steps = 1;
  const Results first = collect(Plan(model, settings, design), backend.for_few_members(), monitor);

  // An adaptive method has only had its first step rejected, as have some members that are well.
  Model own = model;
  for (std::size_t m = 0, tried = 0; m < count && tried * model.graph.size() < 10'000'000; ++m) {
    if (!first.failed(m) || first.time()[m] != settings.time.start) continue;
    ++tried;
    adopt_inputs(own, plan, first, m);
    if (const std::string what = diagnose(own, settings.time.start); !what.empty())
      return fmt::format("member {} diverged at once: {}", design.number_of(design.picks[m]), what);
  }
  return {};
}

std::string diagnose_step(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor) {
  const SolverSettings& settings = plan.settings;
  Design design = plan.design;
  design.picks = spread_of(plan);
  const Results results = collect(Plan(model, settings, design), backend.for_few_members(), monitor);
  Model own = model;
  for (std::size_t m = 0, tried = 0; m < results.members() && tried < 3; ++m) {
    if (results.status(m) != kernel::diverged) continue;
    ++tried;
    adopt_inputs(own, plan, results, m);
    if (!model.diffusion.empty()) {
      const Point parameters = own.parameter_values();
      const auto leaf = [&](const Node& node) {
        return node.op == Op::state       ? results.state(node.index)[m]
               : node.op == Op::parameter ? parameters[node.index]
                                          : results.time()[m];
      };
      std::vector<Expr> terms = own.rates();
      for (const Diffusion& term : own.diffusion) terms.push_back(term.factor);
      for (const Expr term : terms)
        if (const std::string what = culprit(own, term, leaf); what.find(" is undefined") != std::string::npos)
          return fmt::format(
              "member {} diverged because {}; noise can carry a state past the edge of its range, so write "
              "such as sqrt(max(x, 0))",
              design.number_of(design.picks[m]), what);
      return fmt::format("member {} diverged, and statistics leave such members out; try a shorter {}",
                         design.number_of(design.picks[m]), option_name("--dt"));
    }
    Point start;
    double largest = 0;
    for (const State& state : own.states)
      largest = std::fmax(largest, std::abs(start.emplace_back(own.value(*state.initial))));
    const Flow flow(own);
    const double failure = settings.elapsed(results.time()[m]);
    const PilotOptions pilot_options{Point(start.size(), largest > 0 ? largest : 1),
                                     static_cast<std::size_t>(std::clamp(2e7 / flow.work(), 200.0, 2000.0)),
                                     1e-5,
                                     settings.time.start,
                                     std::min(settings.span(), 2 * (failure + settings.dt)),
                                     settings.direction(),
                                     INFINITY,
                                     true};
    const Orbit orbit = flow.follow(start, pilot_options);
    if (orbit.end == Orbit::End::escapes) continue;
    if (orbit.end == Orbit::End::goes_on && settings.elapsed(orbit.times.back()) <= failure) continue;
    return fmt::format("member {} diverged only because the step is too long for it, as in a stiff model; try {}",
                       design.number_of(design.picks[m]), option_name("--method auto"));
  }
  return {};
}

/// The members run again, and this time stop where they failed, with the event's number as their only measure.
std::string diagnose_queues(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor) {
  if (!has_queues(model)) return {};
  LoweredModel lowered = *lower_events(model, plan.functor.single ? FLT_EPSILON : DBL_EPSILON);
  Model& plain = lowered.model;
  plain.set({false, model.parameters.size()}, plan.settings.time.start);
  plain.set({false, model.parameters.size() + 1}, plan.settings.direction());
  for (Event& event : plain.events) event.stops = std::exchange(event.fails, false) || event.stops;
  plain.measures.clear();
  plain.add_measure("final", lowered.fault);
  Design design = plan.design;
  design.picks = spread_of(plan, fewest_tried_queues);
  design.derivatives = {};
  const Results results = collect(Plan(plain, plan.settings, design), backend.for_few_members(), monitor);
  for (std::size_t m = 0; m < results.members(); ++m) {
    const double number = results.measure(0)[m];
    if (!(std::abs(number) > 0)) continue;
    const Place& place = model.events[static_cast<std::size_t>(std::abs(number)) - 1].place;
    if (number < 0)
      return fmt::format("in member {}, the delay of the event on line {} of {} was not a number at {} = {:.6g}",
                         design.number_of(design.picks[m]), place.line(), place.source->title(),
                         model.is_map() ? "n" : "t", results.time()[m]);
    return fmt::format(
        "in member {}, more than {} firings of the event on line {} of {} were waiting at {} = {:.6g}; make "
        "room with {}",
        design.number_of(design.picks[m]), model.queue.capacity, place.line(), place.source->title(),
        model.is_map() ? "n" : "t", results.time()[m],
        option_name(fmt::format("--set {}={}", model.queue.size_name, 4 * model.queue.capacity)));
  }
  return {};
}

} // namespace shoal
