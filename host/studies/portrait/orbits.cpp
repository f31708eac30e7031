// Runs the chosen orbits, and turns them into lines.
#include <shoal/host/studies/portrait/orbits.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

using plot::Series;

std::shared_ptr<MemberTable> starts_from(const Scene& scene, const std::vector<Point>& through) {
  std::vector<Point> starts;
  for (const Point& given : through) {
    Point& start = starts.emplace_back(starting_point(scene.model, scene.box));
    if (given.size() == 2 && !scene.is_line()) {
      start[scene.axes[0]] = given[0];
      start[scene.axes[1]] = given[1];
    } else if (given.size() == start.size()) {
      start = given;
    } else {
      throw InputError(fmt::format("{} takes a value for each axis or for each state ({}), not {}",
                                   option_name("--through"), list_names(scene.model.state_names()),
                                   counted(given.size(), "value")));
    }
  }
  return table_of(scene.model.state_names(), starts);
}

/// For the model's own span; or with none, for long enough to cross the picture many times.
SolverSettings orbit_settings(const Scene& scene, const SolverSettings& shown) {
  constexpr int periods = 8;
  constexpr int crossings_with_periods = 4;
  constexpr int crossings = 20;
  constexpr double most_values = 4e6;
  RunOptions solver = scene.solver;
  solver.after.reset();
  if (scene.is_line()) solver.time = shown.time;
  const analysis::TimeScales& time_scales = scene.time_scales;
  const double span = time_scales.period > 0
                          ? std::max(periods * time_scales.period, crossings_with_periods * time_scales.crossing_time)
                          : crossings * time_scales.crossing_time;
  if (!solver.time && !scene.model.end && !scene.model.is_map() && span > 0)
    solver.time = {shown.time.start, shown.time.start + span};
  const SolverSettings usual = settle(scene.model, solver);
  if (!scene.model.is_map() && !usual.method->adaptive && !solver.dt && time_scales.step)
    solver.dt = std::min(usual.dt, *time_scales.step / 2);
  const double wanted_points = (time_scales.stiff ? 2e5 : 2e4) / (scene.detail == Detail::sketch ? 10 : 1);
  const double points = std::min(wanted_points, most_values / static_cast<double>(scene.box.size()));
  solver.save_every = scene.model.is_map() ? 1 : usual.span() / points;
  return settle(scene.model, solver);
}

/// It ends where it has gone far out of sight, or past a pole.
std::vector<plot::Xy> path_of(const Scene& scene, const Plan& plan, const Results& results, std::size_t m) {
  constexpr int far_away = 30; // In widths of the box.
  std::vector<plot::Xy> points;
  const auto [across, up] = scene.axes;
  for (unsigned save = 0; save < results.columns().saves; ++save) {
    const plot::Xy at{scene.is_line() ? plan.settings.save_times[save] : results.saved(save, across)[m],
                      results.saved(save, up)[m]};
    const auto is_far = [&](std::size_t i, double value) {
      return !scene.circles[i] && !(std::abs(value - scene.box[i].middle()) < far_away * scene.box[i].width());
    };
    if (is_far(up, at[1]) || (!scene.is_line() && is_far(across, at[0]))) break;
    points.push_back(at);
  }
  return points;
}

std::vector<Series> series_of(const Scene& scene, std::vector<plot::Xy> points, const Series& style) {
  std::vector<Series> all = {style};
  all[0].points = std::move(points);
  if (!scene.model.events.empty() && !scene.model.is_map()) all.push_back(take_jumps(all[0]));
  for (Series& series : all) scene.wrap(series);
  return all;
}

/// On a section, an orbit is its returns.
std::vector<Trajectory> add_returns(plot::Panel& panel, const Scene& scene, const PortraitOptions& options,
                                    SolverSettings shown, Context& context) {
  constexpr unsigned most_returns = 2000;
  Members members;
  members.table = starts_from(scene, options.through);
  members.seed = options.solver.members.seed;
  Design design = make_design(scene.model, members);
  design.section = {options.section.strobe.value_or(0), most_returns};
  shown.after = shown.time.start;
  const Results results = collect(Plan(scene.model, shown, design), context.backend(), context.monitor().silent());
  std::vector<Trajectory> all(results.members());
  for (std::size_t m = 0; m < all.size(); ++m) {
    for (const Point& point : section_log(results, m)) {
      all[m].times.push_back(shown.time.start + shown.direction() * point.back());
      all[m].points.push_back({point[scene.axes[0]], point[scene.axes[1]]});
    }
    scene.wrap(panel.series.emplace_back(Series{.kind = Series::Kind::marks,
                                                .points = all[m].points,
                                                .hue = plot::vermilion,
                                                .label = "returns of an orbit",
                                                .weight = 0.3}));
  }
  return all;
}

