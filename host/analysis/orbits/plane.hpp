// The geometry of a phase plane: nullclines, the regions between them, separatrices and limit cycles.
#pragma once

#include <shoal/host/analysis/roots/equilibria.hpp>

#include <array>

namespace shoal {

/// Two states as axes, with the others held at the values of `through`.
struct Plane {
  std::array<std::size_t, 2> axes;
  std::array<Range, 2> ranges;
  Point through;

  /// Through the initial values.
  Plane(const Model& model, const Box& box, std::array<std::size_t, 2> chosen)
      : axes(chosen), ranges{box[chosen[0]], box[chosen[1]]}, through(starting_point(model, box)) {}
};

struct Region {
  Point sample; ///< The point of it that lies farthest from its borders.
  std::array<int, 2> signs;
  std::string direction; ///< Such as "NW".
};

/// All points are in the plane's two coordinates.
struct Nullclines {
  std::array<std::vector<Polyline>, 2> curves; ///< Where each axis's state does not change.
  std::vector<Region> regions;
};

enum class Detail : std::uint8_t { sketch, curves, regions };

/// Resolves features down to about 1/150 of the plane, or in a sketch 1/50. The points themselves are exact to
/// rounding.
Nullclines find_nullclines(const Model& model, const Plane& plane, Detail detail = Detail::regions);

struct Separatrix {
  Point saddle;
  bool stable;     ///< It leads into the saddle.
  Polyline points; ///< From the saddle outward.
};

/// For the saddles of a model with two states.
std::vector<Separatrix> find_separatrices(const Model& model, const Box& box, const Equilibria& equilibria);

struct LimitCycle {
  bool stable;
  Polyline points;
};

/// The cycles of a flow that orbits from near its equilibria and its initial values reach, in the plane backward too;
/// and one that parts a stable cycle from a stable rest.
std::vector<LimitCycle> find_limit_cycles(const Model& model, const Box& box, const Equilibria& equilibria,
                                          Detail detail = Detail::curves);

} // namespace shoal
