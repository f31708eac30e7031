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
  const Nullclines nullclines =
      find_nullclines(scene.core, Plane(scene.core, scene.core_box, scene.core_axes), scene.detail);
  for (int axis = 0; axis < 2; ++axis) {
    Series series{
        .hue = axis == 0 ? plot::orange : plot::purple, .label = scene.scale(axis).label + " nullcline", .weight = 1.1};
    for (const Polyline& curve : nullclines.curves.at(axis)) append(series, curve);
    if (!series.points.empty()) panel.series.push_back(std::move(series));
  }
}

/// In staggered rows.
std::vector<plot::Xy> arrow_places(const plot::Panel& panel) {
  constexpr int across = 16;
  constexpr int up = 12;
  std::vector<plot::Xy> places;
  for (int row = 0; row < up; ++row)
    for (int column = row % 2; column < 2 * across - 1; column += 2)
      places.push_back({panel.x.at((column + 1.0) / (2 * across)), panel.y.at((row + 0.5) / up)});
  return places;
}

void add_arrows(plot::Panel& panel, const Scene& scene) {
  constexpr double clearance = 0.03; // Around a mark, in widths of the panel.
  const analysis::System system(scene.core, scene.core_box);
  const Point start = starting_point(scene.core, scene.core_box);
  analysis::Vector x = analysis::Vector::Map(start.data(), std::ssize(start));
  const auto [first, second] = scene.core_axes;
  Series series{.kind = Series::Kind::arrows, .hue = plot::text_hue, .opacity = 0.62};
  for (const plot::Xy& at : arrow_places(panel)) {
    x[first] = at[0];
    x[second] = at[1];
    const auto crowds = [&](const Equilibrium& one) {
      const plot::Xy mark = scene.project(one.point);
      return one.dimension == 0 && std::hypot(panel.x.fraction(mark[0]) - panel.x.fraction(at[0]),
                                              panel.y.fraction(mark[1]) - panel.y.fraction(at[1])) < clearance;
    };
    const analysis::Vector rate = system.value(x);
    if (std::ranges::none_of(scene.equilibria.found, crowds))
      series.points.insert(series.points.end(), {at, {rate[first], rate[second]}});
  }
  panel.series.push_back(std::move(series));
}

/// All arrows are scaled alike, so that nearly all fit between their neighbours.
void add_field(plot::Panel& panel, const Scene& scene) {
  constexpr int across = 21;
  constexpr int up = 15;
  constexpr double long_arrow = 1.1; // In cells, at the percentile.
  constexpr int percentile = 97;
  const analysis::System system(scene.core, scene.core_box);
  analysis::Vector x = analysis::as_vector(starting_point(scene.core, scene.core_box));
  const auto [first, second] = scene.core_axes;
  Series series{.kind = Series::Kind::field, .hue = plot::text_hue, .opacity = 0.8};
  Point lengths;
  for (int row = 0; row < up; ++row)
    for (int column = 0; column < across; ++column) {
      const plot::Xy at{panel.x.at((column + 0.5) / across), panel.y.at((row + 0.5) / up)};
      x[first] = at[0];
      x[second] = at[1];
      const analysis::Vector rate = system.value(x);
      const double length = std::hypot(system.scaled(rate)[first] * across, system.scaled(rate)[second] * up);
      if (!std::isfinite(length)) continue;
      lengths.push_back(length);
      series.points.insert(series.points.end(), {at, {rate[first], rate[second]}});
    }
  std::ranges::sort(lengths);
  for (std::size_t i = 0; i < series.points.size(); i += 2)
    for (const int k : {0, 1})
      series.points[i + 1].at(k) =
          series.points[i].at(k) + series.points[i + 1].at(k) * long_arrow / lengths[lengths.size() * percentile / 100];
  panel.series.push_back(std::move(series));
}

/// A box that the user has chosen may show a part of a curve whose saddle lies outside it.
std::vector<Separatrix> from_outside(const Scene& scene) {
  constexpr double effort = 0.02;
  constexpr int most_equilibria = 12;
  Box wide = scene.core_box;
  for (Range& range : wide) range = {range.lower - 2 * range.width(), range.upper + 2 * range.width()};
  Equilibria outside = find_equilibria(scene.core, wide, {}, effort);
  std::erase_if(outside.found, [&](const Equilibrium& one) {
    return scene.core_box[0].contains(one.point[0]) && scene.core_box[1].contains(one.point[1]);
  });
  return outside.found.size() > most_equilibria ? std::vector<Separatrix>{}
                                                : find_separatrices(scene.core, wide, outside);
}

/// Whether the box leaves out some of the model's own, or the model has none.
bool is_a_detail(const Scene& scene, const PictureOptions& options) {
  return !scene.model.is_map() && std::ranges::any_of(options.ranges, [&](const auto& given) {
    const std::optional<Variable> state = scene.model.find(given.first);
    if (!state || !state->is_state || scene.circles[scene.axes[0]] || scene.circles[scene.axes[1]]) return false;
    const auto& own = scene.model.states[state->index].range;
    return !own || given.second.lower > scene.model.value(own->first) ||
           given.second.upper < scene.model.value(own->second);
  });
}

