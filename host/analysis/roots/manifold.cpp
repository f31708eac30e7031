// Explores the roots around a singular one.
#include <shoal/host/analysis/roots/manifold.hpp>

#include <shoal/host/analysis/roots/newton.hpp>

#include <algorithm>

namespace shoal::analysis {
namespace {

Matrix flat_directions(const System& system, const Vector& x) {
  constexpr double rank_tolerance = 1e-7;
  const Matrix jacobian = system.balanced_jacobian(x);
  return jacobian.allFinite() ? null_space(jacobian, rank_tolerance) : Matrix::Identity(x.size(), x.size());
}

/// Whether there is a root between two others as well. On a continuum the way to it leads across their chord; among
/// isolated roots, however crowded, it leads along the chord too.
bool are_joined(const System& system, const Vector& a, const Vector& b, double reach) {
  constexpr double theta = 0.381966;   // The golden section, which evenly spaced roots avoid.
  constexpr double longest_way = 0.05; // Of the reach.
  constexpr double most_cosine = 0.2;
  constexpr double rounding = 1e-8;
  const Vector between = a + theta * (b - a);
  const std::optional<Vector> root = find_root(system, between);
  if (!root) return false;
  const Vector way = system.scaled(*root - between);
  return way.norm() <= longest_way * reach &&
         std::abs(way.dot(system.scaled(b - a).normalized())) <= most_cosine * way.norm() + rounding;
}

/// The directions in which there are more roots. The Jacobian alone cannot tell: it is singular at a double root too.
Matrix root_directions(const System& system, const Vector& x) {
  constexpr double reach = 2e-3;
  constexpr double least_length = 0.3; // Of a direction, in reaches.
  const Matrix flat = flat_directions(system, x);
  const Matrix candidates = flat.cols() > 0 ? flat : Matrix::Identity(x.size(), x.size());
  Matrix found = Matrix::Zero(x.size(), 2 * candidates.cols());
  for (Eigen::Index k = 0; k < found.cols(); ++k) {
    const std::optional<Vector> near =
        find_root(system, system.moved(x, candidates.col(k / 2) * (k % 2 == 0 ? reach : -reach)));
    if (near && system.distance(*near, x) <= 2 * reach && are_joined(system, x, *near, reach))
      found.col(k) = system.scaled(*near - x) / reach;
  }
  const Matrix directions = column_space(found, least_length);
  return directions.cols() == flat.cols() ? flat : directions;
}

/// Whether a path of roots with no corner leads from `x` to `goal`.
bool walks_to(const System& system, const Manifold& manifold, Vector x, const Vector& goal) {
  constexpr double first_stride = 0.5;
  constexpr int most_steps = 100;
  constexpr double arrived = 1e-6;
  constexpr double least_cosine = 0.02;   // Between the manifold and the way to the goal.
  constexpr double most_correction = 0.1; // Of the step.
  constexpr double most_turn = 0.3;
  constexpr int stride_divisor = 3;
  Matrix tangents = manifold.tangents(system, x);
  double stride = first_stride;
  for (int i = 0; i < most_steps; ++i) {
    const Vector gap = system.scaled(goal - x);
    if (gap.norm() < arrived) return true;
    const Vector along = tangents * (tangents.transpose() * gap);
    if (along.norm() < least_cosine * gap.norm()) return false;
    const Vector step = along * std::min(1.0, stride / along.norm());
    const std::optional<Vector> next = find_root(system, system.moved(x, step));
    const Matrix there = next ? flat_directions(system, *next) : Matrix();
    const bool regular = there.cols() == manifold.dimension;
    const bool strays = !next || system.distance(*next, system.moved(x, step)) > most_correction * step.norm();
    if (strays || (regular && (there - tangents * (tangents.transpose() * there)).norm() > most_turn)) {
      stride = step.norm() / stride_divisor;
      continue;
    }
    x = *next;
    if (regular) tangents = there;
  }
  return false;
}

} // namespace

Matrix Manifold::tangents(const System& system, const Vector& x) const {
  if (const Matrix flat = flat_directions(system, x); flat.cols() == dimension) return flat;
  if (dimension > 1) return first_tangents;
  return std::ranges::min_element(curve.points, {},
                                  [&](const CurvePoint& point) { return system.distance(point.x, x); })
      ->tangent;
}

bool Manifold::holds(const System& system, const Vector& root) const {
  if (dimension == 1) return lies_on(system, curve, root);
  return walks_to(system, *this,
                  *std::ranges::min_element(samples, {}, [&](const Vector& x) { return system.distance(x, root); }),
                  root);
}

std::optional<Manifold> explore_manifold(const System& system, const Vector& root, const Monitor& monitor) {
  constexpr int many_states = 30;
  constexpr int iterations = 20;
  const Matrix directions = root_directions(system, root);
  if (directions.cols() == 0) return std::nullopt;
  const bool large = root.size() > many_states;
  const double longest_step = large ? 0.1 : 0.01;
  const int attempts = large ? 20 : 200;
  Manifold manifold{.dimension = directions.cols(), .samples = {root}, .first_tangents = directions};
  if (manifold.dimension == 1) {
    manifold.curve = trace_curve(system, {root, directions.col(0)}, longest_step, monitor);
    manifold.samples.clear();
    for (const CurvePoint& point : manifold.curve.points) manifold.samples.push_back(point.x);
    return manifold;
  }
  std::mt19937 random(4);
  for (int attempt = 0; attempt < attempts; ++attempt) {
    monitor.check();
    const Vector wanted = system.scaled(system.random_point(random) - root);
    const Vector guess =
        system.moved(root, attempt % 2 == 0 ? Vector(directions * (directions.transpose() * wanted)) : wanted);
    if (const auto x = find_root(system, guess, {}, iterations); x && system.inside(*x) && manifold.holds(system, *x))
      manifold.samples.push_back(*x);
  }
  return manifold;
}

} // namespace shoal::analysis
