// The results of analysis as JSON.
#include <shoal/host/commands/analysis_report.hpp>

namespace shoal::commands {

Json complex_json(const std::vector<std::complex<double>>& values) {
  Json pairs = Json::array();
  for (const std::complex<double> value : values) pairs.push_back({value.real(), value.imag()});
  return pairs;
}

namespace {

Json ranges_json(const std::vector<Range>& ranges) {
  Json pairs = Json::array();
  for (const auto& [lower, upper] : ranges) pairs.push_back({lower, upper});
  return pairs;
}

Json equilibrium_json(const Model& model, const Equilibrium& one) {
  Json entry;
  entry["point"] = one.point;
  entry["dimension"] = one.dimension;
  entry["type"] = one.type;
  entry["stability"] = one.stability;
  entry["proved"] = one.proved;
  entry["reason"] = one.reason.empty() ? Json() : Json(one.reason);
  entry["eigenvalues"] = complex_json(one.eigenvalues);
  for (const auto& vector : one.eigenvectors) entry["eigenvectors"].push_back(complex_json(vector));
  entry["jacobian"] = one.jacobian;
  entry["stable_directions"] = one.stable_directions;
  entry["unstable_directions"] = one.unstable_directions;
  entry["period"] = or_null(one.period);
  entry["decay_time"] = or_null(one.decay_time);
  if (one.dimension == 0) return entry;
  entry["directions"] = one.directions;
  Json& attraction = entry["attraction"];
  attraction["text"] = one.attraction.text;
  attraction["share"] = one.attraction.share;
  attraction["state"] = one.attraction.state ? Json(model.states[*one.attraction.state].name) : Json();
  attraction["intervals"] = ranges_json(one.attraction.intervals);
  if (one.dimension == 1) entry["curve"] = one.samples;
  return entry;
}

void add_equilibria(Json& report, const Model& model, const Equilibria& all) {
  report["complete"] = all.complete;
  report["unresolved"] = report["equilibria"] = Json::array();
  for (const Unresolved& part : all.unresolved)
    report["unresolved"].push_back({{"box", ranges_json(part.box)}, {"reason", part.reason}});
  for (const Equilibrium& one : all.found) report["equilibria"].push_back(equilibrium_json(model, one));
  report["conserved"] = all.conserved;
  report["limit"] = or_null(all.limit);
}

void add_plane(Json& report, const Model& model, const Plane& plane, const Nullclines& nullclines) {
  report["through"] = plane.through;
  for (std::size_t i = 0; i < 2; ++i) {
    report["axes"].push_back(model.states[plane.axes.at(i)].name);
    report["nullclines"][model.states[plane.axes.at(i)].name] = nullclines.curves.at(i);
  }
  report["regions"] = Json::array();
  for (const Region& region : nullclines.regions)
    report["regions"].push_back({{"point", region.sample}, {"signs", region.signs}, {"direction", region.direction}});
}

void add_branches(Json& report, const Model& model, const Branches& found) {
  report["parameter"] = model.parameters[found.parameter].name;
  report["range"] = {found.range.lower, found.range.upper};
  report["branches"] = report["points"] = Json::array();
  for (const std::vector<BranchPoint>& branch : found.branches) {
    Json& columns = report["branches"].emplace_back();
    for (const BranchPoint& point : branch) {
      columns["parameter"].push_back(point.parameter);
      columns["point"].push_back(point.point);
      columns["stability"].push_back(point.stability);
    }
  }
  for (const SpecialPoint& point : found.points) {
    report["points"].push_back({{"type", point.type},
                                {"parameter", point.parameter},
                                {"point", point.point},
                                {"period", or_null(point.period)}});
    if (!point.criticality.empty()) report["points"].back()["criticality"] = point.criticality;
  }
}

Json cycle_json(const CyclePoint& cycle) {
  Json entry = {{"parameter", cycle.parameter}, {"period", cycle.period}, {"point", cycle.point}};
  for (const auto& [lower, upper] : cycle.extent) {
    entry["min"].push_back(lower);
    entry["max"].push_back(upper);
  }
  entry["multipliers"] = complex_json(cycle.multipliers);
  return entry;
}

void add_cycles(Json& report, const Branches& found) {
  report["cycles"] = report["cycle_points"] = Json::array();
  for (const std::vector<CyclePoint>& family : found.cycles) {
    Json& columns = report["cycles"].emplace_back();
    for (const CyclePoint& cycle : family) {
      const Json entry = cycle_json(cycle);
      for (const auto& [name, value] : entry.items()) columns[name].push_back(value);
      columns["stability"].push_back(cycle.stability);
    }
  }
  for (const CyclePoint& point : found.cycle_points)
    report["cycle_points"].emplace_back(Json{{"type", point.type}}).update(cycle_json(point));
}

} // namespace

void add_box(Json& report, const Model& model, const Box& box) {
  report["states"] = model.state_names();
  report["box"] = ranges_json(box);
}

Reply reply_to(const EquilibriaOutcome& outcome, const Caller&) {
  Reply reply{report_on(outcome.model, outcome.device), equilibria_text(outcome)};
  Json& report = reply.report;
  add_box(report, outcome.model, outcome.box);
  add_equilibria(report, outcome.model, outcome.equilibria);
  if (outcome.plane) add_plane(report, outcome.model, *outcome.plane, outcome.nullclines);
  report["separatrices"] = Json::array();
  for (const Separatrix& curve : outcome.separatrices)
    report["separatrices"].push_back(
        {{"saddle", curve.saddle}, {"kind", curve.stable ? "stable" : "unstable"}, {"points", curve.points}});
  return reply;
}

Reply reply_to(const BifurcationOutcome& outcome, const Caller&) {
  const Model& model = outcome.model;
  Reply reply{report_on(model, outcome.device), bifurcation_text(outcome)};
  Json& report = reply.report;
  report["settings"]["parameters"].erase(model.parameters[outcome.found.parameter].name);
  add_box(report, model, outcome.found.box);
  add_branches(report, model, outcome.found);
  add_cycles(report, outcome.found);
  report["long_run_state"] = model.states[outcome.state].name;
  report["long_run"] = Json::array();
  for (const LongRun& one : outcome.long_run)
    report["long_run"].push_back(
        {{"parameter", one.parameter}, {"values", one.values}, {"moving", one.moving}, {"maxima", one.maxima}});
  return reply;
}

} // namespace shoal::commands
