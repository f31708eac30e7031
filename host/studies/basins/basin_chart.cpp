// Names and draws the attractors, and shades each pixel by its member's time of arrival.
#include <shoal/host/studies/basins/basin_chart.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {

plot::Rgb BasinChart::colour(std::int16_t label) const {
  constexpr double darkness_step = 0.3; // Beyond the hues, they come again darker.
  constexpr int darknesses = 3;
  using enum plot::Hue;
  const plot::Theme& theme = plot::Theme::of(options.style);
  constexpr std::array order = {blue, orange, green, purple, sky, vermilion, yellow};
  if (label < 0) return label == Arrivals::diverged ? theme.hues[grey] : theme.rule;
  return plot::mix(theme.hues.at(order.at(label % order.size())), theme.text(),
                   darkness_step * static_cast<double>(label / order.size() % darknesses));
}

std::string BasinChart::name_of(const Attractor& one) const {
  constexpr double resolution = 1e4; // A value below one part in so many of the box is shown as 0.
  constexpr double same_period = 1e-3;
  const auto shown = [&](int axis) {
    const double value = one.points[0][axes.at(axis)];
    return std::round(value / box[axes.at(axis)].width() * resolution) == 0 ? 0 : value;
  };
  if (one.dimension > 0)
    return std::string(one.dimension == 1 ? "line" : "surface") +
           (model.is_map() ? " of fixed points" : " of equilibria");
  if (one.kind == "point")
    return scene.is_line() ? fmt::format("point {:.4g}", shown(0))
                           : fmt::format("point ({:.4g}, {:.4g})", shown(0), shown(1));
  std::string name = one.period ? fmt::format("cycle of period {:.4g}", *one.period) : "attractor that does not repeat";
  for (std::size_t i = 0; i < one.turns.size(); ++i)
    if (one.turns[i] != 0) name += fmt::format(", {} turns {:+}", model.states[i].name, one.turns[i]);
  const auto is_twin = [&](const Attractor& other) {
    return &other != &one && other.kind == one.kind && other.turns == one.turns &&
           std::abs(other.period.value_or(0) - one.period.value_or(0)) <= same_period * one.period.value_or(0);
  };
  if (std::ranges::any_of(attractors, is_twin))
    name += scene.is_line() ? fmt::format(" through {:.3g}", shown(0))
                            : fmt::format(" through ({:.3g}, {:.3g})", shown(0), shown(1));
  return name;
}

plot::Series BasinChart::mark_of(std::size_t attractor) const {
  using Kind = plot::Series::Kind;
  const Attractor& one = attractors[attractor];
  const bool cut = attractor < cuts.size() && !cuts[attractor].empty();
  const bool curve = one.kind == "cycle" && !model.is_map() && !scene.is_line() && !strobed && !cut;
  plot::Series mark{.kind = curve ? Kind::line : Kind::marks, .hue = plot::text_hue};
  if (one.kind == "other") {
    mark.kind = Kind::cloud;
    mark.weight = 0.6;
  }
  for (const Point& point : one.points) mark.points.push_back({point[axes[0]], scene.is_line() ? 0.5 : point[axes[1]]});
  if (cut) mark.points = cuts[attractor];
  scene.wrap(mark);
  return mark;
}

