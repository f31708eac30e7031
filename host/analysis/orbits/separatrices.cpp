// The manifolds of a planar model's saddles.
#include <shoal/host/analysis/orbits/plane.hpp>

#include <shoal/host/analysis/roots/precise_step.hpp>
#include <shoal/host/analysis/system.hpp>

#include <Eigen/LU>
#include <algorithm>

namespace shoal {
namespace analysis {
namespace {

constexpr double orbit_spacing = 0.01;

/// Follows a planar flow at unit speed in scaled coordinates, so that slow passages cost nothing.
class ArclengthIntegrator {
public:
  ArclengthIntegrator(const System& system, const Vector& start, double direction)
      : system_(system), direction_(direction), at_{start[0] / system.scale()[0], start[1] / system.scale()[1]} {}

  [[nodiscard]] Vector position() const { return Eigen::Vector2d(at_[0], at_[1]).cwiseProduct(system_.scale()); }
  [[nodiscard]] double length() const { return length_; }

  /// Returns false at an equilibrium, a pole or the edge of the domain.
  bool step(double longest = orbit_spacing) {
    constexpr double shortest_step = 1e-8;
    constexpr double tolerance = 1e-9;
    constexpr double least_chord = 0.999; // Of the arc.
    const auto unit_field = [&](double, const double* x, double* rate) {
      system_.tape().run(work_, [&](const Node& leaf) { return x[leaf.index] * system_.scale()[leaf.index]; });
      const double across = work_[system_.tape().output(0)] / system_.scale()[0];
      const double up = work_[system_.tape().output(1)] / system_.scale()[1];
      rate[0] = across * direction_ / std::hypot(across, up);
      rate[1] = up * direction_ / std::hypot(across, up);
    };
    for (step_ = std::min(2 * step_, longest); step_ > shortest_step; step_ /= 4) {
      const PreciseStep<2> next = precise_step<2>(unit_field, 0, at_, step_);
      // A chord much shorter than the arc is a sharp turn, or a step back and forth over a point of rest.
      const double chord = std::hypot(next.x[0] - at_[0], next.x[1] - at_[1]);
      if (!(next.error < tolerance && chord > least_chord * step_)) continue;
      at_ = next.x;
      length_ += step_;
      return true;
    }
    return false;
  }

private:
  const System& system_;
  double direction_;
  std::array<double, 2> at_;
  double step_ = 1e-5, length_ = 0;
  std::vector<double> work_;
};

bool near_equilibrium(const System& system, const Equilibria& equilibria, const Vector& x, double reach) {
  return std::ranges::any_of(equilibria.found,
                             [&](const Equilibrium& one) { return system.distance(x, as_vector(one.point)) < reach; });
}

void follow_flow(const System& system, const Equilibria& equilibria, const Vector& start, Separatrix& curve) {
  constexpr double longest_curve = 8; // Lengths are in widths of the box.
  constexpr int most_points = 3000;
  constexpr double left_saddle = 0.01;
  constexpr double arrived = 1e-3;
  ArclengthIntegrator integrator(system, start, curve.stable ? -1 : 1);
  while (integrator.length() < longest_curve && curve.points.size() < most_points &&
         system.inside(integrator.position())) {
    if (!integrator.step()) return;
    curve.points.push_back(as_point(integrator.position()));
    if (integrator.length() > left_saddle && near_equilibrium(system, equilibria, integrator.position(), arrived))
      return;
  }
}

/// The point that a map takes to `x`, by Newton's method from `guess`.
Vector preimage(const System& system, const Vector& x, Vector guess) {
  constexpr int iterations = 20;
  constexpr double converged = 1e-13;
  for (int i = 0; i < iterations && guess.allFinite(); ++i) {
    const Eigen::Vector2d miss = guess + system.value(guess) - x;
    if (system.scaled(miss).norm() < converged) return guess;
    const Eigen::Matrix2d jacobian = system.jacobian(guess) + Matrix::Identity(2, 2);
    guess -= jacobian.inverse() * miss;
  }
  return Vector::Constant(2, NAN);
}

/// The images of a short piece of the eigenvector, which one or two steps lengthen by `expansion`, join up into the
/// manifold.
void follow_map(const System& system, const Vector& saddle, const Vector& offset, double multiplier,
                Separatrix& curve) {
  constexpr double most_expansion = 1e4;
  constexpr double least_du = 1e-9;
  constexpr double most_images = 300;
  constexpr double longest_curve = 4; // In widths of the box.
  constexpr int most_points = 1500;
  const int period = multiplier < 0 ? 2 : 1;
  const double expansion = std::pow(std::abs(multiplier), curve.stable ? -period : period);
  const auto point_at = [&](double u) {
    Vector x = saddle + offset * std::pow(expansion, u - std::floor(u));
    for (int n = 0; n < period * static_cast<int>(u); ++n)
      x = curve.stable ? preimage(system, x, saddle + (x - saddle) / multiplier) : Vector(x + system.value(x));
    return x;
  };
  double length = 0;
  double u = 0;
  double du = 1;
  Vector last = saddle;
  if (!(expansion < most_expansion)) return;
  while (du > least_du && u < most_images && length < longest_curve && curve.points.size() < most_points &&
         system.inside(last)) {
    const Vector x = point_at(u + du);
    const double gap = system.distance(x, last);
    if (!(gap <= orbit_spacing)) {
      du /= 2;
      continue;
    }
    u += du;
    length += gap;
    last = x;
    curve.points.push_back(as_point(x));
    if (gap < orbit_spacing / 2) du = std::min(2 * du, 1.0);
  }
}

} // namespace
} // namespace analysis

std::vector<Separatrix> find_separatrices(const Model& model, const Box& box, const Equilibria& equilibria) {
  constexpr int most_curves = 400;
  constexpr double first_offset = 1e-6; // In widths of the box.
  using namespace analysis;
  std::vector<Separatrix> curves;
  if (model.states.size() != 2) return curves;
  const System system(model, box);
  for (const Equilibrium& saddle : equilibria.found)
    for (int branch = 0; branch < 4 && saddle.type == "saddle" && curves.size() < most_curves; ++branch) {
      const bool stable = branch >= 2;
      const Vector x = as_vector(saddle.point);
      const Vector along = as_vector((stable ? saddle.stable_directions : saddle.unstable_directions).at(0));
      const Vector offset = along * (branch % 2 == 0 ? first_offset : -first_offset) / system.scaled(along).norm();
      Separatrix curve{saddle.point, stable, {saddle.point}};
      if (model.is_map()) follow_map(system, x, offset, saddle.eigenvalues[stable ? 1 : 0].real(), curve);
      else follow_flow(system, equilibria, x + offset, curve);
      if (curve.points.size() > 2) curves.push_back(std::move(curve));
    }
  return curves;
}

} // namespace shoal
