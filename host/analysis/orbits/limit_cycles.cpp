// Finds the limit cycles of one flow: orbits lead to them, and collocation confirms them.
#include <shoal/host/analysis/orbits/plane.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/orbits/collocation.hpp>
#include <shoal/host/analysis/pilot_orbits.hpp>

namespace shoal {
namespace analysis {
namespace {

constexpr double smallest_cycle = 2e-3; // In widths of the box.

class CycleFinder {
public:
  CycleFinder(const Model& model, const Box& box)
      : flow_(model), scale_(widths_of(box)), periods_(periods_of(model)), jumps_(has_jumps(model)),
        collocation_(model, scale_, [values = model.parameter_values()](double) { return values; }) {}

  std::vector<LimitCycle> found;

  /// Returns whether the orbit leads to a new cycle.
  bool try_from(const Point& start, double direction) {
    constexpr double transient = 0.2;
    const bool planar = scale_.size() == 2;
    const std::size_t most_peaks = planar ? 3 : 8;
    // With jumps there is no collocation to confirm a cycle, so the orbit itself must be accurate.
    const double closing_tolerance = jumps_ ? 1e-4 : 0.01;
    const Orbit orbit = flow_.follow(
        start,
        {.scale = scale_, .steps = planar ? 1200U : 2400U, .rtol = jumps_ ? 1e-7 : 3e-5, .direction = direction});
    if (orbit.end != Orbit::End::goes_on) return false;
    const std::optional<Orbit> turn =
        last_turn(orbit.shares(transient, 1), scale_, periods_, closing_tolerance, most_peaks);
    if (!turn) return false;
    if (!jumps_) return confirm(*turn);
    // Around a centre, the first turn closes as well as the last.
    if (last_turn(orbit.shares(0, transient), scale_, periods_, closing_tolerance, 1) && lies_on(turn->points, start))
      return false;
    Polyline points = turn->points;
    if (direction < 0) std::ranges::reverse(points);
    return add({direction > 0, std::move(points)});
  }

  /// Between a stable rest and a stable cycle, orbits on the border of the two basins linger on an unstable cycle.
  void try_between(const Point& rest, const Point& on_cycle) {
    constexpr int bisections = 30;
    constexpr double transient = 0.7;
    constexpr double closing_tolerance = 0.05;
    Range bracket{0, 1};
    Orbit border;
    for (int round = 0; round < bisections; ++round) {
      const Point start = as_point(as_vector(rest) + bracket.middle() * (as_vector(on_cycle) - as_vector(rest)));
      border = flow_.follow(start, {.scale = scale_, .steps = 500, .rtol = 1e-5});
      const bool decays = border.end == Orbit::End::rests ||
                          size_of(border.shares(transient, 1).points) < 0.5 * size_of(found[0].points);
      if (decays) bracket.lower = bracket.middle();
      else bracket.upper = bracket.middle();
    }
    for (const double until : {0.15, 0.3, 0.5, 0.75})
      if (const std::optional<Orbit> turn = last_turn(border.shares(0, until), scale_, periods_, closing_tolerance, 1);
          turn && confirm(*turn))
        return;
  }

  [[nodiscard]] Point beside(const Point& point, double reach) const {
    Point start = point;
    for (std::size_t i = 0; i < start.size(); ++i) start[i] += reach * scale_[i] / static_cast<double>(2 * i + 1);
    return start;
  }

private:
  [[nodiscard]] double size_of(const Polyline& points) const {
    return as_vector(widths_of(Orbit{{}, points}.extent())).cwiseQuotient(as_vector(scale_)).norm();
  }

  [[nodiscard]] bool lies_on(const Polyline& points, const Point& x) const {
    constexpr double on_chord = 1.5e-3;
    const Vector unit = as_vector(scale_);
    for (std::size_t k = 1; k < points.size(); ++k) {
      Vector a = as_vector(points[k - 1]) - as_vector(x);
      for (Eigen::Index i = 0; i < a.size(); ++i)
        a[i] = (periods_[i] > 0 ? std::remainder(a[i], periods_[i]) : a[i]) / unit[i];
      const Vector chord = (as_vector(points[k]) - as_vector(points[k - 1])).cwiseQuotient(unit);
      const double theta = std::clamp(-a.dot(chord) / chord.squaredNorm(), 0.0, 1.0);
      if ((a + theta * chord).norm() < on_chord) return true;
    }
    return false;
  }

