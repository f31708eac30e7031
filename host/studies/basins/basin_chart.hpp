// The picture of basins: the attractors' names and marks, the legend, and the pixels' colours.
#pragma once

#include <shoal/host/plot/colour.hpp>
#include <shoal/host/studies/basins/basins.hpp>

namespace shoal {

/// Refers to what the study has found.
struct BasinChart {
  Scene& scene;
  const PictureOptions& options;
  const Model& model; ///< The one that was solved, with its box and axes: the scene's own, or its core.
  const Box& box;
  std::array<std::size_t, 2> axes;
  const std::vector<Attractor>& attractors;
  const std::vector<std::vector<plot::Xy>>& cuts; ///< Of each attractor with the section, if there is one.
  bool strobed;
  bool captures; ///< Members stop as they arrive, so their times mean something.
  double step;

  /// Keeps the attractors that were reached, and makes the figure but for its image.
  [[nodiscard]] Basins describe(const Arrivals& arrivals) const;
  /// The later a member arrives, the closer its pixel is to the full colour.
  void paint(Basins& basins, const std::vector<float>& times, std::array<unsigned, 2> pixels) const;

  [[nodiscard]] plot::Rgb colour(std::int16_t label) const;
  [[nodiscard]] std::string name_of(const Attractor& one) const;
  [[nodiscard]] plot::Series mark_of(std::size_t attractor) const;
};

} // namespace shoal
