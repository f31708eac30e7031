// Continues the branches, then runs orbits at each value of the parameter.
#include <shoal/host/studies/bifurcation/bifurcation.hpp>

#include <shoal/host/analysis/system.hpp>
#include <shoal/host/studies/equilibria/equilibria.hpp>
#include <shoal/host/studies/section.hpp>

namespace shoal {
namespace {

/// Whether the list holds the grid's values, to within rounding in single precision.
bool lies_on(const std::vector<double>& list, const Grid& grid) {
  constexpr double rounding = 1e-7;
  const auto scaled = [&](double value) { return grid.logarithmic ? std::log(value) : value; };
  const double first = scaled(grid.first);
  const double last = scaled(grid.last);
  for (std::size_t i = 0; i < list.size(); ++i) {
    const double expected = std::lerp(first, last, static_cast<double>(i) / static_cast<double>(list.size() - 1));
    if (!(std::abs(scaled(list[i]) - expected) <= rounding * std::abs(last - first))) return false;
  }
  return true;
}

/// The grid along which branches are followed. An evenly spaced list becomes that grid; any other keeps its values.
Vary span_of(Vary& along) {
  const auto* list = std::get_if<std::vector<double>>(&along.values);
  if (!list || list->size() < 2) return along;
  Grid grid{list->front(), list->back(), list->size(), false};
  if (lies_on(*list, grid)) {
    along.values = grid;
    return along;
  }
  grid.logarithmic = true;
  if (lies_on(*list, grid)) return {along.name, grid};
  return {along.name, Grid{std::ranges::min(*list), std::ranges::max(*list), list->size(), false}};
}

} // namespace

BifurcationOutcome study_bifurcation(options::Bifurcation options, Context& context) {
  BifurcationOutcome outcome;
  outcome.model = sectioned_model(
      context.drift_of(context.begin("bifurcation", options, {options.set, {}, {}, {}, options.poincare.section})),
      options.poincare);
  const Model& model = outcome.model;
  RunOptions solver = run_options(options.solver, options.after);
  solver.members = context.members(model, {{}, options.vary, {}});
  if (options.vary.size() != 1)
    throw InputError("a bifurcation diagram runs along one parameter; give one grid, such as " +
                     option_name("--vary r=0:4:400"));
  // On the command line, 1,2 is more likely a slip for 1:2 than a list.
  const Vary along = context.caller.command_line ? options.vary[0] : span_of(solver.members.vary[0]);
  outcome.state = state_named(model, options.show.empty() ? model.states[0].name : options.show, option_name("--show"));
  outcome.found = frame_branches(model, along, given_ranges(options.ranges));
  const Grid& grid = std::get<Grid>(along.values);
  outcome.by_section = model.section || options.poincare.strobe;
  outcome.has_branches = !outcome.by_section || analysis::is_autonomous(model);
  if (outcome.has_branches) find_branches(model, grid, outcome.found, context.monitor());
  outcome.notes = outcome.found.notes;
  if (!outcome.has_branches)
    outcome.notes.emplace_back("the model depends on time, so it has no branches of equilibria");
  if (!options.poincare.strobe) note_ignored_events(outcome);

  if (options.long_run)
    outcome.long_run = find_long_run(model, solver, outcome.found, outcome.state, options.poincare.strobe,
                                     context.open(options.hardware), context.monitor());
  if (outcome.by_section && options.long_run && std::ranges::none_of(outcome.long_run, &LongRun::moving))
    throw InputError(never_crossed(options.poincare));
  options.log.x = options.log.x || (grid.logarithmic && grid.first > 0);
  if (context.draws()) outcome.figure = bifurcation_chart(outcome, chart_options(options.figure, {}, options.log));
  context.finish(outcome);
  return outcome;
}

} // namespace shoal
