// Periodic orbits of a flow as a boundary value problem, which finds unstable and stiff ones as well as any.
#pragma once

#include <shoal/host/analysis/linear.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>

namespace shoal::analysis {

inline constexpr std::size_t most_cycle_states = 24;

/// A piecewise polynomial over one period, or a direction in which one moves.
struct Cycle {
  static constexpr int degree = 4;

  Point mesh = {};   ///< From 0 to 1.
  Matrix nodes = {}; ///< The scaled states, a column for each node. The last is the first again, but for whole turns.
  double log_period = 0;
  double fraction = 0; ///< The parameter's place in its range.

  [[nodiscard]] Eigen::Index intervals() const { return std::ssize(mesh) - 1; }
  [[nodiscard]] Vector at(double phase) const;
  [[nodiscard]] Cycle on_mesh(const Point& other) const;
  /// Both on one mesh.
  [[nodiscard]] Cycle plus(double factor, const Cycle& way) const;
  [[nodiscard]] double dot(const Cycle& other) const;
  [[nodiscard]] double norm() const { return std::sqrt(dot(*this)); }
  /// The direction, on its mesh, in which only the parameter changes.
  [[nodiscard]] Cycle along_parameter(double sign) const {
    return {.mesh = mesh, .nodes = 0 * nodes, .fraction = sign};
  }
  /// Without its mean, its period and its parameter.
  [[nodiscard]] Cycle centred() const;
};

struct SolvedCycle {
  Cycle cycle;
  Cycle tangent;                    ///< Along the family, of length 1.
  std::vector<Complex> multipliers; ///< Largest first, without the 1 along the orbit.
  int iterations;

  [[nodiscard]] bool has_unit_multiplier(double tolerance) const {
    return std::ranges::any_of(multipliers, [&](Complex value) { return std::abs(value - 1.0) < tolerance; });
  }
};

class Collocation {
public:
  /// `parameters_at(fraction)` gives all the model's parameters. The `conserved` smallest multipliers are dropped.
  Collocation(const Model& model, const Point& scale, std::function<Point(double)> parameters_at,
              std::size_t conserved = 0);

  /// The cycle near `guess`, from which it differs only at right angles to `heading`.
  [[nodiscard]] std::optional<SolvedCycle> solve(const Cycle& guess, const Cycle& direction);
  /// The same at the guess's own parameter, on a mesh that fits.
  [[nodiscard]] std::optional<SolvedCycle> settle(Cycle guess);

  /// One that spreads the error evenly, and resolves the growth of disturbances.
  [[nodiscard]] Point mesh_for(const Cycle& cycle);

  /// From an orbit that nearly closes. `periods` are those of the angles, or 0.
  [[nodiscard]] Cycle guess_from(const Orbit& turn, double fraction, const Point& periods) const;
  /// In the model's own units.
  [[nodiscard]] Polyline points_of(const Cycle& cycle, int each_interval) const;
  [[nodiscard]] Box extent_of(const Cycle& cycle) const;

private:
  struct Linearised;
  [[nodiscard]] std::vector<Matrix> solve_intervals(const Cycle& cycle);
  [[nodiscard]] Linearised linearise(const Cycle& cycle);
  [[nodiscard]] std::vector<Complex> multipliers_of(const Cycle& cycle, const Linearised& system) const;
  [[nodiscard]] Vector rates(const Vector& u) const;
  [[nodiscard]] Matrix jacobian(const Vector& u) const;

  Flow flow_;
  Vector scale_;
  Eigen::Index n_;
  std::function<Point(double)> parameters_at_;
  std::size_t conserved_;
};

/// Collocation needs equations without jumps.
bool has_jumps(const Model& model);

} // namespace shoal::analysis
