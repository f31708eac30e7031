// Single orbits in a portrait.
#pragma once

#include <shoal/host/studies/portrait/portrait.hpp>

namespace shoal {

/// The whole orbits through the chosen points, backward too where the model allows. `shown` is how the members run.
std::vector<Trajectory> add_orbits(plot::Panel& panel, const Scene& scene, const PortraitOptions& options,
                                   const SolverSettings& shown, Context& context);

/// For a map of one state: its graph, the diagonal, and an orbit that steps between them.
plot::Panel cobweb(const Scene& scene, const PortraitOptions& options);

} // namespace shoal
