// The fields and the text of portraits and basins.
#include <shoal/host/commands/shared_fields.hpp>

#include <shoal/host/plot/render.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

struct MarkedEquilibrium {
  const Equilibrium& found;
  const Scene& scene;

  [[nodiscard]] Point place() const {
    if (scene.is_line()) return found.point;
    const auto [x, y] = scene.project(found.point);
    return {x, y};
  }
  [[nodiscard]] std::string label() const { return mark_for(found, {}, scene.model.is_map()).label; }
};

struct MarkedCycle {
  bool stable;
  std::vector<plot::Xy> points;
};

struct PortraitPanel {
  const std::string& parameter;
  double value;
  const Scene& scene;
  std::array<unsigned, 4> area;
};

struct Basin {
  const Attractor& attractor;
  const std::string& name;
  double fraction;
};

std::vector<MarkedEquilibrium> marked_equilibria(const Scene& scene) {
  return each(scene.equilibria.found, [&](const Equilibrium& one) { return MarkedEquilibrium{one, scene}; });
}

std::vector<MarkedCycle> marked_cycles(const Scene& scene) {
  return each(scene.cycles, [&](const LimitCycle& cycle) {
    return MarkedCycle{cycle.stable, each(cycle.points, [&](const Point& point) { return scene.project(point); })};
  });
}

/// The figure has as many panels for each value, and the last of them holds the image.
std::vector<PortraitPanel> panels_of(const Portrait& portrait) {
  const std::size_t per_value = portrait.figure->panels.size() / portrait.panels.size();
  std::vector<PortraitPanel> panels;
  for (const auto& [value, scene] : portrait.panels) {
    const std::size_t last = per_value * (panels.size() + 1) - 1;
    panels.push_back({portrait.varied, value, scene, plot::panel_area(*portrait.figure, last)});
  }
  return panels;
}

std::vector<Basin> basins_of(const Basins& basins) {
  std::vector<Basin> all;
  for (std::size_t i = 0; i < basins.attractors.size(); ++i)
    all.push_back({basins.attractors[i], basins.names[i], basins.fraction(static_cast<std::int16_t>(i))});
  return all;
}

std::vector<std::string> axis_labels(const PictureOutcome& picture) {
  const plot::Panel& panel = picture.figure->panels.back();
  const bool against_time = picture.scene->is_line() && picture.plan->design.plotting;
  return {panel.x.label, against_time ? picture.scene->scale(1).label : panel.y.label};
}

std::string_view layer_name(Layer layer) { return layer_names.at(static_cast<std::size_t>(layer)); }

void describe(RecordOf<MarkedEquilibrium>& record) {
  record.is("MarkedEquilibrium", "An equilibrium in a picture");
  SHOAL_FIELD(point, it.place(), "Its place in the plane");
  SHOAL_FIELD(dimension, it.found.dimension, "0 for a point, 1 for a line of equilibria, and so on");
  SHOAL_FIELD(type, it.found.type, "What the linearisation shows, such as `saddle`");
  SHOAL_FIELD(stability, it.found.stability, "Such as `stable` or `unstable`");
  SHOAL_FIELD(name, it.label(), "As the legend has it");
  SHOAL_FIELD(eigenvalues, it.found.eigenvalues, "The least stable first");
}

void describe(RecordOf<MarkedCycle>& record) {
  record.is("MarkedCycle", "A limit cycle in a picture");
  SHOAL_FIELD(stability, it.stable ? "stable" : "unstable", "`stable` or `unstable`");
  SHOAL_FIELD(points, it.points, "Points along it, in the plane");
}

void describe(RecordOf<PortraitPanel>& record) {
  record.is("Panel", "The portrait for one value of the varied parameter");
  SHOAL_FIELD(parameter, it.parameter, "Its name");
  SHOAL_FIELD(value, it.value, "Its value");
  SHOAL_FIELD(plot_area, it.area, "The left, top, width and height of the box, in the picture's pixels");
  SHOAL_FIELD(equilibria, marked_equilibria(it.scene), "Those that were found");
}

void describe(RecordOf<Basin>& record) {
  record.is("Attractor", "What some starts reach");
  SHOAL_FIELD(kind, it.attractor.kind, "`point`, `cycle` or `other`");
  SHOAL_FIELD(point, it.attractor.points[0], "A point on it");
  SHOAL_FIELD(fraction, it.fraction, "The fraction of the pixels that reach it");
  SHOAL_FIELD(period, it.attractor.period, "That of a cycle");
  SHOAL_FIELD(name, it.name, "As the legend has it");
}

template <class Picture> void add_picture(RecordOf<Picture>& record) {
  add_origin(record);
  SHOAL_FIELD(settings, EnsembleSettings(it), "What was used");
  SHOAL_FIELD(states, it.scene->model.state_names(), "The states' names, in the order that points have");
  SHOAL_FIELD(box, each(it.scene->box, ends_of), "The range of each state");
  SHOAL_FIELD(axes, axis_labels(it), "The plane's two states");
  add_tally(record);
  add_cost(record);
  SHOAL_FIELD(plot_area, plot::panel_area(*it.figure, it.figure->panels.size() - 1),
              "The left, top, width and height of the box, in the picture's pixels");
  add_accuracy(record);
  SHOAL_FIELD(layers, each(it.scene->layers, layer_name), "Those that are drawn");
  SHOAL_FIELD(equilibria, marked_equilibria(*it.scene), "Those that were found");
}

} // namespace

void describe(RecordOf<Portrait>& record) {
  record.is("PortraitReport", "A dense phase portrait");
  add_picture(record);
  SHOAL_FIELD(cycles, marked_cycles(*it.scene), "The cycles that are marked");
  SHOAL_FIELD_IF(!it.panels.empty(), panels, panels_of(it), "One for each value of the varied parameter");
  add_remarks(record);
}

void describe(RecordOf<Basins>& record) {
  record.is("BasinsReport", "Which attractor each start in a plane reaches");
  add_picture(record);
  SHOAL_FIELD(attractor_states, it.plan->state_names, "The states that an attractor's point has");
  SHOAL_FIELD(attractors, basins_of(it), "Those that some start reaches, in the order of their labels");
  SHOAL_FIELD(diverged, it.fraction(Arrivals::diverged), "The fraction that diverge");
  SHOAL_FIELD(undecided, it.fraction(Arrivals::undecided), "The fraction that have not arrived");
  add_remarks(record);
}

Text text_of(const Portrait& portrait, bool) {
  if (portrait.tally.members == 0) return {{}, "no members, only the layers", portrait.notes};
  return {{}, summary_line(portrait) + accuracy_text(portrait), portrait.notes};
}

Text text_of(const Basins& basins, bool) {
  std::vector<std::vector<std::string>> rows = {{"label", "attractor", "fraction"}};
  const auto add_row = [&](std::int16_t label, const std::string& name) {
    rows.push_back({std::to_string(label), name, fmt::format("{:.6f}", basins.fraction(label))});
  };
  for (std::size_t i = 0; i < basins.attractors.size(); ++i) add_row(static_cast<std::int16_t>(i), basins.names[i]);
  add_row(Arrivals::diverged, "diverged");
  add_row(Arrivals::undecided, "undecided");
  return {aligned(rows), summary_line(basins) + accuracy_text(basins), basins.notes};
}

} // namespace shoal::commands
