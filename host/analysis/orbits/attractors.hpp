// Recognises attractors from the tails of orbits, and surrounds each with capture regions.
#pragma once

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/roots/equilibria.hpp>
#include <shoal/host/analysis/uniform_stream.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>

namespace shoal {

struct Attractor {
  std::string kind; ///< `point`, `cycle` or `other`.
  Polyline points;  ///< One for a point, a turn of a cycle, or a sample.
  std::optional<double> period = {};
  std::vector<double> regions = {}; ///< As in `kernels/math/capture_region.hpp`.
  std::size_t dimension = 0;        ///< Of a line or surface of equilibria, which has no capture regions.
  Point periods = {};               ///< Of the states that are angles, and 0 for the others.
  Point turns = {};                 ///< How often each angle goes round in one period.
};

/// A capture region whose radius is a fraction of the box's widths.
std::vector<double> region_around(const Point& centre, const Box& box, double radius);

/// The least `kernel::capture_distance` from the attractor's capture regions.
double depth_in(const Attractor& attractor, const Point& x);

class AttractorSearch {
public:
  /// `solver` has the span after which an orbit should have settled, and `spacing` is the time between samples of it.
  /// If that is a forcing's period, the flow is `strobed`, and its samples are taken as those of a map.
  AttractorSearch(const Model& model, Box box, Circles circles, RunOptions solver, double spacing, bool strobed,
                  Backend& backend, const Monitor& monitor);

  std::vector<Attractor> found;

  /// Adds the stable points, and the attracting lines and surfaces.
  void add_equilibria(const Equilibria& equilibria);
  /// Adds the sets that these starts lead to, if orbits from all around them return. Returns whether there was a new
  /// one.
  bool explore(const std::vector<Point>& starts);
  /// For a model that depends on time or has events, where no region holds an orbit for good: groups the orbits that
  /// end up with the same extremes. Each gets a capture region at its last point, valid only at the end of the span.
  void group_ends(const std::vector<Point>& starts);

private:
  /// Empty for an orbit that fails or stops.
  [[nodiscard]] std::vector<Polyline> tails(const std::vector<Point>& starts, bool whole = true) const;
  [[nodiscard]] std::vector<Point> around(const Point& centre, double radius, std::size_t pairs);
  [[nodiscard]] double gap(const Point& a, const Point& b) const;
  [[nodiscard]] Box extremes(const Polyline& tail) const;
  [[nodiscard]] double gap(const Box& a, const Box& b) const;
  [[nodiscard]] Attractor describe(const Polyline& tail) const;
  [[nodiscard]] bool is_strange(const Polyline& tail);
  [[nodiscard]] bool is_caught(const Polyline& tail) const;
  [[nodiscard]] std::vector<double> capturing_regions(const Polyline& centres, double radius,
                                                      const std::function<bool(const Polyline&)>& returns);
  void keep(Attractor attractor);
  bool add_point(Attractor attractor, double radius);
  bool add_orbit(const Polyline& tail);

  const Model& model_;
  Box box_;
  Circles circles_;
  Point periods_;
  RunOptions solver_;
  double spacing_;
  bool strobed_, discrete_;
  Backend& backend_;
  Monitor monitor_;
  analysis::UniformStream draw_{.seed = 3};
};

} // namespace shoal
