// Predicts along the tangent, and corrects at right angles to it.
#include <shoal/host/analysis/roots/curve.hpp>

#include <shoal/host/analysis/roots/newton.hpp>

#include <algorithm>

namespace shoal::analysis {
namespace {

constexpr double edge_slack = 1e-13; // By which a point may lie outside the box.

std::optional<CurvePoint> corrected(const System& system, const Vector& guess, const Vector& direction) {
  constexpr int iterations = 60;
  const std::optional<Vector> x = find_root(system, guess, direction, iterations);
  if (!x) return std::nullopt;
  Matrix bordered(system.equations() + 1, system.unknowns());
  bordered << system.balanced_jacobian(*x), direction.transpose();
  if (!bordered.allFinite()) return CurvePoint{*x, direction};
  return CurvePoint{*x, least_squares(bordered, Vector::Unit(bordered.rows(), system.equations())).normalized()};
}

/// Where the curve leaves the box, between a point inside and one outside.
CurvePoint exit_point(const System& system, CurvePoint in, CurvePoint out) {
  constexpr int bisections = 45;
  constexpr double root_error = 1e-12;
  for (int i = 0; i < bisections; ++i) {
    const std::optional<CurvePoint> middle = point_between(system, in, out, 0.5);
    if (!middle) break;
    if (system.inside(middle->x, edge_slack)) in = *middle;
    else out = *middle;
  }
  in.x = rounded_root(system, in.x, root_error);
  return in;
}

/// Whether the corrector, which has led from `guess` to `next`, has stayed on the curve.
bool accepts_step(const System& system, const CurvePoint& here, const Vector& guess, const CurvePoint& next,
                  double step) {
  constexpr double least_cosine = 0.997;
  constexpr double small_part = 0.1; // Of the step.
  constexpr double kink_step = 1e-8;
  constexpr double kink_correction = 1e-6;
  const double correction = system.distance(next.x, guess);
  if (next.tangent.dot(here.tangent) > least_cosine && correction < small_part * step) return true;
  // At a kink the curve turns sharply however short the step. Where it ends, every guess is led back to the same point.
  return step < kink_step && correction < kink_correction && system.distance(next.x, here.x) > small_part * step;
}

bool passes_start(const System& system, const Curve& curve, const CurvePoint& next) {
  constexpr std::size_t shortest_loop = 8; // In points.
  constexpr double least_cosine = 0.9;
  const CurvePoint& start = curve.points.front();
  const CurvePoint& here = curve.points.back();
  return curve.points.size() > shortest_loop && start.tangent.dot(here.tangent) > least_cosine &&
         lies_on(system, {{here, next}}, start.x);
}

/// Appends the points ahead. Returns whether the curve came back to its start.
bool trace_ahead(const System& system, Curve& curve, double longest_step, const Monitor& monitor) {
  constexpr int most_points = 20000;
  constexpr int first_step_divisor = 7;
  constexpr double shortest_step = 1e-10;
  constexpr double stalled_step = 1e-9; // A curve that stalls this near to the box's edge has ended there.
  constexpr double near_edge = 1e-6;
  constexpr double same_point = 1e-11;
  constexpr double step_growth = 1.5;
  const CurvePoint start = curve.points.front();
  const std::size_t most = curve.points.size() + most_points;
  for (double step = longest_step / first_step_divisor; step > shortest_step && curve.points.size() < most;) {
    monitor.check();
    const CurvePoint here = curve.points.back();
    const Vector guess = system.moved(here.x, step * here.tangent);
    const std::optional<CurvePoint> next = corrected(system, guess, here.tangent);
    if (!next || !accepts_step(system, here, guess, *next, step)) {
      step /= 2;
      if (step < stalled_step && !system.inside(here.x, -near_edge)) return false;
      continue;
    }
    if (!system.inside(next->x, edge_slack)) {
      const CurvePoint last = exit_point(system, here, *next);
      if (system.distance(last.x, here.x) > same_point) curve.points.push_back(last);
      return false;
    }
    const bool closes = passes_start(system, curve, *next);
    curve.points.push_back(closes ? start : *next);
    if (closes) return true;
    step = std::min(step_growth * step, longest_step);
  }
  curve.whole = false;
  return false;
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
  constexpr double at_point = 1e-7;
  constexpr double longest_detour = 1.01; // From one point to the next by way of the root, against the chord.
  constexpr double on_curve = 1e-6;
  for (std::size_t i = 0; i < curve.points.size(); ++i) {
    const CurvePoint& a = curve.points[i];
    const CurvePoint& b = curve.points[std::min(i + 1, curve.points.size() - 1)];
    const double gap = system.distance(root, a.x);
    if (gap < at_point) return i;
    if (gap + system.distance(root, b.x) > longest_detour * system.distance(a.x, b.x)) continue;
    const Vector direction = a.tangent + b.tangent;
    const double theta = direction.dot(system.scaled(root - a.x)) / direction.dot(system.scaled(b.x - a.x));
    const auto there = point_between(system, a, b, theta);
    if (there && system.distance(there->x, root) < on_curve) return i;
  }
  return std::nullopt;
}

} // namespace shoal::analysis
