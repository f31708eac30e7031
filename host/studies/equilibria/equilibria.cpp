// Chooses the box, and searches it.
#include <shoal/host/studies/equilibria/equilibria.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/roots/steady_states.hpp>

#include <fmt/format.h>

namespace shoal {

constexpr std::size_t most_searched_states = 7;

std::string box_note(const Model& model, const ChosenBox& chosen) {
  std::string note = "no range was given, so the box is " + box_text(model, chosen.box);
  if (!chosen.left_out.empty())
    note += fmt::format(", which leaves out negative equilibria such as ({:.6g})", fmt::join(chosen.left_out[0], ", "));
  return note + "; " + option_name("--range") + " changes it";
}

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
  const Model& model = outcome.model =
      with_angles(context.drift_of(context.begin("equilibria", options, {options.set, {}})));
  note_ignored_events(outcome);
  const std::size_t states = model.states.size();
  const bool has_class =
      options.ranges.empty() && !options.regions && !model.is_map() &&
      std::ranges::all_of(model.states, [](const State& state) { return state.initial && !state.range; });
  const auto keep_to_class = [&] {
    outcome.equilibria = find_steady_states(model, context.monitor());
    outcome.box = box_around(model, outcome.equilibria);
    outcome.of_one_class = true;
    outcome.notes.push_back("a complete search is out of reach, so these are the steady states that keep the conserved "
                            "sums of the initial values; " +
                            option_name("--range") + " searches a box");
    if (!std::ranges::all_of(outcome.equilibria.found, &Equilibrium::proved))
      outcome.notes.emplace_back("a steady state that is not proved may be one of a continuum; a long run shows where "
                                 "the initial values lead");
    context.finish(outcome);
    return outcome;
  };
  if (has_class && states > most_searched_states) return keep_to_class();
  const ChosenBox chosen = choose_box(model, given_ranges(options.ranges));
  const Box& box = chosen.box;
  const Plane plane(model, box, choose_axes(model, options.axes));
  outcome.box = box;
  outcome.equilibria = find_equilibria(model, box, context.monitor());
  // A small model of plain equations is about its lines of equilibria.
  if (has_class && !outcome.equilibria.complete && !outcome.equilibria.conserved.empty() &&
      (states > 5 || !model.reactions.empty()))
    return keep_to_class();
  if (chosen.is_guessed()) outcome.notes.insert(outcome.notes.begin(), box_note(model, chosen));
  if (model.states.size() > 1 && (options.regions || context.caller.wants_report)) {
    outcome.nullclines = find_nullclines(model, outcome.plane.emplace(plane));
    outcome.lists_regions = options.regions;
  }
  if (context.caller.wants_report) outcome.separatrices = find_separatrices(model, box, outcome.equilibria);
  context.finish(outcome);
  return outcome;
}

} // namespace shoal
