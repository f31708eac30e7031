// How fast a flow is in a box: what a picture's span, step and method follow from.
#pragma once

#include <shoal/host/ensemble/planning/pilot.hpp>

namespace shoal::analysis {

struct TimeScales {
  /// An explicit step that resolves nearly all of the box, from the sizes of the Jacobian's eigenvalues.
  std::optional<double> step;
  double crossing_time = 0; ///< The time in which a typical orbit goes most of its way, or across the box.
  bool stiff = false;       ///< An explicit method would be held back by decays that are long over.
  /// The time between the maxima of motion that lasts; 0 if none was seen.
  double period = 0;
  bool conservative = false; ///< It preserves volumes.
  bool irregular = false;    ///< Lasting motion of a forced flow does not repeat with the forcing.
};

/// Orbits start in the plane of `axes`, with the other states at their initial values.
TimeScales time_scales_of(const Model& model, const Box& box, std::array<std::size_t, 2> axes);

} // namespace shoal::analysis
