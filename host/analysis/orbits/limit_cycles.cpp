// Finds the limit cycles of one flow: orbits lead to them, and collocation confirms them.
#include <shoal/host/analysis/orbits/plane.hpp>

#include <shoal/host/analysis/framing/domain_estimate.hpp>
#include <shoal/host/analysis/framing/time_scales.hpp>
#include <shoal/host/analysis/orbits/collocation.hpp>

namespace shoal {
namespace analysis {
namespace {

class CycleFinder {
public:
  CycleFinder(const Model& model, const Box& box)
      : flow_(model), scale_(widths_of(box)), periods_(periods_of(model)), jumps_(has_jumps(model)),
        collocation_(model, scale_, [values = model.parameter_values()](double) { return values; }) {}

  std::vector<LimitCycle> found;

  /// Returns whether the orbit leads to a new cycle.
  bool try_from(const Point& start, double direction) {
    PilotOptions pilot_options{scale_, scale_.size() == 2 ? 1200U : 2400U, jumps_ ? 1e-7 : 3e-5};
    pilot_options.direction = direction;
    const Orbit orbit = flow_.follow(start, pilot_options);
    if (orbit.end != Orbit::End::goes_on) return false;
    const std::optional<Orbit> turn =
        last_turn(orbit.shares(0.2, 1), scale_, periods_, jumps_ ? 1e-4 : 0.01, scale_.size() == 2 ? 3 : 8);
    if (!turn || !jumps_) return turn && confirm(*turn);
    // Around a centre, the first turn closes as well as the last.
    if (last_turn(orbit.shares(0, 0.2), scale_, periods_, 1e-4, 1) && lies_on(turn->points, start)) return false;
    Polyline points = turn->points;
    if (direction < 0) std::ranges::reverse(points);
    return add({direction > 0, std::move(points)});
  }

  /// Between a stable rest and a stable cycle, orbits on the border of the two basins linger on an unstable cycle.
  void try_between(const Point& rest, const Point& on_cycle) {
    Range bracket{0, 1};
    Orbit border;
    for (int round = 0; round < 30; ++round) {
      border = flow_.follow(as_point(as_vector(rest) + bracket.middle() * (as_vector(on_cycle) - as_vector(rest))),
                            {scale_, 500, 1e-5});
      const double last = size_of(border.shares(0.7, 1).points);
      (border.end == Orbit::End::rests || last < 0.5 * size_of(found[0].points) ? bracket.lower : bracket.upper) =
          bracket.middle();
    }
    for (const double until : {0.15, 0.3, 0.5, 0.75})
      if (const std::optional<Orbit> turn = last_turn(border.shares(0, until), scale_, periods_, 0.05, 1);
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
    const Vector unit = as_vector(scale_);
    for (std::size_t k = 1; k < points.size(); ++k) {
      Vector a = as_vector(points[k - 1]) - as_vector(x);
      for (Eigen::Index i = 0; i < a.size(); ++i)
        a[i] = (periods_[i] > 0 ? std::remainder(a[i], periods_[i]) : a[i]) / unit[i];
      const Vector chord = (as_vector(points[k]) - as_vector(points[k - 1])).cwiseQuotient(unit);
      if ((a + std::clamp(-a.dot(chord) / chord.squaredNorm(), 0.0, 1.0) * chord).norm() < 1.5e-3) return true;
    }
    return false;
  }

  bool add(LimitCycle cycle) {
    const auto is_same = [&](const LimitCycle& other) {
      return other.stable == cycle.stable && lies_on(other.points, cycle.points[0]) &&
             lies_on(other.points, cycle.points[cycle.points.size() / 2]);
    };
    if (size_of(cycle.points) < 2e-3 || std::ranges::any_of(found, is_same)) return false;
    found.push_back(std::move(cycle));
    return true;
  }

  bool confirm(const Orbit& turn) {
    if (size_of(turn.points) < 2e-3 || std::ranges::any_of(found, [&](const LimitCycle& other) {
          return lies_on(other.points, turn.points[0]) && lies_on(other.points, turn.points[turn.points.size() / 2]);
        }))
      return false;
    const std::optional<SolvedCycle> solved = collocation_.settle(collocation_.guess_from(turn, 0, periods_));
    // The closed orbits around a centre have the multiplier 1.
    if (!solved || std::ranges::any_of(solved->multipliers, [](Complex value) { return std::abs(value - 1.0) < 1e-4; }))
      return false;
    return add({std::abs(solved->multipliers[0]) < 1, collocation_.points_of(solved->cycle, 8)});
  }

  Flow flow_;
  Point scale_, periods_;
  bool jumps_;
  Collocation collocation_;
};

} // namespace
} // namespace analysis

std::vector<LimitCycle> find_limit_cycles(const Model& model, const Box& box, const Equilibria& equilibria,
                                          Detail detail) {
  if (model.is_map() || box.size() < 2 || box.size() > analysis::most_cycle_states) return {};
  analysis::CycleFinder finder(model, box);
  const bool planar = box.size() == 2;
  Polyline starts;
  // In the plane, every cycle surrounds an equilibrium that is no saddle.
  for (const Equilibrium& inner : equilibria.found)
    for (const double reach : detail == Detail::sketch ? Point{0.05} : Point{0.01, 0.12, 0.3})
      if (inner.type != "saddle" && inner.dimension == 0 && inner.stability != "neutral" &&
          starts.size() < (planar ? 18 : 3))
        starts.push_back(finder.beside(inner.point, reach));
  if (detail != Detail::sketch || !planar) starts.push_back(finder.beside(starting_point(model, box), 0.001));
  starts.push_back({});
  for (const Range& range : box) starts.back().push_back(std::lerp(range.lower, range.upper, 0.9));
  for (const Point& start : starts) {
    finder.try_from(start, 1);
    if (planar) finder.try_from(start, -1);
  }
  // Cycles that lie within each other alternate in stability.
  for (std::size_t k = 0; planar && k < finder.found.size() && k < 8 && detail != Detail::sketch; ++k)
    for (const double side : {-0.004, 0.004})
      finder.try_from(finder.beside(finder.found[k].points[0], side), finder.found[k].stable ? -1 : 1);
  // A chaotic attractor is full of unstable cycles.
  if (!planar) std::erase_if(finder.found, [](const LimitCycle& cycle) { return !cycle.stable; });
  const auto rest = std::ranges::find(equilibria.found, "stable", &Equilibrium::stability);
  if (!planar && !finder.found.empty() && rest != equilibria.found.end())
    finder.try_between(rest->point, Point(finder.found[0].points[0]));
  return std::move(finder.found);
}

} // namespace shoal
