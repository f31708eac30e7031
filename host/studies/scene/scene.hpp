// What portraits and basins share: the plane that they show, and what analysis knows about it.
#pragma once

#include <shoal/host/analysis/equilibria.hpp>
#include <shoal/host/analysis/plane.hpp>
#include <shoal/host/studies/charts.hpp>
#include <shoal/host/studies/equilibria/equilibria.hpp>

#include <set>

namespace shoal {

using options::Layer;
inline constexpr auto layer_names =
    std::to_array<std::string_view>({"nullclines", "arrows", "separatrices", "cycles", "equilibria"});

struct PictureOptions {
  RunOptions solver; ///< What is left unset is chosen to suit the picture.
  GivenRanges ranges;
  std::vector<std::string> axes;
  std::set<Layer> shown, hidden; ///< Beyond the layers that suit the model.
  plot::Style style;
  bool full_size = false; ///< The image takes the figure's size, not its panel's.
  bool check = true;
};

/// From the options of a portrait or of basins.
template <class Options> PictureOptions picture_options(const Options& given, const Context& context) {
  PictureOptions options{run_options(given.solver),
                         given_ranges(given.ranges),
                         given.axes,
                         {given.show_layers.begin(), given.show_layers.end()},
                         {given.hide_layers.begin(), given.hide_layers.end()},
                         chart_options(given.figure).style,
                         !context.files.data.empty(),
                         given.check};
  options.solver.members.seed = given.seed;
  for (const Layer layer : options.shown) options.hidden.erase(layer);
  return options;
}

struct Scene {
  Scene(const Model& whole, const PictureOptions& options, const Monitor& monitor);

  Model model; ///< Without measures.
  Box box;
  std::array<std::size_t, 2> axes;
  bool autonomous;
  /// The axes' equations use no other state, so the plane shows the true flow and not a projection.
  bool closed = false;

  /// If closed, the equations of the axes alone, without events; otherwise the model again.
  Model core;
  Box core_box;
  std::array<std::size_t, 2> core_axes;
  Equilibria equilibria; ///< Of the core.

  /// The axes' ranges, with a margin on each side where the flow comes in. Starts there keep that edge from fading.
  std::array<Range, 2> sources;
  /// A step that resolves nearly all of the box, from the sizes of the Jacobian's eigenvalues.
  std::optional<double> natural_step;
  std::vector<std::string> notes;

  [[nodiscard]] bool is_line() const { return axes[0] == axes[1]; }
  [[nodiscard]] plot::Scale scale(int axis) const {
    return {model.states[axes.at(axis)].name, box[axes.at(axis)].lower, box[axes.at(axis)].upper};
  }
  [[nodiscard]] plot::Xy project(const Point& of_core) const { return {of_core[core_axes[0]], of_core[core_axes[1]]}; }
};

/// What portraits and basins give alike. The image is in the figure's last panel, and its numbers are the raster.
struct PictureOutcome : Outcome {
  std::optional<Scene> scene;

  /// Takes what the scene and the figure know, and finishes.
  void finish(const char* type, std::string_view pixels, Context& context);
};

/// Adds the `usual` layers and those asked for, less the hidden ones.
void add_layers(plot::Panel& panel, Scene& scene, std::set<Layer> usual, const PictureOptions& options);

/// For a model with one state: the line itself with its equilibria and arrows, beside `series`, in which they are level
/// lines.
plot::Panel phase_line(const Scene& scene, plot::Panel& series, const PictureOptions& options);

} // namespace shoal