void add_separatrices(plot::Panel& panel, const Scene& scene, const PictureOptions& options) {
  constexpr double further_turns = 1.1;
  constexpr double half_width = 0.499; // Without the edge itself.
  // Along an angle, a separatrix goes on past the edge.
  Box box = scene.core_box;
  for (std::size_t k = 0; k < 2; ++k)
    if (Range& range = box[scene.core_axes.at(k)]; scene.circles[scene.axes.at(k)])
      range = {range.lower - further_turns * range.width(), range.upper + further_turns * range.width()};
  std::vector<Separatrix> curves = find_separatrices(scene.core, box, scene.equilibria);
  if (is_a_detail(scene, options)) std::ranges::move(from_outside(scene), std::back_inserter(curves));
  for (Separatrix& curve : curves) {
    Series series{.hue = plot::text_hue,
                  .label = curve.stable ? "into a saddle" : "out of a saddle",
                  .weight = 0.7,
                  .dashed = !curve.stable};
    append(series, curve.points);
    scene.wrap(series);
    const auto inside = [&](plot::Xy at) {
      return std::abs(panel.x.fraction(at[0]) - 0.5) < half_width &&
             std::abs(panel.y.fraction(at[1]) - 0.5) < half_width;
    };
    if (std::ranges::any_of(series.points, inside)) panel.series.push_back(std::move(series));
  }
}

void add_cycles(plot::Panel& panel, Scene& scene) {
  scene.cycles = find_limit_cycles(scene.core, scene.core_box, scene.equilibria, scene.detail);
  for (const LimitCycle& cycle : scene.cycles) {
    Series series{.hue = plot::vermilion,
                  .label = cycle.stable ? "stable cycle" : "unstable cycle",
                  .weight = 1.3,
                  .dashed = !cycle.stable};
    for (const Point& point : cycle.points) series.points.push_back(scene.project(point));
    scene.wrap(series);
    panel.series.push_back(std::move(series));
  }
}

void add_line_of_equilibria(plot::Panel& panel, const Scene& scene, const Equilibrium& line) {
  constexpr double shortest_shown = 0.01; // In widths of the panel.
  const std::string points = scene.model.is_map() ? "fixed points" : "equilibria";
  for (const bool attracting : {true, false}) {
    Series series{.hue = plot::vermilion,
                  .label = (attracting ? "attracting " : "non-attracting ") + points,
                  .weight = 2.2,
                  .dashed = !attracting};
    double length = 0;
    for (std::size_t i = 0; i < line.samples.size(); ++i) {
      const bool drawn = line.attracting[i] == attracting || (i > 0 && line.attracting[i - 1] == attracting);
      series.points.push_back(drawn ? scene.project(line.samples[i]) : plot::Xy{NAN, NAN});
      if (i == 0) continue;
      const double across = panel.x.fraction(series.points[i][0]) - panel.x.fraction(series.points[i - 1][0]);
      const double up = panel.y.fraction(series.points[i][1]) - panel.y.fraction(series.points[i - 1][1]);
      length += std::fmax(0, std::abs(across) + std::abs(up));
    }
    if (length > shortest_shown) panel.series.push_back(std::move(series));
  }
}

/// So a mark on the seam of an angle shows on both sides.
void repeat_a_turn_away(Series& mark, std::size_t axis, double turn) {
  const std::vector<plot::Xy> own = mark.points;
  for (const plot::Xy& at : own)
    for (const double side : {-1, 1}) {
      mark.points.push_back(at);
      mark.points.back().at(axis) += side * turn;
    }
}

void add_equilibria(plot::Panel& panel, Scene& scene) {
  for (const Equilibrium& one : scene.equilibria.found) {
    if (one.dimension == 1) add_line_of_equilibria(panel, scene, one);
    if (one.dimension > 1)
      scene.notes.push_back(fmt::format("a set of equilibria of dimension {} is not marked", one.dimension));
  }
  for (const Equilibrium& one : scene.equilibria.found)
    if (one.dimension == 0) {
      Series mark = mark_for(one, scene.project(one.point), scene.model.is_map());
      for (std::size_t k = 0; k < 2; ++k)
        if (const std::optional<Range>& circle = scene.circles[scene.axes.at(k)])
          repeat_a_turn_away(mark, k, circle->width());
      panel.series.push_back(std::move(mark));
    }
}

plot::Fill fill_for(const Equilibrium& one) {
  using enum plot::Fill;
  if (one.type == "saddle-focus" || one.stability == "neutral") return dot;
  if (one.stability == "stable") return solid;
  if (one.stability == "unstable") return hollow;
  return one.stability == "semi-stable" ? half : cross;
}

} // namespace