  /// By two of its points.
  [[nodiscard]] bool retraces(const Polyline& points, const LimitCycle& known) const {
    return lies_on(known.points, points[0]) && lies_on(known.points, points[points.size() / 2]);
  }

  bool add(LimitCycle cycle) {
    const auto is_same = [&](const LimitCycle& other) {
      return other.stable == cycle.stable && retraces(cycle.points, other);
    };
    if (size_of(cycle.points) < smallest_cycle || std::ranges::any_of(found, is_same)) return false;
    found.push_back(std::move(cycle));
    return true;
  }

  bool confirm(const Orbit& turn) {
    constexpr double multiplier_error = 1e-4;
    constexpr int points_in_interval = 8;
    const auto is_same = [&](const LimitCycle& other) { return retraces(turn.points, other); };
    if (size_of(turn.points) < smallest_cycle || std::ranges::any_of(found, is_same)) return false;
    const std::optional<SolvedCycle> solved = collocation_.settle(collocation_.guess_from(turn, 0, periods_));
    // The closed orbits around a centre have the multiplier 1.
    if (!solved || solved->has_unit_multiplier(multiplier_error)) return false;
    return add({std::abs(solved->multipliers[0]) < 1, collocation_.points_of(solved->cycle, points_in_interval)});
  }

  Flow flow_;
  Point scale_, periods_;
  bool jumps_;
  Collocation collocation_;
};

/// Beside the equilibria and the initial values, and toward a corner.
Polyline cycle_search_starts(const CycleFinder& finder, const Model& model, const Box& box,
                             const Equilibria& equilibria, Detail detail) {
  constexpr double beside_initial_values = 0.001;
  constexpr double toward_corner = 0.9;
  const bool planar = box.size() == 2;
  const std::size_t most_beside_equilibria = planar ? 18 : 3;
  const Point offsets = detail == Detail::sketch ? Point{0.05} : Point{0.01, 0.12, 0.3};
  Polyline starts;
  for (const Equilibrium& inner : equilibria.found) {
    // In the plane, every cycle surrounds an equilibrium that is no saddle.
    if (inner.type == "saddle" || inner.dimension > 0 || inner.stability == "neutral") continue;
    for (const double offset : offsets)
      if (starts.size() < most_beside_equilibria) starts.push_back(finder.beside(inner.point, offset));
  }
  if (detail != Detail::sketch || !planar)
    starts.push_back(finder.beside(starting_point(model, box), beside_initial_values));
  Point& corner = starts.emplace_back();
  for (const Range& range : box) corner.push_back(std::lerp(range.lower, range.upper, toward_corner));
  return starts;
}

} // namespace
} // namespace analysis

std::vector<LimitCycle> find_limit_cycles(const Model& model, const Box& box, const Equilibria& equilibria,
                                          Detail detail) {
  constexpr int most_nested = 8;
  constexpr double beside_cycle = 0.004;
  if (model.is_map() || box.size() < 2 || box.size() > analysis::most_cycle_states) return {};
  analysis::CycleFinder finder(model, box);
  const bool planar = box.size() == 2;
  const Polyline starts = analysis::cycle_search_starts(finder, model, box, equilibria, detail);
  for (const Point& start : starts) {
    finder.try_from(start, 1);
    if (planar) finder.try_from(start, -1);
  }
  // Cycles that lie within each other alternate in stability.
  for (std::size_t k = 0; planar && k < finder.found.size() && k < most_nested && detail != Detail::sketch; ++k)
    for (const double side : {-beside_cycle, beside_cycle})
      finder.try_from(finder.beside(finder.found[k].points[0], side), finder.found[k].stable ? -1 : 1);
  // A chaotic attractor is full of unstable cycles.
  if (!planar) std::erase_if(finder.found, [](const LimitCycle& cycle) { return !cycle.stable; });
  const auto rest = std::ranges::find(equilibria.found, "stable", &Equilibrium::stability);
  if (!planar && !finder.found.empty() && rest != equilibria.found.end())
    finder.try_between(rest->point, Point(finder.found[0].points[0]));
  return std::move(finder.found);
}

} // namespace shoal
