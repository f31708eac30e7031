// The fields of a study of equilibria.
#include <shoal/host/commands/shared_fields.hpp>

namespace shoal::commands {
namespace {

struct AttractionOf {
  const Attraction& found;
  const Model& model;

  [[nodiscard]] std::optional<std::string> state() const {
    return found.state ? std::optional(model.states[*found.state].name) : std::nullopt;
  }
};

struct EquilibriumOf {
  const Equilibrium& found;
  const Model& model;

  [[nodiscard]] AttractionOf attraction() const { return {found.attraction, model}; }
};

std::vector<EquilibriumOf> equilibria_of(const EquilibriaOutcome& outcome) {
  return each(outcome.equilibria.found, [&](const Equilibrium& one) { return EquilibriumOf{one, outcome.model}; });
}

std::vector<std::string> axes_of(const EquilibriaOutcome& outcome) {
  return each(outcome.plane->axes, [&](std::size_t state) { return outcome.model.states[state].name; });
}

Named<std::vector<Polyline>> nullclines_of(const EquilibriaOutcome& outcome) {
  const std::vector<std::string> axes = axes_of(outcome);
  return {{axes[0], outcome.nullclines.curves[0]}, {axes[1], outcome.nullclines.curves[1]}};
}

void describe(RecordOf<AttractionOf>& record) {
  record.is("Attraction", "Where a line or surface of equilibria attracts its neighbours");
  SHOAL_FIELD(text, it.found.text, "In words");
  SHOAL_FIELD(share, it.found.share, "The fraction of it that does");
  SHOAL_FIELD(state, it.state(), "The state that tells where");
  SHOAL_FIELD(intervals, each(it.found.intervals, ends_of), "That state's ranges in which it does");
}

void describe(RecordOf<EquilibriumOf>& record) {
  record.is("Equilibrium", "A point of rest, or a line or surface of them");
  SHOAL_FIELD(point, it.found.point, "A value for each state");
  SHOAL_FIELD(dimension, it.found.dimension, "0 for a point, 1 for a line of equilibria, and so on");
  SHOAL_FIELD(type, it.found.type, "What the linearisation shows, such as `saddle`");
  SHOAL_FIELD(stability, it.found.stability, "Such as `stable` or `unstable`");
  SHOAL_FIELD(proved, it.found.proved, "Whether it is proved to exist, and to be alone there");
  SHOAL_FIELD(reason, only_if(!it.found.reason.empty(), it.found.reason),
              "Why it is not proved, or why its stability is as given");
  SHOAL_FIELD(eigenvalues, it.found.eigenvalues, "The least stable first");
  SHOAL_FIELD_IF(!it.found.eigenvectors.empty(), eigenvectors, it.found.eigenvectors, "A row for each eigenvalue");
  SHOAL_FIELD(jacobian, it.found.jacobian, "Row by row");
  SHOAL_FIELD(stable_directions, it.found.stable_directions, "The directions that attract, one a row");
  SHOAL_FIELD(unstable_directions, it.found.unstable_directions, "The directions that repel, one a row");
  SHOAL_FIELD(period, it.found.period, "That of small oscillations");
  SHOAL_FIELD(decay_time, it.found.decay_time, "The time in which they shrink by the factor e");
  SHOAL_FIELD_IF(it.found.dimension > 0, directions, it.found.directions,
                 "Those along a line or surface of equilibria");
  SHOAL_FIELD_IF(it.found.dimension > 0, attraction, it.attraction(), "Where along that it attracts");
  SHOAL_FIELD_IF(it.found.dimension == 1, curve, it.found.samples, "Points along a line of equilibria, in order");
}

} // namespace

void describe(RecordOf<Unresolved>& record) {
  record.is("Unresolved", "A part of the box that may hold further equilibria");
  SHOAL_FIELD(box, each(it.box, ends_of), "The range of each state");
  SHOAL_FIELD(reason, it.reason, "Why it stayed open");
}

void describe(RecordOf<Region>& record) {
  record.is("Region", "A part of the plane between the nullclines");
  SHOAL_FIELD(point, it.sample, "A point in the plane, well inside it");
  SHOAL_FIELD(signs, it.signs, "Those of the two rates");
  SHOAL_FIELD(direction, it.direction, "The flow's, such as `NW`");
}

void describe(RecordOf<Separatrix>& record) {
  record.is("Separatrix", "An orbit into or out of a saddle");
  SHOAL_FIELD(saddle, it.saddle, "The saddle's place");
  SHOAL_FIELD(kind, it.stable ? "stable" : "unstable", "`stable` leads in, and `unstable` out");
  SHOAL_FIELD(points, it.points, "Points along it");
}

void describe(RecordOf<EquilibriaOutcome>& record) {
  record.is("EquilibriaReport", "The equilibria in a box, and the geometry of the phase plane");
  add_origin(record);
  SHOAL_FIELD(settings, ModelSettings{it.model}, "What was used");
  SHOAL_FIELD(states, it.model.state_names(), "The states' names, in the order that points have");
  SHOAL_FIELD(box, each(it.box, ends_of), "The range of each state");
  SHOAL_FIELD(complete, it.equilibria.complete, "Whether the rest of the box is proved to hold no equilibrium");
  SHOAL_FIELD(equilibria, equilibria_of(it), "Those that were found");
  SHOAL_FIELD(unresolved, it.equilibria.unresolved, "The parts of the box that stayed open");
  SHOAL_FIELD(conserved, it.equilibria.conserved, "The weights of each sum of states that never changes");
  SHOAL_FIELD(limit, it.equilibria.limit, "Where a linear model takes the initial values");
  SHOAL_FIELD_IF(it.plane, through, it.plane->through, "The point through which the plane goes");
  SHOAL_FIELD_IF(it.plane, axes, axes_of(it), "The plane's two states");
  SHOAL_FIELD_IF(it.plane, nullclines, nullclines_of(it), "For each of them, a list of curves");
  SHOAL_FIELD_IF(it.plane, regions, it.nullclines.regions, "The parts between the nullclines");
  SHOAL_FIELD(separatrices, it.separatrices, "The orbits into and out of the saddles");
  add_remarks(record);
}

} // namespace shoal::commands
