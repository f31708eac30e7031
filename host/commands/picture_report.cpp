// Portraits and basins as JSON and as text.
#include <shoal/host/commands/analysis_report.hpp>

#include <shoal/host/plot/render.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

Reply picture_reply(const PictureOutcome& picture) {
  const Scene& scene = *picture.scene;
  const plot::Panel& panel = picture.figure->panels.back();
  Reply reply{ensemble_report(picture), {}, summary_line(picture), picture.notes};
  add_box(reply.report, scene.model, scene.box);
  reply.report["axes"] = {panel.x.label,
                          scene.is_line() && picture.plan->design.drawing ? scene.scale(1).label : panel.y.label};
  reply.report["members"] = picture.account.members;
  reply.report["status"] = status_counts(picture.account);
  reply.report["seconds"] = picture.account.seconds;
  reply.report["plot_area"] = plot::panel_area(*picture.figure, picture.figure->panels.size() - 1);
  add_accuracy(reply, picture);
  return reply;
}

} // namespace

Reply reply_to(const PictureOutcome& portrait, const Caller&) {
  const Scene& scene = *portrait.scene;
  Reply reply = picture_reply(portrait);
  reply.report["equilibria"] = Json::array();
  for (const Equilibrium& one : scene.equilibria.found)
    reply.report["equilibria"].push_back({{"point", scene.is_line() ? Json(one.point) : Json(scene.project(one.point))},
                                          {"dimension", one.dimension},
                                          {"type", one.type},
                                          {"stability", one.stability}});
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
