// Chooses the box, and searches it.
#include <shoal/host/studies/equilibria/equilibria.hpp>

namespace shoal {

GivenRanges given_ranges(const std::vector<options::Range>& ranges) {
  GivenRanges given;
  for (const auto& [state, lower, upper] : ranges) given.emplace_back(state, Range{lower, upper});
  return given;
}

void note_ignored_events(Outcome& outcome) {
  if (!outcome.model.events.empty())
    outcome.notes.emplace_back("the model's events are ignored: these results are for its equations alone");
}

EquilibriaOutcome study_equilibria(options::Equilibria options, Context& context) {
  EquilibriaOutcome outcome;
  const Model& model = outcome.model = context.begin("equilibria", fields_of(options), {options.set, {}});
  const auto [box, guessed] = choose_box(model, given_ranges(options.ranges));
  const Plane plane(model, box, choose_axes(model, options.axes));
  outcome.box = box;
  outcome.equilibria = find_equilibria(model, box, context.monitor());
  if (std::ranges::count(guessed, true) > 0)
    outcome.notes.push_back("no range was given, so the box is " + box_text(model, box) + "; " +
                            option_name("--range") + " changes it");
  note_ignored_events(outcome);
  if (model.states.size() > 1 && (options.regions || context.caller.wants_report)) {
    outcome.nullclines = find_nullclines(model, outcome.plane.emplace(plane));
    outcome.lists_regions = options.regions;
  }
  if (context.caller.wants_report) outcome.separatrices = find_separatrices(model, box, outcome.equilibria);
  context.finish(outcome);
  return outcome;
}

} // namespace shoal
