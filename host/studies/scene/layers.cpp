// What is drawn over a plane: nullclines, arrows, separatrices, cycles and equilibria.
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/studies/scene/scene.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

using plot::Series;

void append(Series& series, const Polyline& line) {
  for (const Point& point : line) series.points.push_back({point[0], point[1]});
  series.points.push_back({NAN, NAN});
}

void add_nullclines(plot::Panel& panel, const Scene& scene) {
  const Nullclines nullclines = find_nullclines(scene.core, Plane(scene.core, scene.core_box, scene.core_axes));
  for (int axis = 0; axis < 2; ++axis) {
    Series series{
        .hue = axis == 0 ? plot::orange : plot::purple, .label = scene.scale(axis).label + " nullcline", .weight = 1.1};
    for (const Polyline& curve : nullclines.curves.at(axis)) append(series, curve);
    if (!series.points.empty()) panel.series.push_back(std::move(series));
  }
}

void add_arrows(plot::Panel& panel, const Scene& scene) {
  constexpr int across = 16;
  constexpr int up = 12;
  const analysis::System system(scene.core, scene.core_box);
  const Point start = starting_point(scene.core, scene.core_box);
  analysis::Vector x = analysis::Vector::Map(start.data(), std::ssize(start));
  const auto [first, second] = scene.core_axes;
  Series series{.kind = Series::Kind::arrows, .hue = plot::text_hue, .opacity = 0.62};
  for (int row = 0; row < up; ++row)
    for (int column = row % 2; column < 2 * across - 1; column += 2) {
      const plot::Xy at{x[first] = panel.x.at((column + 1.0) / (2 * across)), x[second] = panel.y.at((row + 0.5) / up)};
      const auto crowds = [&](const Equilibrium& one) {
        const plot::Xy mark = scene.project(one.point);
        return one.dimension == 0 && std::hypot(panel.x.share(mark[0]) - panel.x.share(at[0]),
                                                panel.y.share(mark[1]) - panel.y.share(at[1])) < 0.03;
      };
      const analysis::Vector rate = system.value(x);
      if (std::ranges::none_of(scene.equilibria.found, crowds))
        series.points.insert(series.points.end(), {at, {rate[first], rate[second]}});
    }
  panel.series.push_back(std::move(series));
}

void add_separatrices(plot::Panel& panel, const Scene& scene) {
  for (Separatrix& curve : find_separatrices(scene.core, scene.core_box, scene.equilibria)) {
    Series series{.hue = plot::text_hue,
                  .label = curve.stable ? "into a saddle" : "out of a saddle",
                  .weight = 0.7,
                  .dashed = !curve.stable};
    append(series, curve.points);
    const auto inside = [&](plot::Xy at) {
      return std::abs(panel.x.share(at[0]) - 0.5) < 0.499 && std::abs(panel.y.share(at[1]) - 0.5) < 0.499;
    };
    if (std::ranges::any_of(series.points, inside)) panel.series.push_back(std::move(series));
  }
}

void add_cycles(plot::Panel& panel, const Scene& scene) {
  for (const LimitCycle& cycle : find_limit_cycles(scene.core, scene.core_box, scene.equilibria)) {
    Series series{.hue = plot::vermilion,
                  .label = cycle.stable ? "stable cycle" : "unstable cycle",
                  .weight = 1.3,
                  .dashed = !cycle.stable};
    append(series, cycle.points);
    panel.series.push_back(std::move(series));
  }
}

/// The shape shows the type, and the filling the stability.
Series mark_for(const Equilibrium& one, plot::Xy at, bool is_map) {
  using enum plot::Fill;
  Series mark{.kind = Series::Kind::marks, .points = {at}, .hue = plot::text_hue};
  const bool saddle = one.type.starts_with("saddle");
  const bool typed =
      one.point.size() > 1 && one.type != "non-hyperbolic" && (one.type != "center" || one.stability == "neutral");
  mark.label = saddle || (typed && one.type == "center") ? one.type
                                                         : one.stability + " " +
                                                               (typed    ? one.type
                                                                : is_map ? "fixed point"
                                                                         : "equilibrium");
  if (saddle) mark.shape = plot::Shape::diamond;
  if (one.type == "focus") mark.shape = plot::Shape::square;
  if (!typed && one.point.size() > 1) mark.shape = plot::Shape::triangle;
  const std::string& stability = one.stability;
  mark.fill = stability == "stable"        ? solid
              : stability == "unstable"    ? hollow
              : stability == "semi-stable" ? half
              : stability == "neutral"     ? dot
                                           : cross;
  if (one.type == "saddle-focus") mark.fill = dot;
  return mark;
}

