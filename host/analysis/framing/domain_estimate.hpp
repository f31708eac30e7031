// What a model does, found with no box: its equilibria, its attractors and the orbit of its initial values.
#pragma once

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/box.hpp>

namespace shoal::analysis {

struct DomainEstimate {
  Polyline equilibria = {};         ///< For a model that depends on time, those of some moments.
  Polyline left_out = {};           ///< Further ones, outside the positive quadrant.
  std::vector<Box> attractors = {}; ///< The extents of cycles, stable or not, and of other attractors that keep moving.
  std::vector<Box> transients = {}; ///< Those of the orbits that leave unstable equilibria and stay bounded.
  std::optional<Box> initial_orbit = {}; ///< Its extent, or the initial values alone if it escapes.
  bool initial_orbit_lasts = false;      ///< That orbit keeps moving.
  std::vector<bool> positive = {};       ///< The states that the flow keeps from turning negative.
  bool in_quadrant = false;              ///< All are, and the model is about them.
  Point periods = {};                    ///< Of angles, declared or not; otherwise 0.
};

/// `known` has the ranges that are given. It takes a bounded amount of work, and no clock decides anything.
DomainEstimate estimate_domain(const Model& model, const std::vector<std::optional<Range>>& known);

} // namespace shoal::analysis