std::vector<Trajectory> add_curves(plot::Panel& panel, const Scene& scene, const PortraitOptions& options,
                                   const std::vector<Point>& through, const SolverSettings& shown, Context& context) {
  constexpr int most_backward_steps = 20'000; // What is stable ahead blows up backward.
  const Model& model = scene.model;
  std::vector<Trajectory> trajectories;
  Members members;
  members.table = starts_from(scene, through);
  members.seed = options.solver.members.seed;
  const Plan ahead(model, orbit_settings(scene, shown), make_design(model, members));
  const Results future = collect(ahead, context.backend(), context.monitor().silent());

  // An event cannot be undone.
  const bool has_past =
      !model.is_map() && model.events.empty() && model.diffusion.empty() &&
      (scene.is_line() ? shown.time.start > panel.x.lower && shown.direction() > 0 : scene.autonomous);
  SolverSettings backward = ahead.settings;
  backward.time.end = 2 * backward.time.start - backward.time.end;
  for (double& t : backward.save_times) t = 2 * backward.time.start - t;
  if (backward.method->adaptive) backward.max_steps = most_backward_steps;
  const Plan behind(model, backward, ahead.design);
  const std::optional<Results> past =
      has_past ? std::optional(collect(behind, context.backend(), context.monitor().silent())) : std::nullopt;

  const plot::Hue hue = options.shade == kernel::Shade::none ? plot::green : plot::vermilion;
  // Beneath the marks of equilibria.
  auto place = std::ranges::find(panel.series, Series::Kind::marks, &Series::kind);
  for (std::size_t m = 0; m < future.members(); ++m) {
    std::vector<plot::Xy> points = path_of(scene, ahead, future, m);
    trajectories.push_back({ahead.settings.save_times, points});
    trajectories.back().times.resize(points.size());
    Series dots{.kind = Series::Kind::marks, .points = points, .hue = hue, .weight = model.is_map() ? 0.5 : 0.6};
    if (!model.is_map() && !points.empty()) dots.points.resize(1);
    scene.wrap(dots);
    if (const std::vector<plot::Xy> before = past ? path_of(scene, behind, *past, m) : std::vector<plot::Xy>{};
        !before.empty())
      points.insert(points.begin(), before.rbegin(), before.rend() - 1);
    if (ahead.settings.direction() < 0) std::ranges::reverse(points);
    std::vector<Series> all =
        series_of(scene, std::move(points),
                  {.hue = hue, .label = "trajectory", .weight = model.is_map() ? 0.9 : 1.25, .directed = true});
    if (model.is_map() && !scene.is_line() && (shown.after > shown.time.start || scene.time_scales.conservative)) {
      dots.label = all[0].label;
      all.clear();
    }
    all.push_back(std::move(dots));
    place = panel.series.insert(place, all.begin(), all.end()) + std::ssize(all);
  }
  return trajectories;
}

} // namespace

std::vector<Trajectory> add_orbits(plot::Panel& panel, const Scene& scene, const PortraitOptions& options,
                                   const SolverSettings& shown, Context& context) {
  const Model& model = scene.model;
  if (options.through.empty()) {
    // A map's dots alone do not show the order in which they come.
    const bool own_orbit = model.is_map() && shown.after == shown.time.start &&
                           !options.hidden.contains(Layer::arrows) && !scene.time_scales.conservative &&
                           !scene.is_line();
    return own_orbit ? add_curves(panel, scene, options, {starting_point(model, scene.box)}, shown, context)
                     : std::vector<Trajectory>{};
  }
  if (model.section || options.section.strobe) return add_returns(panel, scene, options, shown, context);
  const auto has_time = [&](const Point& point) { return scene.is_line() && !model.is_map() && point.size() == 2; };
  if (std::ranges::none_of(options.through, has_time))
    return add_curves(panel, scene, options, options.through, shown, context);
  std::vector<Trajectory> all;
  for (const Point& point : options.through) {
    SolverSettings own = shown;
    if (has_time(point)) own.time = {point[0], point[0] + shown.time.end - shown.time.start};
    all.push_back(add_curves(panel, scene, options, {has_time(point) ? Point{point[1]} : point}, own, context)[0]);
  }
  return all;
}

plot::Panel cobweb(const Scene& scene, const PortraitOptions& options) {
  constexpr int samples = 2000;
  constexpr int steps = 60;
  constexpr double generic_start = 0.137;
  constexpr int far_away = 10; // In widths of the range.
  const std::string& name = scene.model.states[0].name;
  const Range range = scene.box[0];
  const Flow map(scene.model);
  plot::Panel panel{{name + "(n)", range.lower, range.upper}, {name + "(n+1)", range.lower, range.upper}};
  panel.breadth = 2.2;
  panel.series.push_back(
      {.points = {{range.lower, range.lower}, {range.upper, range.upper}}, .hue = plot::grey, .weight = 0.8});
  Series graph{.label = "the map", .weight = 1.3};
  for (int k = 0; k <= samples; ++k) {
    const double x = std::lerp(range.lower, range.upper, static_cast<double>(k) / samples);
    graph.points.push_back({x, map.rates(0, {x})[0]});
  }
  take_jumps(graph);
  panel.series.push_back(std::move(graph));

  // The middle of a range is often special.
  const double usual =
      scene.has_start ? starting_point(scene.model, scene.box)[0] : std::lerp(range.lower, range.upper, generic_start);
  for (const Point& start : options.through.empty() ? std::vector<Point>{{usual}} : options.through) {
    double x = start[0];
    Series web{.points = {{x, std::clamp(0.0, range.lower, range.upper)}},
               .hue = plot::vermilion,
               .label = "orbit",
               .weight = 0.6};
    Series first{.kind = Series::Kind::marks, .points = web.points, .hue = plot::vermilion, .weight = 0.6};
    for (int n = 0; n < steps && std::abs(x - range.middle()) < far_away * range.width(); ++n) {
      const double next = map.rates(n, {x})[0];
      web.points.insert(web.points.end(), {{x, next}, {next, next}});
      x = next;
    }
    panel.series.insert(panel.series.end(), {std::move(web), std::move(first)});
  }
  for (const Equilibrium& one : scene.equilibria.found)
    if (one.dimension == 0 && !options.hidden.contains(Layer::equilibria))
      panel.series.push_back(mark_for(one, {one.point[0], one.point[0]}, true));
  return panel;
}

} // namespace shoal
