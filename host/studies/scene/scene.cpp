// Chooses the plane and analyses it.
#include <shoal/host/analysis/framing/chosen_box.hpp>
#include <shoal/host/analysis/pilot_orbits.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/model/evaluate.hpp>
#include <shoal/host/studies/scene/scene.hpp>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::size_t most_marked_states = 30;

bool uses_only(const Model& model, std::array<std::size_t, 2> axes) {
  const std::array rates = {model.states[axes[0]].rate, model.states[axes[1]].rate};
  return std::ranges::none_of(model.graph.reachable(rates), [&](Expr e) {
    return model.graph[e].op == Op::state && std::ranges::count(axes, model.graph[e].index) == 0;
  });
}

Model equations_of(const Model& model, std::array<std::size_t, 2> axes) {
  Model plane = model;
  plane.reactions.clear();
  plane.events.clear();
  plane.axes.reset();
  plane.states = {model.states[axes[0]], model.states[axes[1]]};
  Rewriter renumber(model.graph, plane.graph, [&](const Node& leaf) {
    return leaf.op == Op::state ? std::optional(plane.graph.leaf(Op::state, leaf.index == axes[0] ? 0 : 1))
                                : std::nullopt;
  });
  for (State& state : plane.states) state.rate = renumber(state.rate);
  return plane;
}

/// Whether an orbit from outside the side of the plane at `edge` comes in, which is the direction `inward`. The flow on
/// the side does not tell: there may be a pole just beyond it.
bool enters(const Scene& scene, int axis, double edge, double inward) {
  constexpr int intervals = 40;
  constexpr double time_spacing = 0.37; // So that a forcing is met in many phases.
  constexpr double outside = 0.03;      // In widths of the box.
  const std::size_t own = scene.axes.at(axis);
  const std::size_t other = scene.axes.at(1 - axis);
  const Flow flow(scene.model);
  Point x = starting_point(scene.model, scene.box);
  for (int i = 0; i <= intervals; ++i) {
    x[other] = std::lerp(scene.box[other].lower, scene.box[other].upper, static_cast<double>(i) / intervals);
    x[own] = edge;
    const PilotOptions pilot_options{
        .scale = analysis::widths_of(scene.box), .steps = 40, .rtol = 1e-3, .start = time_spacing * i};
    if (!(flow.rates(pilot_options.start, x)[own] * inward > 0)) continue;
    if (x.size() > most_stiff_pilot_states) return true;
    x[own] -= outside * inward * scene.box[own].width();
    if (std::ranges::any_of(flow.follow(x, pilot_options).points,
                            [&](const Point& at) { return (at[own] - edge) * inward > 0; }))
      return true;
  }
  return false;
}

/// How far beyond that side members start.
double source_margin(const Scene& scene, int axis, double edge, double inward) {
  constexpr double margin = 0.12;
  const std::size_t state = scene.axes.at(axis);
  // Negative amounts of something may well blow up, and in a projection they would show.
  const bool natural_end = (edge == 0 && (scene.is_line() || !scene.closed)) || scene.circles[state];
  if (scene.model.is_map() || natural_end) return 0;
  return scene.is_line() || enters(scene, axis, edge, inward) ? margin * scene.box[state].width() : 0;
}

Detail detail_for(const PictureOptions& options) {
  constexpr double sketch_fraction = 0.02;
  return options.member_fraction < sketch_fraction ? Detail::sketch : Detail::curves;
}

} // namespace

