// A dense phase portrait.
#pragma once

#include <shoal/host/studies/scene/scene.hpp>

namespace shoal {

struct PortraitOptions : PictureOptions {
  std::optional<std::uint64_t> members;
  kernel::Shade shade;
  std::vector<Point> through;
};

/// An orbit through a chosen point, from there on.
struct Trajectory {
  std::vector<double> times;
  std::vector<plot::Xy> points;
};

/// The raster holds the dots in each pixel. With several panels, the outcome is that of the last.
struct Portrait : PictureOutcome {
  std::string varied;
  std::vector<std::pair<double, Scene>> panels; ///< If a parameter is varied.
  std::vector<Trajectory> trajectories;
};

Portrait draw_portrait(options::Portrait options, Context& context);

} // namespace shoal
