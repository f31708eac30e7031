// The Gauss-Newton method.
#include <shoal/host/analysis/roots/newton.hpp>

namespace shoal::analysis {
namespace {

/// Scaled, with each equation divided by its own steepness. Not finite where the equations are not.
Vector newton_step(const System& system, const Vector& x, const Matrix& held) {
  const Eigen::Index n = system.equations();
  Matrix a(n + held.cols(), system.unknowns());
  Matrix b = Matrix::Zero(a.rows(), 1);
  a.topRows(n) = system.jacobian(x) * system.scale().asDiagonal();
  b.topRows(n) = -system.value(x);
  if (held.size() > 0) a.bottomRows(held.cols()) = held.transpose();
  for (Eigen::Index i = 0; i < n; ++i) {
    const double length = a.row(i).cwiseAbs().maxCoeff();
    if (length == 0) continue;
    a.row(i) /= length;
    b(i, 0) /= length;
  }
  return a.allFinite() && b.allFinite() ? Vector(least_squares(a, b)) : Vector::Constant(x.size(), NAN);
}

} // namespace

std::optional<Vector> find_root(const System& system, Vector x, const Matrix& held, int iterations) {
  Vector last = Vector::Zero(x.size());
  for (int i = 0; i < iterations && system.inside(x, 10); ++i) {
    Vector step = newton_step(system, x, held);
    if (!step.allFinite()) {
      // The last step left the equations' domain.
      if (i == 0) break;
      x = system.moved(x, -(last /= 2));
      continue;
    }
    const double length = step.norm();
    if (length < 1e-4 && system.is_root(x))
      return length < 1e-12 && system.is_root(system.moved(x, step)) ? system.moved(x, step) : x;
    if (length == 0) break;
    x = system.moved(x, last = step * std::min(1.0, 0.5 / length));
  }
  // Toward a root of high multiplicity, or one on the edge of the domain, the method only creeps.
  if (system.is_root(x)) return x;
  if (last.norm() < 1e-5 && held.size() == 0)
    if (Vector round = rounded_root(system, x, 1e-5); system.is_root(round)) return round;
  return std::nullopt;
}

Vector rounded_root(const System& system, const Vector& root, double radius) {
  while (radius > 1e-17) {
    Vector round = root;
    for (Eigen::Index i = 0; i < root.size(); ++i) round[i] = rounded_within(root[i], radius * system.scale()[i]);
    if (system.is_root(round)) return round;
    radius /= 100;
  }
  return root;
}

} // namespace shoal::analysis
