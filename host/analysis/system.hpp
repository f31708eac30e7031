// The equations whose roots are a model's equilibria: its rates, or for a map the change in one step.
#pragma once

#include <shoal/host/analysis/interval.hpp>
#include <shoal/host/analysis/linear.hpp>

#include <random>

namespace shoal::analysis {

inline constexpr std::size_t most_analysed_states = 200;

/// Whether the equations use neither time nor random draws.
bool is_autonomous(const Model& model);

/// All tolerances are fractions of the box's widths. Vectors called "scaled" are in those units.
class System {
public:
  /// A map's angle is fixed if it changes by whole turns. To `describe` such a root, the change is taken the shortest
  /// way round; a `search` takes its sine, which has the same zeros and no jump.
  enum class Use : std::uint8_t { describe, search };

  /// A `free` parameter becomes a last unknown, and the box then has a range for it too.
  /// Throws an `InputError` for a model that has no equilibria to speak of.
  System(const Model& given, Box box, std::optional<std::size_t> free = {}, Use use = Use::describe);

  /// Moves the ends of the box, and leaves the scale as it is.
  void set_bounds(Box bounds) { box_ = std::move(bounds); }

  [[nodiscard]] Eigen::Index equations() const { return std::ssize(residuals_); }
  [[nodiscard]] Eigen::Index unknowns() const { return scale_.size(); }
  [[nodiscard]] bool is_map() const { return is_map_; }
  [[nodiscard]] bool is_linear() const { return is_linear_; }
  [[nodiscard]] const Box& box() const { return box_; }
  [[nodiscard]] const Vector& scale() const { return scale_; }
  [[nodiscard]] const Tape& tape() const { return values_; }
  [[nodiscard]] const Graph& graph() const { return graph_; }
  [[nodiscard]] const std::vector<Expr>& residuals() const { return residuals_; }

  [[nodiscard]] Vector value(const Vector& x) const;
  [[nodiscard]] Matrix jacobian(const Vector& x) const;
  /// From scaled states to scaled rates: square, and with the Jacobian's eigenvalues.
  [[nodiscard]] Matrix linearised(const Vector& x) const;
  /// From scaled unknowns, each row of length 1 unless it is negligible against its usual length.
  [[nodiscard]] Matrix balanced_jacobian(const Vector& x) const;
  [[nodiscard]] Intervals value(const Intervals& box) const;
  /// Column after column.
  [[nodiscard]] Intervals jacobian(const Intervals& box) const;

  /// Whether the equations hold to rounding, and not merely change sign across a pole or a jump.
  [[nodiscard]] bool is_root(const Vector& x) const;
  /// The box of a fraction `radius` of the scale, and a few roundings, on each side of `x`.
  [[nodiscard]] Intervals around(const Vector& x, double radius) const;
  [[nodiscard]] bool inside(const Vector& x, double slack = 1e-9) const;
  [[nodiscard]] Vector scaled(const Vector& step) const { return step.cwiseQuotient(scale_); }
  [[nodiscard]] Vector moved(const Vector& x, const Vector& scaled_step) const {
    return x + scaled_step.cwiseProduct(scale_);
  }
  [[nodiscard]] double distance(const Vector& a, const Vector& b) const { return (a - b).cwiseQuotient(scale_).norm(); }
  [[nodiscard]] Vector random_point(std::mt19937& random) const;

  /// How fast a disturbance with this eigenvalue of `linearised` grows: 0 is neutral, for maps too.
  [[nodiscard]] double growth(Complex eigenvalue) const {
    return is_map_ ? std::abs(eigenvalue + 1.0) - 1 : eigenvalue.real();
  }

  /// The weights of sums of states that never change, found from the equations' values at random points.
  [[nodiscard]] std::vector<Point> conserved_sums() const;

private:
  void lay_out();

  bool is_map_;
  bool is_linear_ = false;
  Box box_;
  Vector scale_, usual_rows_;
  Graph graph_;
  std::vector<Expr> residuals_;
  Tape values_, jacobian_;
};

} // namespace shoal::analysis
