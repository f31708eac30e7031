// Explores the roots around a singular one.
#include <shoal/host/analysis/roots/manifold.hpp>

#include <shoal/host/analysis/roots/newton.hpp>

#include <algorithm>

namespace shoal::analysis {
namespace {

Matrix flat_directions(const System& system, const Vector& x) {
  const Matrix jacobian = system.balanced_jacobian(x);
  return jacobian.allFinite() ? null_space(jacobian, 1e-7) : Matrix::Identity(x.size(), x.size());
}

/// Whether there is a root between two others as well. On a continuum the way to it leads across their chord; among
/// isolated roots, however crowded, it leads along the chord too.
bool are_joined(const System& system, const Vector& a, const Vector& b, double reach) {
  const Vector between = a + 0.381966 * (b - a);
  const std::optional<Vector> root = find_root(system, between);
  if (!root) return false;
  const Vector way = system.scaled(*root - between);
  return way.norm() <= 0.05 * reach && std::abs(way.dot(system.scaled(b - a).normalized())) <= 0.2 * way.norm() + 1e-8;
}

/// The directions in which there are more roots. The Jacobian alone cannot tell: it is singular at a double root too.
Matrix root_directions(const System& system, const Vector& x) {
  constexpr double reach = 2e-3;
  const Matrix flat = flat_directions(system, x);
  const Matrix candidates = flat.cols() > 0 ? flat : Matrix::Identity(x.size(), x.size());
  Matrix found = Matrix::Zero(x.size(), 2 * candidates.cols());
  for (Eigen::Index k = 0; k < found.cols(); ++k) {
    const std::optional<Vector> near =
        find_root(system, system.moved(x, candidates.col(k / 2) * (k % 2 == 0 ? reach : -reach)));
    if (near && system.distance(*near, x) <= 2 * reach && are_joined(system, x, *near, reach))
      found.col(k) = system.scaled(*near - x) / reach;
  }
  const Matrix directions = column_space(found, 0.3);
  return directions.cols() == flat.cols() ? flat : directions;
}

/// Whether a path of roots with no corner leads from `x` to `goal`.
bool walks_to(const System& system, const Manifold& manifold, Vector x, const Vector& goal) {
  Matrix tangents = manifold.tangents(system, x);
  double stride = 0.5;
  for (int i = 0; i < 100; ++i) {
    const Vector gap = system.scaled(goal - x);
    if (gap.norm() < 1e-6) return true;
    const Vector along = tangents * (tangents.transpose() * gap);
    if (along.norm() < 0.02 * gap.norm()) return false;
    const Vector step = along * std::min(1.0, stride / along.norm());
    const std::optional<Vector> next = find_root(system, system.moved(x, step));
    const Matrix there = next ? flat_directions(system, *next) : Matrix();
    const bool regular = there.cols() == manifold.dimension;
    if (!next || system.distance(*next, system.moved(x, step)) > 0.1 * step.norm() ||
        (regular && (there - tangents * (tangents.transpose() * there)).norm() > 0.3)) {
      stride = step.norm() / 3;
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
  const Matrix directions = root_directions(system, root);
  if (directions.cols() == 0) return std::nullopt;
  Manifold manifold{directions.cols(), false, {}, {root}, directions};
  if (manifold.dimension == 1) {
    manifold.curve = trace_curve(system, {root, directions.col(0)}, root.size() > 30 ? 0.1 : 0.01, monitor);
    manifold.samples.clear();
    for (const CurvePoint& point : manifold.curve.points) manifold.samples.push_back(point.x);
    return manifold;
  }
  std::mt19937 random(4);
  for (int attempt = 0; attempt < (root.size() > 30 ? 20 : 200); ++attempt) {
    monitor.check();
    const Vector wanted = system.scaled(system.random_point(random) - root);
    const Vector guess =
        system.moved(root, attempt % 2 == 0 ? Vector(directions * (directions.transpose() * wanted)) : wanted);
    if (const auto x = find_root(system, guess, {}, 20); x && system.inside(*x) && manifold.holds(system, *x))
      manifold.samples.push_back(*x);
  }
  return manifold;
}

} // namespace shoal::analysis