Basins BasinChart::describe(const Arrivals& arrivals) const {
  constexpr int most_in_legend = 12;
  using Kind = plot::Series::Kind;
  Basins basins;
  std::vector<std::int16_t> numbers(attractors.size(), -1);
  for (const std::int16_t label : arrivals.labels)
    if (label >= 0) numbers[label] = 0;
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (numbers[i] < 0) continue;
    numbers[i] = static_cast<std::int16_t>(basins.attractors.size());
    basins.attractors.push_back(attractors[i]);
    basins.names.push_back(name_of(attractors[i]));
  }
  for (const std::int16_t label : arrivals.labels) basins.labels.push_back(label < 0 ? label : numbers[label]);

  plot::Panel panel{scene.scale(0), scene.scale(1)};
  const auto add_entry = [&](std::int16_t label, std::string name) {
    const double percent = 100 * basins.fraction(label);
    if (percent == 0) return;
    name += percent < 0.1 ? ": < 0.1%" : fmt::format(": {:.1f}%", percent);
    if (std::ranges::count(panel.series, name, &plot::Series::label) > 0)
      name += std::string(label, ' '); // Twins both need an entry.
    panel.series.push_back({.kind = Kind::boxes, .label = name, .colour = colour(label)});
  };
  for (std::size_t i = 0; i < basins.attractors.size(); ++i) {
    const Attractor& one = basins.attractors[i];
    if (i < most_in_legend) add_entry(static_cast<std::int16_t>(i), basins.names[i]);
    if (one.dimension > 0 || options.hidden.contains(one.kind == "point" ? Layer::equilibria : Layer::cycles)) continue;
    const std::size_t source = std::ranges::find(numbers, static_cast<std::int16_t>(i)) - numbers.begin();
    panel.series.push_back(mark_of(source));
  }
  add_entry(Arrivals::diverged, "diverged");
  add_entry(Arrivals::undecided, "undecided");
  if (scene.is_line()) {
    panel.y = {"", 0, 1, false, std::vector<std::string>{}};
  } else {
    Scene quiet = scene;
    std::erase_if(quiet.equilibria.found, [&](const Equilibrium& one) {
      return one.dimension == 0 && !options.shown.contains(Layer::equilibria) &&
             !options.shown.contains(Layer::separatrices);
    });
    add_layers(panel, quiet, {Layer::equilibria}, options);
    scene.layers = quiet.layers;
  }
  if (std::ranges::any_of(basins.labels, [&](std::int16_t label) { return captures && label >= 0; }))
    panel.bar = plot::ColourBar{{model.is_map() ? "steps to arrive" : "time to arrive"}};
  basins.figure = plot::Figure{options.style, title_of(model), {std::move(panel)}};
  return basins;
}

void BasinChart::paint(Basins& basins, const std::vector<float>& times, std::array<unsigned, 2> pixels) const {
  constexpr int sample_stride = 7;
  constexpr int percentile = 99;
  const plot::Theme& theme = plot::Theme::of(options.style);
  plot::Panel& panel = basins.figure->panels[0];
  // Where nothing reaches an attractor, the shades show how soon members diverge.
  const auto is_shaded = [&](std::int16_t label) {
    return label != Arrivals::undecided && (label >= 0) == panel.bar.has_value();
  };
  std::vector<float> arrived;
  for (std::size_t m = 0; m < times.size(); m += sample_stride)
    if (is_shaded(basins.labels[m])) arrived.push_back(times[m]);
  std::ranges::sort(arrived);
  const double longest = std::max<double>(arrived.empty() ? 0 : arrived[arrived.size() * percentile / 100], step);
  const double palest = strobed ? 0.6 : 0.15;
  const auto shaded = [&](plot::Rgb full, double lateness) {
    return plot::mix(theme.paper, full, std::lerp(palest, 1.0, lateness));
  };

  plot::Image& image = panel.image.emplace(plot::Image{pixels[0], pixels[1], {}});
  for (std::size_t m = 0; m < times.size(); ++m) {
    const std::int16_t label = basins.labels[m];
    const bool timed = captures && is_shaded(label);
    image.pixels.push_back(timed ? shaded(colour(label), times[m] / longest) : colour(label));
  }
  if (!panel.bar) return;
  panel.bar->scale.upper = longest;
  const plot::Rgb full =
      basins.attractors.size() == 1 ? colour(0) : plot::mix(theme.hues[plot::grey], theme.text(), 0.3);
  panel.bar->colours = {shaded(full, 0), shaded(full, 1)};
}

} // namespace shoal
