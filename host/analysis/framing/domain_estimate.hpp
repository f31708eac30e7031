// What a model does, found with no box: its equilibria, its attractors and the orbit of its initial values.
#pragma once

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>

namespace shoal::analysis {

struct DomainEstimate {
  Polyline equilibria = {};         ///< For a model that depends on time, those of some moments.
  Polyline left_out = {};           ///< Further ones, outside the positive quadrant.
  std::vector<Box> attractors = {}; ///< The extents of cycles, stable or not, and of other attractors that keep moving.
  std::vector<Box> transients = {}; ///< Those of the orbits that leave unstable equilibria and stay bounded.
  std::optional<Box> initial_orbit = {}; ///< That of the orbit of the initial values, or of those alone if it escapes.
  bool initial_orbit_lasts = false;      ///< That orbit keeps moving.
  std::vector<bool> positive = {};       ///< The states that the flow keeps from turning negative.
  bool in_quadrant = false;              ///< All are, and the model is about them.
  Point periods = {};                    ///< Of angles, declared or not; otherwise 0.
};

/// `known` has the ranges that are given. It takes a bounded amount of work, and no clock decides anything.
DomainEstimate estimate_domain(const Model& model, const std::vector<std::optional<Range>>& known);

/// The options with which to follow the model's orbits, with about this much `work` for each.
PilotOptions pilot_options_for(const Model& model, const Flow& flow, Point scale, double work);

/// How fast volumes grow along the orbit, as a fraction of the Jacobian's size: 0 if the model preserves them.
double volume_growth(const Flow& flow, const Orbit& orbit, const Point& scale);

/// Whether the orbit still moves, in a region that no longer grows or shrinks.
bool has_settled_moving(const Orbit& orbit, const Point& scale, const Point& periods);

} // namespace shoal::analysis
