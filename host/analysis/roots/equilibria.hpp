// Finds a model's equilibria in a box, and says what is proved about them.
#pragma once

#include <shoal/host/analysis/box.hpp>
#include <shoal/host/base/monitor.hpp>

#include <complex>

namespace shoal {

/// Where a line or surface of equilibria attracts its neighbours.
struct Attraction {
  std::string text;                 ///< Such as "attracting for S < 300".
  double share = 0;                 ///< Of the points sampled.
  std::optional<std::size_t> state; ///< The state that decides, if one does.
  std::vector<Range> intervals;     ///< Its attracting values; an open end is infinite.
};

struct Equilibrium {
  Point point;
  std::size_t dimension = 0;
  bool proved = false;
  std::string type;      ///< What the linearisation shows.
  std::string stability; ///< What holds for the system itself.
  std::string reason;    ///< How the stability was decided, if not by the eigenvalues.

  std::vector<Point> jacobian;                   ///< By rows. For a map, of the map itself.
  std::vector<std::complex<double>> eigenvalues; ///< Least stable first.
  std::vector<std::vector<std::complex<double>>>
      eigenvectors; ///< One for each eigenvalue, with 1 as its last entry that is not 0.
  std::vector<Point> stable_directions, unstable_directions;
  std::optional<double> period, decay_time; ///< Of small oscillations.

  // Of a line or a surface.
  std::vector<Point> directions;
  Attraction attraction;
  std::vector<Point> ends;      ///< Of a line, where it stops short of the box's edge.
  Polyline samples;             ///< Points on it, in order along a line.
  std::vector<bool> attracting; ///< For each of those.
};

struct Unresolved {
  Box box;
  std::string reason;
};

struct Equilibria {
  bool complete = false; ///< The rest of the box is proved to hold none.
  std::vector<Equilibrium> found;
  std::vector<Unresolved> unresolved; ///< Searched only by Newton's method from many starts.
  std::vector<Point> conserved;       ///< The weights of sums of states that never change.
  std::optional<Point> limit;         ///< Where a linear model goes from its initial values, if it settles.
};

/// Events are ignored. `effort` scales the bound on the work, which at 1 is a few seconds.
Equilibria find_equilibria(const Model& model, const Box& box, const Monitor& monitor = {}, double effort = 1);

} // namespace shoal
