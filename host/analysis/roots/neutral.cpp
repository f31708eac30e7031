// Decides stability where the linearisation cannot.
#include <shoal/host/analysis/roots/stability.hpp>

#include <shoal/host/analysis/roots/hopf.hpp>
#include <shoal/host/analysis/roots/precise_step.hpp>

#include <fmt/format.h>

#include <numbers>

namespace shoal::analysis {
namespace {

Verdict undetermined() { return {"undetermined", "neither the linearisation nor the nonlinear tests decide"}; }

/// The sign of the flow along `v` on the centre manifold, at the scaled distance `offset`; 0 if it is lost in
/// rounding. Where `flips`, a map's change in two steps. `w` is the left eigenvector, with w.v = 1.
int reduced_flow_sign(const System& system, const Vector& root, const Vector& v, const Vector& w, double offset,
                      bool flips) {
  constexpr int iterations = 20;
  constexpr int safety = 4;
  const Eigen::Index n = root.size();
  const auto change = [&](const Vector& x) {
    const Vector once = system.value(x);
    return system.scaled(flips ? Vector(once + system.value(x + once)) : once);
  };
  // The other directions settle: solve change(x) = mu v with w.x fixed.
  Vector x = system.moved(root, offset * v);
  Matrix bordered = Matrix::Zero(n + 1, n + 1);
  Matrix jacobian = system.linearised(root);
  if (flips) jacobian = jacobian * jacobian + 2 * jacobian;
  for (int i = 0; i < iterations && n > 1; ++i) {
    Vector right = Vector::Zero(n + 1);
    bordered << jacobian / jacobian.norm(), -v, w.transpose(), 0;
    right.head(n) = -change(x) / jacobian.norm();
    if (!right.allFinite()) return 0;
    x = system.moved(x, least_squares(bordered, right).topRows(n));
  }
  const Intervals rates = system.value(system.around(x, 0));
  double rounding = 0;
  for (Eigen::Index i = 0; i < n; ++i) rounding += safety * std::abs(w[i]) * rates[i].width() / system.scale()[i];
  const double speed = w.dot(change(x));
  return sign_beyond(speed, rounding);
}

/// The root is isolated, so the reduced flow's sign on each side is that of the first higher derivative that does
/// not vanish. Reading the sign also works at a kink, where there is no such derivative.
Verdict along_centre_line(const System& system, const Vector& x, const Spectrum& spectrum, double clearance) {
  constexpr double rank_tolerance = 1e-7;
  Vector v = Vector::Ones(1);
  Vector w = v;
  if (x.size() > 1) {
    const Matrix shifted = spectrum.matrix - spectrum.pairs.values[0].real() * Matrix::Identity(x.size(), x.size());
    const Matrix left = null_space(shifted.transpose(), rank_tolerance * spectrum.matrix.norm());
    if (left.cols() != 1) return undetermined();
    v = spectrum.pairs.vectors.col(0).real().normalized();
    w = left.col(0) / left.col(0).dot(v);
  }
  const bool flips = system.is_map() && spectrum.pairs.values[0].real() < -1;
  for (const double offset : {1e-6, 1e-5, 1e-4, 1e-3, 1e-2}) {
    if (offset > clearance / 2) break;
    const int ahead = reduced_flow_sign(system, x, v, w, offset, flips);
    const int behind = -reduced_flow_sign(system, x, v, w, -offset, flips);
    // Outside the equations' domain nothing can leave.
    const auto outside = [&](double side) { return !system.value(system.moved(x, side * offset * v)).allFinite(); };
    if ((ahead == 0 && !outside(1)) || (behind == 0 && !outside(-1))) continue;
    if (ahead * behind < 0) return {"semi-stable", "the higher terms attract on one side and repel on the other"};
    if (ahead + behind != 0)
      return ahead + behind < 0 ? Verdict{"stable", "the higher terms attract"}
                                : Verdict{"unstable", "the higher terms repel"};
  }
  return undetermined();
}

/// The radius after one turn, as a fraction of the first, less 1. NaN if the orbit does not keep turning.
double gain_in_one_turn(const System& system, const Vector& root, const Matrix& basis, const Matrix& inverse,
                        double radius, int steps) {
  const auto by_angle = [&](double angle, const double* r, double* derivative) {
    const Eigen::Vector2d out(std::cos(angle), std::sin(angle));
    const Vector rate = inverse * system.value(root + basis * out * r[0]);
    const double turning = out[0] * rate[1] - out[1] * rate[0];
    derivative[0] = turning > 0 ? r[0] * out.dot(rate) / turning : NAN;
  };
  std::array r = {radius};
  const double step = 2 * std::numbers::pi / steps;
  for (int i = 0; i < steps; ++i) r = precise_step<1>(by_angle, i * step, r, step).x;
  return r[0] / radius - 1;
}

Verdict around_centre(const System& system, const Vector& x, const Spectrum& spectrum, double clearance) {
  constexpr int most_halvings = 7;
  constexpr double largest_radius = 0.5;
  constexpr int steps = 48; // In one turn.
  constexpr double gain_error = 1e-12;
  constexpr double position_error = 1e-14; // Relative.
  constexpr int signal_to_error = 10;
  constexpr int enough_closed = 3;
  const Eigen::Index upper = spectrum.pairs.values[0].imag() > 0 ? 0 : 1;
  Matrix basis(2, 2);
  basis << spectrum.pairs.vectors.col(upper).real(), -spectrum.pairs.vectors.col(upper).imag();
  const Matrix inverse = least_squares(basis, Matrix::Identity(2, 2)) * system.scale().cwiseInverse().asDiagonal();
  basis = system.scale().asDiagonal() * basis;
  const double coefficient = first_lyapunov_coefficient(system, x, spectrum.pairs.values[upper].imag());
  if (coefficient < 0) return {"stable", "the first Lyapunov coefficient is negative"};
  if (coefficient > 0) return {"unstable", "the first Lyapunov coefficient is positive"};

  int closed = 0;
  for (int halvings = most_halvings; halvings >= 0; --halvings) {
    const double radius = std::ldexp(std::min(largest_radius, clearance), -halvings);
    const double gain = gain_in_one_turn(system, x, basis, inverse, radius, steps);
    const double rounding = gain_error + position_error * system.scaled(x).norm() / radius;
    if (std::abs(gain) <= rounding) {
      ++closed;
      continue;
    }
    const double finer = gain_in_one_turn(system, x, basis, inverse, radius, 2 * steps);
    if (std::abs(gain - finer) < std::abs(finer) / signal_to_error)
      return gain < 0 ? Verdict{"stable", "nearby orbits spiral in"} : Verdict{"unstable", "nearby orbits spiral out"};
  }
  return closed >= enough_closed ? Verdict{"neutral", "nearby orbits close"} : undetermined();
}

} // namespace

Verdict decide_neutral_case(const System& system, const Vector& x, const Spectrum& spectrum, double clearance) {
  constexpr double steep_tolerance = 1e-3;
  constexpr double smooth_tolerance = 1e-9; // Of the Jacobian's size.
  const bool steep_map = system.is_map() && !(spectrum.tolerance < steep_tolerance);
  if (spectrum.count(0) == 1 && !steep_map) return along_centre_line(system, x, spectrum, clearance);
  const bool smooth = spectrum.tolerance < smooth_tolerance * spectrum.matrix.norm();
  if (x.size() == 2 && !system.is_map() && smooth && spectrum.pairs.values[0].imag() != 0)
    return around_centre(system, x, spectrum, clearance);
  return undetermined();
}

} // namespace shoal::analysis
