// What portraits and basins share: the plane that they show, and what analysis knows about it.
#pragma once

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/framing/time_scales.hpp>
#include <shoal/host/analysis/orbits/plane.hpp>
#include <shoal/host/analysis/roots/equilibria.hpp>
#include <shoal/host/studies/charts.hpp>
#include <shoal/host/studies/equilibria/equilibria.hpp>
#include <shoal/host/studies/section.hpp>

#include <set>

namespace shoal {

using options::Layer;
inline constexpr auto layer_names =
    std::to_array<std::string_view>({"nullclines", "arrows", "separatrices", "cycles", "equilibria", "field"});

struct PictureOptions {
  RunOptions solver; ///< What is left unset is chosen to suit the picture.
  GivenRanges ranges;
  std::vector<std::string> axes;
  std::set<Layer> shown, hidden; ///< Beyond the layers that suit the model.
  plot::Style style;
  bool full_size = false; ///< The image takes the figure's size, not its panel's.
  bool check = true;
  options::Section section = {};
  std::size_t panels = 1;
  double member_fraction = 1; ///< Less for a sketch.
};

/// The limits of a picture's axes are the ranges of their states.
GivenRanges ranges_and_limits(const Model& model, const std::vector<options::Range>& ranges,
                              const options::Figure& figure, const options::Names& axes);

/// From the options of a portrait or of basins.
template <class Options>
PictureOptions picture_options(const Options& given, const Model& model, const Context& context) {
  PictureOptions options{.solver = run_options(given.solver),
                         .ranges = ranges_and_limits(model, given.ranges, given.figure, given.axes),
                         .axes = given.axes,
                         .shown = {given.show_layers.begin(), given.show_layers.end()},
                         .hidden = {given.hide_layers.begin(), given.hide_layers.end()},
                         .style = chart_options(given.figure).style,
                         .full_size = !context.files.data.empty(),
                         .check = given.check,
                         .section = given.poincare,
                         .member_fraction = context.caller.share};
  options.solver.members.seed = given.seed;
  // A sketch is over too soon to gain from a trial.
  if (!given.solver.precision) options.solver.auto_precision = options.member_fraction == 1;
  for (const Layer layer : options.shown) options.hidden.erase(layer);
  return options;
}

struct Scene {
  Scene(const Model& whole, const PictureOptions& options, const Monitor& monitor);

  Model model; ///< Without measures.
  Box box;
  std::array<std::size_t, 2> axes;
  std::array<bool, 2> guessed{}; ///< Whether each axis got its range from the dynamics.
  Circles circles;
  Detail detail;
  bool has_start; ///< The model gives all initial values.
  bool autonomous;
  std::optional<double> forcing; ///< Its period.
  /// The axes' equations use no other state, so the plane shows the true flow and not a projection.
  bool closed = false;

  /// If closed, the equations of the axes alone, without events; otherwise the model again.
  Model core;
  Box core_box;
  std::array<std::size_t, 2> core_axes;
  Equilibria equilibria;          ///< Of the core.
  std::vector<LimitCycle> cycles; ///< Those that are marked.
  std::set<Layer> layers;         ///< Those that are drawn.

  /// The axes' ranges, with a margin on each side where the flow comes in. Starts there keep that edge from fading.
  std::array<Range, 2> sources;
  analysis::TimeScales time_scales;
  RunOptions solver; ///< As given, with an adaptive method if none was named and fixed steps would be too many.
  std::vector<std::string> notes;

  [[nodiscard]] bool is_line() const { return axes[0] == axes[1]; }
  [[nodiscard]] plot::Scale scale(int axis) const {
    return {model.states[axes.at(axis)].name, box[axes.at(axis)].lower, box[axes.at(axis)].upper};
  }
  [[nodiscard]] bool shows(std::size_t state, double value) const {
    return box[state].contains(wrapped(value, circles[state]));
  }
  /// Brings angles into their turn, and breaks a line where it leaves on one side.
  void wrap(plot::Series& series) const;
  [[nodiscard]] plot::Xy project(const Point& of_core) const { return {of_core[core_axes[0]], of_core[core_axes[1]]}; }
};

/// What portraits and basins give alike. The image is in the figure's last panel, and its numbers are the raster.
struct PictureOutcome : Outcome {
  std::optional<Scene> scene;

  /// Takes what the scene and the figure know, and finishes.
  void finish(const char* type, std::string_view pixels, Context& context);
};

/// The shape shows the type, and the filling the stability.
plot::Series mark_for(const Equilibrium& one, plot::Xy at, bool is_map);

/// Adds the `usual` layers and those asked for, less the hidden ones.
void add_layers(plot::Panel& panel, Scene& scene, std::set<Layer> usual, const PictureOptions& options);

/// For a flow of one state against time: its direction field.
void add_direction_field(plot::Panel& panel, const Scene& scene);

/// For a model with one state: the line itself with its equilibria and arrows, beside `series`, in which they are level
/// lines.
plot::Panel phase_line(const Scene& scene, plot::Panel& series, const PictureOptions& options);

} // namespace shoal
