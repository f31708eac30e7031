// Which attractor each start in a plane reaches.
#pragma once

#include <shoal/host/studies/basins/arrivals.hpp>
#include <shoal/host/studies/scene/scene.hpp>

namespace shoal {

struct Basins {

  Plan plan;
  Account account = {};
  plot::Figure figure = {};
  std::vector<Attractor> attractors = {}; ///< Those that some start reaches.
  std::vector<std::string> names = {};    ///< For each of them.
  std::vector<std::int16_t> labels = {};  ///< For each pixel, as in `Arrivals`.

  [[nodiscard]] double fraction(std::int16_t label) const;
};

/// A communicator's other ranks get no figure.
Basins draw_basins(Scene& scene, const PictureOptions& options, Backend& backend, const Monitor& monitor = {},
                   Communicator* communicator = nullptr);

} // namespace shoal
