// Follows a curve of roots by pseudo-arclength continuation: a branch along a parameter, or a line of equilibria.
#pragma once

#include <shoal/host/analysis/system.hpp>
#include <shoal/host/base/monitor.hpp>

namespace shoal::analysis {

struct CurvePoint {
  Vector x;
  Vector tangent; ///< Scaled, of length 1, and pointing along the curve's order.
};

struct Curve {
  std::vector<CurvePoint> points;
  bool whole = true; ///< It closes, or leaves the box at both ends.
};

/// Both ways from `start`, in steps of at most `longest_step`.
Curve trace_curve(const System& system, const CurvePoint& start, double longest_step, const Monitor& monitor);

/// The curve's point at a fraction of the way between two near ones.
std::optional<CurvePoint> point_between(const System& system, const CurvePoint& a, const CurvePoint& b, double theta);

bool lies_on(const System& system, const Curve& curve, const Vector& root);
/// If it does, the position of the curve's point before it.
std::optional<std::size_t> place_on(const System& system, const Curve& curve, const Vector& root);

} // namespace shoal::analysis
