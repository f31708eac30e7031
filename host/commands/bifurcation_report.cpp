// The fields of a bifurcation diagram.
#include <shoal/host/commands/shared_fields.hpp>

namespace shoal::commands {
namespace {

struct BranchColumns {
  const std::vector<BranchPoint>& points;
};

struct CycleColumns {
  const std::vector<CyclePoint>& cycles;
};

template <class Columns, class Rows> std::vector<Columns> as_columns(const std::vector<Rows>& tables) {
  return each(tables, [](const Rows& rows) { return Columns{rows}; });
}

Point minima_of(const CyclePoint& cycle) { return each(cycle.extent, &Range::lower); }
Point maxima_of(const CyclePoint& cycle) { return each(cycle.extent, &Range::upper); }

const std::string& varied_name(const BifurcationOutcome& outcome) {
  return outcome.model.parameters[outcome.found.parameter].name;
}

ModelSettings settings_of(const BifurcationOutcome& outcome) { return {outcome.model, {varied_name(outcome)}}; }

void describe(RecordOf<BranchColumns>& record) {
  record.is("Branch", "A branch of equilibria. Each field has an entry for each point along it");
  SHOAL_FIELD(parameter, each(it.points, &BranchPoint::parameter), "The parameter's values");
  SHOAL_FIELD(point, each(it.points, &BranchPoint::point), "The equilibria, with a value for each state");
  SHOAL_FIELD(stability, each(it.points, &BranchPoint::stability), "Each `stable`, `unstable` or `undetermined`");
}

void describe(RecordOf<CycleColumns>& record) {
  record.is("CycleFamily", "A family of cycles. Each field has an entry for each cycle along it");
  SHOAL_FIELD(parameter, each(it.cycles, &CyclePoint::parameter), "The parameter's values");
  SHOAL_FIELD(period, each(it.cycles, &CyclePoint::period), "The periods");
  SHOAL_FIELD(point, each(it.cycles, &CyclePoint::point), "A point on each cycle");
  SHOAL_FIELD(min, each(it.cycles, minima_of), "Each state's least value on it");
  SHOAL_FIELD(max, each(it.cycles, maxima_of), "Each state's greatest value on it");
  SHOAL_FIELD(multipliers, each(it.cycles, &CyclePoint::multipliers), "Floquet's, without the 1 along the orbit");
  SHOAL_FIELD(stability, each(it.cycles, &CyclePoint::stability), "Such as `stable` or `unstable`");
}

} // namespace

void describe(RecordOf<SpecialPoint>& record) {
  record.is("SpecialPoint", "A bifurcation of an equilibrium");
  SHOAL_FIELD(type, it.type, "Such as `fold`, `hopf` or `period-doubling`");
  SHOAL_FIELD(parameter, it.parameter, "The parameter's value");
  SHOAL_FIELD(point, it.point, "A value for each state");
  SHOAL_FIELD(period, it.period, "That of the oscillation that is born");
  SHOAL_FIELD_IF(!it.criticality.empty(), criticality, it.criticality,
                 "Of a Hopf point: `supercritical`, `subcritical` or `undetermined`");
}

void describe(RecordOf<CyclePoint>& record) {
  record.is("CyclePoint", "A bifurcation of a cycle");
  SHOAL_FIELD(type, it.type, "`fold`, `branch`, `period-doubling` or `neimark-sacker`");
  SHOAL_FIELD(parameter, it.parameter, "The parameter's value");
  SHOAL_FIELD(period, it.period, "The cycle's period");
  SHOAL_FIELD(point, it.point, "A point on it");
  SHOAL_FIELD(min, minima_of(it), "Each state's least value on it");
  SHOAL_FIELD(max, maxima_of(it), "Each state's greatest value on it");
  SHOAL_FIELD(multipliers, it.multipliers, "Floquet's, without the 1 along the orbit");
}

void describe(RecordOf<LongRun>& record) {
  record.is("LongRun", "What orbits settle on, at one value of the parameter");
  SHOAL_FIELD(parameter, it.parameter, "The parameter's value");
  SHOAL_FIELD(values, it.values, "A flow's lasting maxima and its minimum, or what a map visits");
  SHOAL_FIELD(moving, it.moving, "Whether some orbit does not come to rest");
  SHOAL_FIELD(maxima, it.maxima, "The lasting maxima alone");
}

void describe(RecordOf<BifurcationOutcome>& record) {
  record.is("BifurcationReport", "Equilibria, cycles and long-run behaviour along a parameter");
  add_origin(record);
  SHOAL_FIELD(settings, settings_of(it), "What was used");
  SHOAL_FIELD(states, it.model.state_names(), "The states' names, in the order that points have");
  SHOAL_FIELD(box, each(it.found.box, ends_of), "The range of each state");
  SHOAL_FIELD(parameter, varied_name(it), "The name of the one that varies");
  SHOAL_FIELD(range, ends_of(it.found.range), "Its ends");
  SHOAL_FIELD(points, it.found.points, "The bifurcations of equilibria");
  SHOAL_FIELD(branches, as_columns<BranchColumns>(it.found.branches),
              "The branches of equilibria, each with lists of equal length");
  SHOAL_FIELD(cycle_points, it.found.cycle_points, "The bifurcations of cycles");
  SHOAL_FIELD(cycles, as_columns<CycleColumns>(it.found.cycles),
              "The families of cycles, each with lists of equal length");
  SHOAL_FIELD(long_run_state, it.model.states[it.state].name, "The state whose long run is given");
  SHOAL_FIELD(long_run, it.long_run, "What orbits settle on, at each value");
  add_remarks(record);
}

} // namespace shoal::commands