Scene::Scene(const Model& whole, const PictureOptions& options, const Monitor& monitor)
    : model(whole), axes(choose_axes(whole, options.axes)), circles(circles_of(whole)), detail(detail_for(options)),
      has_start(has_initial_values(whole)), autonomous(analysis::is_autonomous(whole)),
      forcing(autonomous ? std::nullopt : forcing_period(whole)), core_axes(axes), solver(options.solver) {
  constexpr double one_turn = 1.01; // With slack for a rounded range.
  constexpr double search_effort = 0.1;
  model.measures.clear();
  const ChosenBox chosen = choose_box(model, options.ranges, false);
  box = chosen.box;
  guessed = {chosen.guessed[axes[0]], chosen.guessed[axes[1]]};
  if (guessed[0] || guessed[1]) notes.push_back(box_note(model, chosen));
  // A range of several turns asks to see them side by side.
  for (std::size_t i = 0; i < box.size(); ++i)
    if (circles[i] && box[i].width() > one_turn * circles[i]->width() && std::ranges::count(axes, i) > 0)
      circles[i].reset();
    else if (circles[i] && !model.is_map())
      circles[i] = {box[i].middle() - circles[i]->width() / 2, box[i].middle() + circles[i]->width() / 2};

  const Point start = starting_point(model, box);
  for (std::size_t i = 0; i < start.size(); ++i) {
    if (model.states[i].initial) continue;
    model.set({true, i}, start[i]);
    if (std::ranges::count(axes, i) == 0)
      notes.push_back(quote(model.states[i].name) + " has no initial value, and starts in the middle of its range");
  }

  closed = uses_only(model, axes);
  for (int axis = 0; axis < 2; ++axis) {
    const Range range = box[axes.at(axis)];
    sources.at(axis) = {range.lower - source_margin(*this, axis, range.lower, 1),
                        range.upper + source_margin(*this, axis, range.upper, -1)};
  }

  core = model;
  core_box = box;
  if (closed && !is_line()) {
    core = equations_of(model, axes);
    core_box = {box[axes[0]], box[axes[1]]};
    core_axes = {0, 1};
  }
  time_scales = analysis::time_scales_of(model, box, axes);
  // A projection is followed through its transient.
  const double shown_time = std::max(time_scales.crossing_time, closed ? 0 : time_scales.period);
  const double fixed_steps = time_scales.step ? shown_time / *time_scales.step : 0;
  const double most_fixed_steps = time_scales.stiff ? 400 : 2000;
  const bool free_choice = solver.method.empty() && model.method.empty() && model.diffusion.empty() && !solver.dt;
  if (free_choice && fixed_steps > most_fixed_steps)
    solver.method = method_for(time_scales.stiff ? MethodRole::stiff : MethodRole::adaptive).name;

  if (!autonomous || core.states.size() > most_marked_states) return;
  equilibria = find_equilibria(core, core_box, monitor.silent(), search_effort);
  if (!equilibria.complete && std::ranges::none_of(equilibria.found, &Equilibrium::dimension))
    notes.emplace_back("there may be more equilibria than are marked; 'shoal equilibria' says where");
}

void Scene::wrap(plot::Series& series) const {
  const Circles turns = {is_line() ? std::nullopt : circles[axes[0]], circles[axes[1]]};
  if (!turns[0] && !turns[1]) return;
  std::vector<plot::Xy> points;
  plot::Xy last_shift{};
  for (const plot::Xy& at : series.points) {
    const plot::Xy inside{wrapped(at[0], turns[0]), wrapped(at[1], turns[1])};
    const plot::Xy shift{at[0] - inside[0], at[1] - inside[1]};
    const auto leaps = [&](int k) {
      return turns[k] && std::abs(shift.at(k) - last_shift.at(k)) > turns[k]->width() / 2;
    };
    if (series.kind == plot::Series::Kind::line && !points.empty() && (leaps(0) || leaps(1))) {
      const plot::Xy last = points.back();
      points.insert(points.end(), {{at[0] - last_shift[0], at[1] - last_shift[1]},
                                   {NAN, NAN},
                                   {last[0] + last_shift[0] - shift[0], last[1] + last_shift[1] - shift[1]}});
    }
    points.push_back(inside);
    last_shift = shift;
  }
  series.points = std::move(points);
}

GivenRanges ranges_and_limits(const Model& model, const std::vector<options::Range>& ranges,
                              const options::Figure& figure, const options::Names& axes) {
  GivenRanges given = given_ranges(ranges);
  const auto [across, up] = choose_axes(model, axes);
  for (const auto& [name, lower, upper] : figure.limits)
    for (const auto& [state, letter] : {std::pair(across, across == up ? "" : "x"), {up, "y"}})
      if (name == model.states[state].name ||
          (name == letter && name != model.states[across].name && name != model.states[up].name))
        given.emplace_back(model.states[state].name, Range{lower, upper});
  return given;
}

void PictureOutcome::finish(const char* type, std::string_view pixels, Context& context) {
  const plot::Image& image = *figure->panels.back().image;
  raster = {type, image.width, image.height, std::string(pixels)};
  model = scene->model;
  if (notes.empty()) notes = scene->notes;
  context.warn_of_failures(*this);
  if (accuracy && !accuracy->warning.empty()) context.warn(accuracy->warning);
  context.finish(*this);
}

} // namespace shoal
