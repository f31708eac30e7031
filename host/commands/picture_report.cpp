// Portraits and basins as JSON and as text.
#include <shoal/host/commands/analysis_report.hpp>

#include <shoal/host/plot/render.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

Json marked_equilibria(const Scene& scene) {
  Json all = Json::array();
  for (const Equilibrium& one : scene.equilibria.found)
    all.push_back({{"point", scene.is_line() ? Json(one.point) : Json(scene.project(one.point))},
                   {"dimension", one.dimension},
                   {"type", one.type},
                   {"stability", one.stability},
                   {"name", mark_for(one, {}, scene.model.is_map()).label},
                   {"eigenvalues", complex_json(one.eigenvalues)}});
  return all;
}

Reply picture_reply(const PictureOutcome& picture) {
  const Scene& scene = *picture.scene;
  const plot::Panel& panel = picture.figure->panels.back();
  Reply reply{ensemble_report(picture), {}, summary_line(picture), picture.notes};
  add_box(reply.report, scene.model, scene.box);
  reply.report["axes"] = {panel.x.label,
                          scene.is_line() && picture.plan->design.plotting ? scene.scale(1).label : panel.y.label};
  reply.report["members"] = picture.tally.members;
  reply.report["status"] = status_counts(picture.tally);
  reply.report["seconds"] = picture.tally.seconds;
  reply.report["plot_area"] = plot::panel_area(*picture.figure, picture.figure->panels.size() - 1);
  add_accuracy(reply, picture);
  reply.report["layers"] = Json::array();
  for (const Layer layer : scene.layers)
    reply.report["layers"].push_back(layer_names.at(static_cast<std::size_t>(layer)));
  reply.report["equilibria"] = marked_equilibria(scene);
  return reply;
}

} // namespace

Reply reply_to(const Portrait& portrait, const Caller&) {
  Reply reply = picture_reply(portrait);
  if (portrait.tally.members == 0) reply.summary_line = "no members, only the layers";
  reply.report["cycles"] = Json::array();
  for (const LimitCycle& cycle : portrait.scene->cycles) {
    Json points = Json::array();
    for (const Point& point : cycle.points) points.push_back(portrait.scene->project(point));
    reply.report["cycles"].push_back({{"stability", cycle.stable ? "stable" : "unstable"}, {"points", points}});
  }
  const std::size_t each = portrait.figure->panels.size() / std::max<std::size_t>(portrait.panels.size(), 1);
  for (std::size_t k = 0; k < portrait.panels.size(); ++k)
    reply.report["panels"].push_back({{"parameter", portrait.varied},
                                      {"value", portrait.panels[k].first},
                                      {"plot_area", plot::panel_area(*portrait.figure, each * (k + 1) - 1)},
                                      {"equilibria", marked_equilibria(portrait.panels[k].second)}});
  return reply;
}

Reply reply_to(const Basins& basins, const Caller&) {
  Reply reply = picture_reply(basins);
  std::vector<std::vector<std::string>> rows = {{"label", "attractor", "fraction"}};
  const auto add_row = [&](std::int16_t label, const std::string& name) {
    rows.push_back({std::to_string(label), name, fmt::format("{:.6f}", basins.fraction(label))});
    return basins.fraction(label);
  };
  reply.report["attractor_states"] = basins.plan->state_names;
  reply.report["attractors"] = Json::array();
  for (std::size_t i = 0; i < basins.attractors.size(); ++i) {
    const Attractor& one = basins.attractors[i];
    reply.report["attractors"].push_back({{"kind", one.kind},
                                          {"point", one.points[0]},
                                          {"fraction", add_row(static_cast<std::int16_t>(i), basins.names[i])},
                                          {"period", or_null(one.period)},
                                          {"name", basins.names[i]}});
  }
  reply.report["diverged"] = add_row(Arrivals::diverged, "diverged");
  reply.report["undecided"] = add_row(Arrivals::undecided, "undecided");
  reply.text = aligned(rows);
  return reply;
}

} // namespace shoal::commands