Series mark_for(const Equilibrium& one, plot::Xy at, bool is_map) {
  Series mark{.kind = Series::Kind::marks, .points = {at}, .hue = plot::text_hue};
  const bool saddle = one.type.starts_with("saddle");
  const bool typed =
      one.point.size() > 1 && one.type != "non-hyperbolic" && (one.type != "center" || one.stability == "neutral");
  if (saddle || (typed && one.type == "center")) mark.label = one.type;
  else if (typed) mark.label = one.stability + " " + one.type;
  else mark.label = one.stability + (is_map ? " fixed point" : " equilibrium");
  if (saddle) mark.shape = plot::Shape::diamond;
  if (one.type == "focus") mark.shape = plot::Shape::square;
  if (!typed && one.point.size() > 1) mark.shape = plot::Shape::triangle;
  mark.fill = fill_for(one);
  return mark;
}

void add_layers(plot::Panel& panel, Scene& scene, std::set<Layer> usual, const PictureOptions& options) {
  usual.insert(options.shown.begin(), options.shown.end());
  const auto wanted = [&](Layer layer) {
    if (!usual.contains(layer) || options.hidden.contains(layer)) return false;
    const bool planar = layer == Layer::separatrices;
    const bool possible = scene.autonomous && (scene.closed || !planar);
    if (!possible && options.shown.contains(layer))
      scene.notes.push_back(fmt::format("{} are left out: they need equations that use {}",
                                        layer_names.at(static_cast<std::size_t>(layer)),
                                        scene.autonomous ? "the two axes alone" : "neither time nor random draws"));
    if (possible) scene.layers.insert(layer);
    return possible;
  };
  if (wanted(Layer::arrows)) add_arrows(panel, scene);
  if (wanted(Layer::field)) add_field(panel, scene);
  if (wanted(Layer::separatrices)) add_separatrices(panel, scene, options);
  if (wanted(Layer::nullclines)) add_nullclines(panel, scene);
  if (!scene.closed && (scene.layers.contains(Layer::nullclines) || scene.layers.contains(Layer::arrows) ||
                        scene.layers.contains(Layer::field)))
    scene.notes.emplace_back(
        "nullclines and arrows are those of the slice on which the other states have their initial values");
  if (wanted(Layer::cycles)) add_cycles(panel, scene);
  if (wanted(Layer::equilibria)) add_equilibria(panel, scene);
}

void add_direction_field(plot::Panel& panel, const Scene& scene) {
  const Flow flow(scene.model);
  Series series{.kind = Series::Kind::arrows, .hue = plot::text_hue, .opacity = 0.62};
  for (const plot::Xy& at : arrow_places(panel))
    series.points.insert(series.points.end(), {at, {1, flow.rates(at[0], {at[1]})[0]}});
  panel.series.push_back(std::move(series));
}

plot::Panel phase_line(const Scene& scene, plot::Panel& series, const PictureOptions& options) {
  constexpr double room_for_marks = 0.05; // Both are fractions of the line.
  constexpr double arrow_spacing = 0.15;
  plot::Panel panel{.x = {"", -1, 1, false, std::vector<std::string>{}}, .y = series.y, .breadth = 0.07};
  panel.series.push_back({.points = {{0, panel.y.lower}, {0, panel.y.upper}}, .hue = plot::grey});
  std::vector<double> stops = {panel.y.lower, panel.y.upper};
  for (const Equilibrium& one : scene.equilibria.found) stops.push_back(one.point[0]);
  std::ranges::sort(stops);

  Series arrows{.kind = Series::Kind::arrows, .hue = plot::text_hue, .weight = 1.4};
  const analysis::System system(scene.core, scene.core_box);
  for (std::size_t i = 1; i < stops.size() && !options.hidden.contains(Layer::arrows); ++i) {
    const double length = panel.y.fraction(stops[i]) - panel.y.fraction(stops[i - 1]);
    const int count = static_cast<int>(std::ceil((length - room_for_marks) / arrow_spacing));
    for (int k = 1; k <= count; ++k) {
      const double x = std::lerp(stops[i - 1], stops[i], k / (count + 1.0));
      arrows.points.insert(arrows.points.end(), {{0, x}, {0, system.value(analysis::Vector::Constant(1, x))[0]}});
    }
  }
  panel.series.push_back(std::move(arrows));
  for (const Equilibrium& one : scene.equilibria.found) {
    if (one.dimension > 0 || options.hidden.contains(Layer::equilibria)) continue;
    panel.series.push_back(mark_for(one, {0, one.point[0]}, scene.model.is_map()));
    series.series.push_back({.points = {{series.x.lower, one.point[0]}, {series.x.upper, one.point[0]}},
                             .hue = plot::text_hue,
                             .weight = 0.7,
                             .dashed = one.stability != "stable"});
  }
  series.y.label.clear();
  return panel;
}

} // namespace shoal
