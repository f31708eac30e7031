// Predicts along the tangent, and corrects at right angles to it.
#include <shoal/host/analysis/roots/curve.hpp>

#include <shoal/host/analysis/roots/newton.hpp>

#include <algorithm>

namespace shoal::analysis {
namespace {

std::optional<CurvePoint> corrected(const System& system, const Vector& guess, const Vector& direction) {
  const std::optional<Vector> x = find_root(system, guess, direction, 60);
  if (!x) return std::nullopt;
  Matrix bordered(system.equations() + 1, system.unknowns());
  bordered << system.balanced_jacobian(*x), direction.transpose();
  if (!bordered.allFinite()) return CurvePoint{*x, direction};
  return CurvePoint{*x, least_squares(bordered, Vector::Unit(bordered.rows(), system.equations())).normalized()};
}

/// Where the curve leaves the box, between a point inside and one outside.
CurvePoint exit_point(const System& system, CurvePoint in, CurvePoint out) {
  for (int i = 0; i < 45; ++i) {
    const std::optional<CurvePoint> middle = point_between(system, in, out, 0.5);
    if (!middle) break;
    (system.inside(middle->x, 1e-13) ? in : out) = *middle;
  }
  in.x = rounded_root(system, in.x, 1e-12);
  return in;
}

/// Appends the points ahead. Returns whether the curve came back to its start.
bool trace_ahead(const System& system, Curve& curve, double longest_step, const Monitor& monitor) {
  const CurvePoint start = curve.points.front();
  const std::size_t most = curve.points.size() + 20000;
  for (double step = longest_step / 7; step > 1e-10 && curve.points.size() < most;) {
    monitor.check();
    const CurvePoint here = curve.points.back();
    const Vector guess = system.moved(here.x, step * here.tangent);
    const std::optional<CurvePoint> next = corrected(system, guess, here.tangent);
    // At a kink the curve turns sharply however short the step.
    const bool smooth = next && next->tangent.dot(here.tangent) > 0.997 && system.distance(next->x, guess) < 0.1 * step;
    // Where the curve ends, every guess is led back to the same point.
    const bool kink =
        next && step < 1e-8 && system.distance(next->x, guess) < 1e-6 && system.distance(next->x, here.x) > 0.1 * step;
    if (!smooth && !kink) {
      step /= 2;
      if (step < 1e-9 && !system.inside(here.x, -1e-6)) return false;
      continue;
    }
    if (!system.inside(next->x, 1e-13)) {
      if (const CurvePoint last = exit_point(system, here, *next); system.distance(last.x, here.x) > 1e-11)
        curve.points.push_back(last);
      return false;
    }
    const bool closes =
        curve.points.size() > 8 && start.tangent.dot(here.tangent) > 0.9 && lies_on(system, {{here, *next}}, start.x);
    curve.points.push_back(closes ? start : *next);
    if (closes) return true;
    step = std::min(1.5 * step, longest_step);
  }
  return curve.whole = false;
}

void turn_round(Curve& curve) {
  std::ranges::reverse(curve.points);
  for (CurvePoint& point : curve.points) point.tangent = -point.tangent;
}

} // namespace

std::optional<CurvePoint> point_between(const System& system, const CurvePoint& a, const CurvePoint& b, double theta) {
  return corrected(system, a.x + theta * (b.x - a.x), (a.tangent + b.tangent).normalized());
}

Curve trace_curve(const System& system, const CurvePoint& start, double longest_step, const Monitor& monitor) {
  Curve curve{{{start.x, -start.tangent}}};
  const bool closed = trace_ahead(system, curve, longest_step, monitor);
  turn_round(curve);
  if (!closed) trace_ahead(system, curve, longest_step, monitor);
  return curve;
}

bool lies_on(const System& system, const Curve& curve, const Vector& root) {
  return place_on(system, curve, root).has_value();
}

std::optional<std::size_t> place_on(const System& system, const Curve& curve, const Vector& root) {
  for (std::size_t i = 0; i < curve.points.size(); ++i) {
    const CurvePoint& a = curve.points[i];
    const CurvePoint& b = curve.points[std::min(i + 1, curve.points.size() - 1)];
    const double gap = system.distance(root, a.x);
    if (gap < 1e-7) return i;
    if (gap + system.distance(root, b.x) > 1.01 * system.distance(a.x, b.x)) continue;
    const Vector direction = a.tangent + b.tangent;
    const auto there =
        point_between(system, a, b, direction.dot(system.scaled(root - a.x)) / direction.dot(system.scaled(b.x - a.x)));
    if (there && system.distance(there->x, root) < 1e-6) return i;
  }
  return std::nullopt;
}

} // namespace shoal::analysis
