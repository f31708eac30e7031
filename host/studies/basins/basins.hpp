// Which attractor each start in a plane reaches.
#pragma once

#include <shoal/host/studies/basins/arrivals.hpp>
#include <shoal/host/studies/scene/scene.hpp>

namespace shoal {

struct Basins : PictureOutcome {
  std::vector<Attractor> attractors = {}; ///< Those that some start reaches.
  std::vector<std::string> names = {};    ///< For each of them.
  std::vector<std::int16_t> labels = {};  ///< For each pixel, as in `Arrivals`.

  [[nodiscard]] double fraction(std::int16_t label) const;
};

Basins draw_basins(options::Basins options, Context& context);

} // namespace shoal
