// Special orbits of planar models: the manifolds of saddles, and limit cycles.
#include <shoal/host/analysis/plane.hpp>

#include <shoal/host/analysis/orbit.hpp>
#include <shoal/host/analysis/system.hpp>

#include <Eigen/LU>
#include <algorithm>

namespace shoal {
namespace analysis {
namespace {

constexpr double orbit_spacing = 0.01;

/// Follows a planar flow at unit speed in scaled coordinates, so that slow passages cost nothing.
class Walker {
public:
  Walker(const System& system, const Vector& start, double direction)
      : system_(system), direction_(direction), at_{start[0] / system.scale()[0], start[1] / system.scale()[1]} {}

  [[nodiscard]] Vector position() const { return Eigen::Vector2d(at_[0], at_[1]).cwiseProduct(system_.scale()); }
  [[nodiscard]] double length() const { return length_; }

  /// Returns false at an equilibrium, a pole or the edge of the domain.
  bool step(double longest = orbit_spacing) {
    const auto heading = [&](double, const double* x, double* slope) {
      system_.tape().run(work_, [&](const Node& leaf) { return x[leaf.index] * system_.scale()[leaf.index]; });
      const double across = work_[system_.tape().output(0)] / system_.scale()[0];
      const double up = work_[system_.tape().output(1)] / system_.scale()[1];
      slope[0] = across * direction_ / std::hypot(across, up);
      slope[1] = up * direction_ / std::hypot(across, up);
    };
    for (step_ = std::min(2 * step_, longest); step_ > 1e-8; step_ /= 4) {
      const PreciseStep<2> next = precise_step<2>(heading, 0, at_, step_);
      // A chord much shorter than the arc is a sharp turn, or a step back and forth over a point of rest.
      if (!(next.error < 1e-9 && std::hypot(next.x[0] - at_[0], next.x[1] - at_[1]) > 0.999 * step_)) continue;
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
  Walker walker(system, start, curve.stable ? -1 : 1);
  while (walker.length() < 8 && curve.points.size() < 3000 && system.inside(walker.position()) && walker.step()) {
    curve.points.push_back(as_point(walker.position()));
    if (walker.length() > 0.01 && near_equilibrium(system, equilibria, walker.position(), 1e-3)) return;
  }
}

/// The point that a map takes to `x`, by Newton's method from `guess`.
Vector preimage(const System& system, const Vector& x, Vector guess) {
  for (int i = 0; i < 20 && guess.allFinite(); ++i) {
    const Eigen::Vector2d miss = guess + system.value(guess) - x;
    if (system.scaled(miss).norm() < 1e-13) return guess;
    const Eigen::Matrix2d slopes = system.jacobian(guess) + Matrix::Identity(2, 2);
    guess -= slopes.inverse() * miss;
  }
  return Vector::Constant(2, NAN);
}

/// The images of a short piece of the eigenvector, which one or two steps stretch by `stretch`, join up into the
/// manifold.
void follow_map(const System& system, const Vector& saddle, const Vector& offset, double multiplier,
                Separatrix& curve) {
  const int period = multiplier < 0 ? 2 : 1;
  const double stretch = std::pow(std::abs(multiplier), curve.stable ? -period : period);
  const auto point_at = [&](double u) {
    Vector x = saddle + offset * std::pow(stretch, u - std::floor(u));
    for (int n = 0; n < period * static_cast<int>(u); ++n)
      x = curve.stable ? preimage(system, x, saddle + (x - saddle) / multiplier) : Vector(x + system.value(x));
    return x;
  };
  double length = 0;
  double u = 0;
  Vector last = saddle;
  for (double du = 1;
       stretch < 1e4 && du > 1e-9 && u < 300 && length < 4 && curve.points.size() < 1500 && system.inside(last);) {
    const Vector x = point_at(u + du);
    const double gap = system.distance(x, last);
    if (gap <= orbit_spacing) {
      u += du;
      length += gap;
      curve.points.push_back(as_point(last = x));
    }
    du = gap < orbit_spacing / 2 ? std::min(2 * du, 1.0) : du * (gap <= orbit_spacing ? 1 : 0.5);
  }
}

/// One turn from `start` back to the line through it across the flow. Empty if the orbit does not return near it.
Polyline one_turn(const System& system, const Vector& start, double direction) {
  const Vector heading = system.scaled(system.value(start)).normalized() * direction;
  Polyline turn = {as_point(start)};
  Walker walker(system, start, direction);
  for (double ahead = 0; walker.length() < 10 && turn.size() < 3000 && system.inside(walker.position(), 1);) {
    const bool closing = ahead < 0 && system.distance(walker.position(), start) < 0.1 * walker.length();
    if (closing && ahead > -1e-7) return turn;
    if (!walker.step(closing ? std::min(-ahead, orbit_spacing) : orbit_spacing)) break;
    turn.push_back(as_point(walker.position()));
    ahead = heading.dot(system.scaled(walker.position() - start));
    if (closing && ahead >= 0) return turn;
  }
  return {};
}

/// The cycle that an orbit winds onto: its misses must shrink, which rules out the closed orbits around a centre.
Polyline cycle_from(const System& system, const Equilibria& equilibria, const Vector& start, double direction) {
  Walker walker(system, start, direction);
  for (int i = 0; i < 200; ++i)
    if (!system.inside(walker.position(), 1) || !walker.step()) return {};
  Vector x = walker.position();
  for (int turns = 0, lost = 0; turns < 60; ++turns) {
    const Polyline turn = one_turn(system, x, direction);
    if (turn.empty()) {
      for (int i = 0; i < 300; ++i)
        if (lost > 1 || !system.inside(walker.position(), 1) || !walker.step()) return {};
      ++lost;
      x = walker.position();
      continue;
    }
    if (std::ranges::any_of(turn,
                            [&](const Point& at) { return near_equilibrium(system, equilibria, as_vector(at), 1e-4); }))
      return {};
    if (system.distance(x, as_vector(turn.back())) < 1e-5) {
      const Vector heading = system.scaled(system.value(x)).normalized();
      const Polyline beside =
          one_turn(system, system.moved(x, 1e-3 * Eigen::Vector2d(-heading[1], heading[0])), direction);
      return !beside.empty() && system.distance(as_vector(beside.back()), x) < 0.97e-3 ? turn : Polyline{};
    }
    x = as_vector(turn.back());
  }
  return {};
}

} // namespace
} // namespace analysis

std::vector<Separatrix> find_separatrices(const Model& model, const Box& box, const Equilibria& equilibria) {
  using namespace analysis;
  std::vector<Separatrix> curves;
  if (model.states.size() != 2) return curves;
  const System system(model, box);
  for (const Equilibrium& saddle : equilibria.found)
    for (int branch = 0; branch < 4 && saddle.type == "saddle" && curves.size() < 400; ++branch) {
      const bool stable = branch >= 2;
      const Vector x = as_vector(saddle.point);
      const Vector along = as_vector((stable ? saddle.stable_directions : saddle.unstable_directions).at(0));
      const Vector offset = along * (branch % 2 == 0 ? 1e-6 : -1e-6) / system.scaled(along).norm();
      Separatrix curve{saddle.point, stable, {saddle.point}};
      if (model.is_map) follow_map(system, x, offset, saddle.eigenvalues[stable ? 1 : 0].real(), curve);
      else follow_flow(system, equilibria, x + offset, curve);
      if (curve.points.size() > 2) curves.push_back(std::move(curve));
    }
  return curves;
}

std::vector<LimitCycle> find_limit_cycles(const Model& model, const Box& box, const Equilibria& equilibria) {
  using namespace analysis;
  std::vector<LimitCycle> cycles;
  if (model.states.size() != 2 || model.is_map) return cycles;
  const System system(model, box);
  std::vector<Vector> starts;
  // Every cycle surrounds an equilibrium that is no saddle.
  for (const Equilibrium& inner : equilibria.found)
    for (const double reach : {0.02, 0.12, 0.3})
      if (inner.type != "saddle" && inner.dimension == 0 && inner.stability != "neutral" && starts.size() < 30)
        starts.push_back(system.moved(as_vector(inner.point), Eigen::Vector2d(reach, reach / 3)));
  for (const Vector& start : starts)
    for (const double direction : {1, -1}) {
      Polyline points = cycle_from(system, equilibria, start, direction);
      const auto known = [&](const LimitCycle& cycle) {
        return std::ranges::any_of(cycle.points, [&](const Point& at) {
          return system.distance(as_vector(at), as_vector(points[0])) < orbit_spacing;
        });
      };
      if (points.empty() || std::ranges::any_of(cycles, known)) continue;
      if (direction < 0) std::ranges::reverse(points);
      cycles.push_back({direction > 0, std::move(points)});
    }
  return cycles;
}

} // namespace shoal
