// Lines and surfaces of equilibria: recognising one, and telling it from another.
#pragma once

#include <shoal/host/analysis/roots/curve.hpp>

namespace shoal::analysis {

struct Manifold {
  Eigen::Index dimension = 0;
  bool proved = false;
  Curve curve = {};            ///< Of dimension 1.
  std::vector<Vector> samples; ///< Spread over it, inside the box.
  Matrix first_tangents;       ///< At the first sample.

  [[nodiscard]] bool holds(const System& system, const Vector& root) const;
  /// Scaled orthonormal columns, at one of its points.
  [[nodiscard]] Matrix tangents(const System& system, const Vector& x) const;
};

/// Nothing if the root is isolated.
std::optional<Manifold> explore_manifold(const System& system, const Vector& root, const Monitor& monitor);

} // namespace shoal::analysis
