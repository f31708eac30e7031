// A dense phase portrait.
#pragma once

#include <shoal/host/ensemble/execute.hpp>
#include <shoal/host/studies/scene/scene.hpp>

namespace shoal {

struct PortraitOptions : PictureOptions {
  std::uint64_t members = 1'000'000;
  kernel::Shade shade = kernel::Shade::none;
  std::vector<Point> through; ///< Starts of single trajectories: values for the axes, or for all states.
};

struct Portrait {
  Plan plan;
  Account account;
  plot::Figure figure; ///< The image is in its last panel.
  std::vector<std::uint64_t> density;
};

/// A communicator's other ranks get no figure.
Portrait draw_portrait(Scene& scene, const PortraitOptions& options, Backend& backend, const Monitor& monitor = {},
                       Communicator* communicator = nullptr);

} // namespace shoal
