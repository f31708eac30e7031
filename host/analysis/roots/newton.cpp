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
  constexpr double farthest = 10; // Outside the box. All are in its widths.
  constexpr double near_root = 1e-4;
  constexpr double last_correction = 1e-12;
  constexpr double longest_step = 0.5;
  Vector last = Vector::Zero(x.size());
  for (int i = 0; i < iterations && system.inside(x, farthest); ++i) {
    Vector step = newton_step(system, x, held);
    if (!step.allFinite()) {
      // The last step left the equations' domain.
      if (i == 0) break;
      last /= 2;
      x = system.moved(x, -last);
      continue;
    }
    const double length = step.norm();
    if (length < near_root && system.is_root(x)) {
      const Vector better = system.moved(x, step);
      return length < last_correction && system.is_root(better) ? better : x;
    }
    if (length == 0) break;
    last = step * std::min(1.0, longest_step / length);
    x = system.moved(x, last);
  }
  // Toward a root of high multiplicity, or one on the edge of the domain, the method only creeps.
  if (system.is_root(x)) return x;
  if (last.norm() < multiple_root_error && held.size() == 0)
    if (Vector round = rounded_root(system, x, multiple_root_error); system.is_root(round)) return round;
  return std::nullopt;
}

Vector rounded_root(const System& system, const Vector& root, double radius) {
  constexpr double below_rounding = 1e-17;
  constexpr int radius_divisor = 100;
  while (radius > below_rounding) {
    Vector round = root;
    for (Eigen::Index i = 0; i < root.size(); ++i) round[i] = rounded_within(root[i], radius * system.scale()[i]);
    if (system.is_root(round)) return round;
    radius /= radius_divisor;
  }
  return root;
}

} // namespace shoal::analysis
