// Finds roots with no box to search: by Newton's method from starts of all magnitudes. It proves nothing.
#pragma once

#include <shoal/host/ensemble/planning/pilot.hpp>

namespace shoal::analysis {

/// The isolated equilibria of the equations as they are at time `t`, each once. `guesses` are tried first.
Polyline far_roots(const Flow& flow, double t, const Polyline& guesses, int attempts);

} // namespace shoal::analysis
