// Chooses the plane and analyses it.
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/studies/scene/scene.hpp>

#include <algorithm>
#include <shoal/host/model/evaluate.hpp>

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

std::optional<double> step_for(const Model& model, const Box& box) {
  const analysis::System system(model, box);
  std::mt19937 random(1);
  std::vector<double> rates;
  for (int i = 0; i < 200; ++i) {
    const analysis::Vector x = system.random_point(random);
    const analysis::Matrix jacobian = system.linearised(x);
    // The second term covers a drift, which has no eigenvalue.
    const double rate = jacobian.allFinite()
                            ? std::max(std::pow((jacobian * jacobian * jacobian * jacobian).norm(), 0.25),
                                       system.scaled(system.value(x)).norm())
                            : NAN;
    if (std::isfinite(rate)) rates.push_back(rate);
  }
  std::ranges::sort(rates);
  const double fast = rates.empty() ? 0 : rates[rates.size() * 95 / 100];
  return fast > 0 ? std::optional(0.2 / fast) : std::nullopt;
}

/// Whether the flow points inward anywhere on the side of the plane at `edge`, for which that direction is `inward`.
bool enters(const Scene& scene, int axis, double edge, double inward) {
  const std::size_t own = scene.axes.at(axis);
  const std::size_t other = scene.axes.at(1 - axis);
  const Tape rate(scene.model.graph, {&scene.model.states[own].rate, 1});
  const std::vector<double> parameters = scene.model.parameter_values();
  Point x = starting_point(scene.model, scene.box);
  for (int i = 0; i <= 40; ++i) {
    x[other] = std::lerp(scene.box[other].lower, scene.box[other].upper, i / 40.0);
    x[own] = edge;
    const auto leaf = [&](const Node& node) {
      return node.op == Op::time ? 0.37 * i : (node.op == Op::state ? x : parameters)[node.index];
    };
    if (rate.values(leaf)[0] * inward > 0) return true;
  }
  return false;
}

} // namespace

Scene::Scene(const Model& whole, const PictureOptions& options, const Monitor& monitor)
    : model(whole), axes(choose_axes(whole, options.axes)), autonomous(analysis::is_autonomous(whole)),
      core_axes(axes) {
  model.measures.clear();
  const ChosenBox chosen = choose_box(model, options.ranges, 0);
  box = chosen.box;
  if (chosen.guessed[axes[0]] || chosen.guessed[axes[1]])
    notes.push_back("no range was given, so the box is " + box_text(model, box) + "; " + option_name("--range") +
                    " changes it");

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
    const auto margin =
        [&](double edge,
            double inward) { // Negative amounts of something may well blow up, and in a projection they would show.
          const bool natural_end = edge == 0 && (is_line() || !closed);
          return !model.is_map && !natural_end && (is_line() || enters(*this, axis, edge, inward))
                     ? 0.12 * range.width()
                     : 0;
        };
    sources.at(axis) = {range.lower - margin(range.lower, 1), range.upper + margin(range.upper, -1)};
  }

  core = model;
  core_box = box;
  if (closed && !is_line()) {
    core = equations_of(model, axes);
    core_box = {box[axes[0]], box[axes[1]]};
    core_axes = {0, 1};
  }
  if (!autonomous || core.states.size() > most_marked_states) return;
  equilibria = find_equilibria(core, core_box, monitor.silent(), 0.1);
  if (!equilibria.complete && std::ranges::none_of(equilibria.found, &Equilibrium::dimension))
    notes.emplace_back("there may be more equilibria than are marked; 'shoal equilibria' says where");
  if (!model.is_map && model.states.size() <= most_marked_states) natural_step = step_for(model, box);
}

void PictureOutcome::finish(const char* type, std::string_view pixels, Context& context) {
  const plot::Image& image = *figure->panels.back().image;
  raster = {type, image.width, image.height, std::string(pixels)};
  model = scene->model;
  notes = scene->notes;
  context.warn_of_failures(*this);
  if (accuracy && !accuracy->warning.empty()) context.warn(accuracy->warning);
  context.finish(*this);
}

} // namespace shoal