void add_line_of_equilibria(plot::Panel& panel, const Scene& scene, const Equilibrium& line) {
  const std::string points = scene.model.is_map ? "fixed points" : "equilibria";
  for (const bool attracting : {true, false}) {
    Series series{.hue = plot::vermilion,
                  .label = (attracting ? "attracting " : "non-attracting ") + points,
                  .weight = 2.2,
                  .dashed = !attracting};
    double length = 0;
    for (std::size_t i = 0; i < line.samples.size(); ++i) {
      const bool drawn = line.attracting[i] == attracting || (i > 0 && line.attracting[i - 1] == attracting);
      series.points.push_back(drawn ? scene.project(line.samples[i]) : plot::Xy{NAN, NAN});
      if (i > 0)
        length +=
            std::fmax(0, std::abs(panel.x.share(series.points[i][0]) - panel.x.share(series.points[i - 1][0])) +
                             std::abs(panel.y.share(series.points[i][1]) - panel.y.share(series.points[i - 1][1])));
    }
    if (length > 0.01) panel.series.push_back(std::move(series));
  }
}

void add_equilibria(plot::Panel& panel, Scene& scene) {
  for (const Equilibrium& one : scene.equilibria.found) {
    if (one.dimension == 1) add_line_of_equilibria(panel, scene, one);
    if (one.dimension > 1)
      scene.notes.push_back(fmt::format("a set of equilibria of dimension {} is not marked", one.dimension));
  }
  for (const Equilibrium& one : scene.equilibria.found)
    if (one.dimension == 0) panel.series.push_back(mark_for(one, scene.project(one.point), scene.model.is_map));
}

} // namespace

void add_layers(plot::Panel& panel, Scene& scene, std::set<Layer> usual, const PictureOptions& options) {
  usual.insert(options.shown.begin(), options.shown.end());
  const auto wanted = [&](Layer layer) {
    if (!usual.contains(layer) || options.hidden.contains(layer)) return false;
    const bool planar = layer == Layer::separatrices || layer == Layer::cycles;
    const bool possible = scene.autonomous && (scene.closed || !planar);
    if (!possible && options.shown.contains(layer))
      scene.notes.push_back(fmt::format("{} are left out: they need equations that use {}",
                                        layer_names.at(static_cast<std::size_t>(layer)),
                                        scene.autonomous ? "the two axes alone" : "neither time nor random draws"));
    return possible;
  };
  if (wanted(Layer::arrows)) add_arrows(panel, scene);
  if (wanted(Layer::separatrices)) add_separatrices(panel, scene);
  if (wanted(Layer::nullclines)) add_nullclines(panel, scene);
  if (wanted(Layer::cycles)) add_cycles(panel, scene);
  if (wanted(Layer::equilibria)) add_equilibria(panel, scene);
}

plot::Panel phase_line(const Scene& scene, plot::Panel& series, const PictureOptions& options) {
  plot::Panel panel{.x = {"", -1, 1, false, std::vector<std::string>{}}, .y = series.y, .breadth = 0.07};
  panel.series.push_back({.points = {{0, panel.y.lower}, {0, panel.y.upper}}, .hue = plot::grey});
  std::vector<double> stops = {panel.y.lower, panel.y.upper};
  for (const Equilibrium& one : scene.equilibria.found) stops.push_back(one.point[0]);
  std::ranges::sort(stops);

  Series arrows{.kind = Series::Kind::arrows, .hue = plot::text_hue, .weight = 1.4};
  const analysis::System system(scene.core, scene.core_box);
  for (std::size_t i = 1; i < stops.size() && !options.hidden.contains(Layer::arrows); ++i) {
    const double length = panel.y.share(stops[i]) - panel.y.share(stops[i - 1]);
    const int count = static_cast<int>(std::ceil((length - 0.05) / 0.15));
    for (int k = 1; k <= count; ++k) {
      const double x = std::lerp(stops[i - 1], stops[i], k / (count + 1.0));
      arrows.points.insert(arrows.points.end(), {{0, x}, {0, system.value(analysis::Vector::Constant(1, x))[0]}});
    }
  }
  panel.series.push_back(std::move(arrows));
  for (const Equilibrium& one : scene.equilibria.found) {
    if (one.dimension > 0 || options.hidden.contains(Layer::equilibria)) continue;
    panel.series.push_back(mark_for(one, {0, one.point[0]}, scene.model.is_map));
    series.series.push_back({.points = {{series.x.lower, one.point[0]}, {series.x.upper, one.point[0]}},
                             .hue = plot::text_hue,
                             .weight = 0.7,
                             .dashed = one.stability != "stable"});
  }
  series.y.label.clear();
  return panel;
}

} // namespace shoal
