// Follows trial orbits by ensemble runs. All distances here are in fractions of the box's widths.
#include <shoal/host/analysis/orbits/attractors.hpp>

#include <shoal/host/analysis/pilot_orbits.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/kernels/math/capture_region.hpp>
#include <shoal/kernels/math/random.hpp>

#include <algorithm>
#include <numbers>
#include <numeric>

namespace shoal {
namespace {

constexpr std::size_t most_attractors = 250;
constexpr std::size_t most_regions = 64;
constexpr double at_rest = 1e-5;

Polyline spread_over(const Polyline& points, std::size_t count) {
  Polyline some;
  for (std::size_t i = 0; i < count; ++i) some.push_back(points[kernel::random_bits(7, i) % points.size()]);
  return some;
}

void add_region(Attractor& attractor, const std::vector<double>& region) {
  attractor.regions.insert(attractor.regions.end(), region.begin(), region.end());
}

} // namespace

std::vector<double> region_around(const Point& centre, const Box& box, double radius) {
  std::vector<double> region = centre;
  for (const Range& range : box) region.push_back(1 / (radius * range.width()));
  return region;
}

double depth_in(const Attractor& attractor, const Point& x) {
  double least = INFINITY;
  for (std::size_t at = 0; at < attractor.regions.size(); at += 2 * x.size())
    least = std::fmin(least, kernel::capture_distance(&attractor.regions[at], static_cast<int>(x.size()), x.data(),
                                                      attractor.periods.empty() ? nullptr : attractor.periods.data()));
  return least;
}

AttractorSearch::AttractorSearch(const Model& model, Box box, Circles circles, RunOptions solver, double spacing,
                                 bool strobed, Backend& backend, const Monitor& monitor)
    : model_(model), box_(std::move(box)), circles_(std::move(circles)), solver_(std::move(solver)), spacing_(spacing),
      strobed_(strobed), discrete_(strobed || model.is_map()), backend_(backend), monitor_(monitor.silent()) {
  for (const std::optional<Range>& circle : circles_) periods_.push_back(circle ? circle->width() : 0);
}

void AttractorSearch::keep(Attractor attractor) {
  attractor.periods = periods_;
  // What rests in the section of a forced flow moves with the forcing.
  if (strobed_ && attractor.kind == "point") {
    attractor.kind = "cycle";
    attractor.period = spacing_;
  }
  for (Point& point : attractor.points)
    for (std::size_t i = 0; i < point.size() && (discrete_ || attractor.kind != "cycle"); ++i)
      point[i] = wrapped(point[i], circles_[i]);
  found.push_back(std::move(attractor));
}

std::vector<Polyline> AttractorSearch::tails(const std::vector<Point>& starts, bool whole) const {
  constexpr double most_samples = 4096.0;
  constexpr double most_values = 32768.0;
  RunOptions solver = solver_;
  solver.members.table = table_of(model_.state_names(), starts);
  const SolverSettings settings = settle(model_, solver);
  const double most =
      whole ? std::min({most_samples, most_values / static_cast<double>(box_.size()), settings.span() / 2 / spacing_})
            : 0;
  for (int k = static_cast<int>(most); k >= 0; --k)
    solver.save_at.push_back(settings.time.end - settings.direction() * k * spacing_);
  const Results results = collect(Plan(model_, solver), backend_, monitor_);
  std::vector<Polyline> all(starts.size());
  for (std::size_t m = 0; m < all.size(); ++m)
    for (unsigned save = 0; save < results.columns().saves && results.status(m) == kernel::ok; ++save) {
      Point& point = all[m].emplace_back();
      for (unsigned i = 0; i < box_.size(); ++i) point.push_back(results.saved(save, i)[m]);
    }
  return all;
}

/// In opposite pairs, so that one of each crosses any border that passes close by.
std::vector<Point> AttractorSearch::around(const Point& centre, double radius, std::size_t pairs) {
  std::vector<Point> starts(2 * pairs, centre);
  for (std::size_t k = 0; k < pairs; ++k) {
    analysis::Vector push(centre.size());
    for (double& part : push) part = 2 * draw_() - 1;
    push.normalize();
    for (std::size_t i = 0; i < centre.size(); ++i) {
      starts[2 * k][i] += radius * box_[i].width() * push[i];
      starts[2 * k + 1][i] -= radius * box_[i].width() * push[i];
    }
  }
  return starts;
}

double AttractorSearch::gap(const Point& a, const Point& b) const {
  double square = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    square += std::pow(way_between(a[i], b[i], circles_[i]) / box_[i].width(), 2);
  return std::sqrt(square);
}

double AttractorSearch::gap(const Box& a, const Box& b) const {
  double widest = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    widest = std::max({widest, std::abs(a[i].lower - b[i].lower) / box_[i].width(),
                       std::abs(a[i].upper - b[i].upper) / box_[i].width()});
  return widest;
}

/// For a flow, each from a parabola through three samples. An angle counts by its shadow on a diameter.
Box AttractorSearch::extremes(const Polyline& tail) const {
  Box all(box_.size(), {INFINITY, -INFINITY});
  for (std::size_t k = 0; k < tail.size(); ++k)
    for (std::size_t i = 0; i < all.size(); ++i) {
      const auto sample = [&](std::size_t at) {
        const double radius = periods_[i] / (2 * std::numbers::pi);
        return radius > 0 ? radius * std::sin(tail[at][i] / radius + 1) : tail[at][i];
      };
      double value = sample(k);
      if (!discrete_ && k > 0 && k + 1 < tail.size()) {
        const double before = value - sample(k - 1);
        const double after = value - sample(k + 1);
        if (before * after > 0) value += (before - after) * (before - after) / (8 * (before + after));
      }
      all[i] = all[i].joined({value, value});
    }
  return all;
}

/// A cycle is an orbit that has passed through its last point before.
Attractor AttractorSearch::describe(const Polyline& tail) const {
  // From one sample to the next by way of the last point, against the chord.
  constexpr double longest_detour = 1.02;
  constexpr double returned = at_rest / 10, departed = 10 * at_rest;
  const Point& last = tail.back();
  const auto turns_since = [&](std::size_t k) {
    Point turns;
    for (std::size_t i = 0; i < last.size(); ++i)
      turns.push_back(periods_[i] > 0 ? std::round((last[i] - tail[k][i]) / periods_[i]) : 0);
    return turns;
  };
  bool has_left = false;
  for (std::size_t k = tail.size() - 1; k-- > 0;) {
    const double near = gap(tail[k + 1], last);
    const double far = gap(tail[k], last);
    const double step = gap(tail[k], tail[k + 1]);
    const bool passes = discrete_ ? far < returned : k + 2 < tail.size() && near + far < longest_detour * step;
    if (has_left && passes) {
      const double steps = static_cast<double>(tail.size() - 1 - k) - (discrete_ ? 0 : far / (near + far));
      const auto first = tail.begin() + static_cast<std::ptrdiff_t>(k + (discrete_ ? 1 : 0));
      return {
          .kind = "cycle", .points = Polyline(first, tail.end()), .period = steps * spacing_, .turns = turns_since(k)};
    }
    has_left = has_left || far > departed;
  }
  if (has_left) return {"other", tail};
  return {.kind = "point", .points = {last}, .turns = turns_since(tail.size() - std::min<std::size_t>(tail.size(), 2))};
}

/// Neighbouring orbits part, yet stay in the same region, and volumes change: chaos that preserves them attracts
/// nothing.
bool AttractorSearch::is_strange(const Polyline& tail) {
  constexpr double first_gap = 1e-9;
  constexpr int pairs = 8;
  constexpr double parted = 1e-3;
  constexpr int samples = 256;
  constexpr double least_volume_growth = 1e-7;
  const std::vector<Polyline> near = tails(around(tail.back(), first_gap, pairs), false);
  const Box region = extremes(tail);
  double parting = 0;
  for (const Polyline& other : near) {
    if (other.empty()) return false;
    for (std::size_t i = 0; i < region.size(); ++i)
      if (periods_[i] == 0 &&
          std::abs(other.back()[i] - region[i].middle()) > region[i].width() + at_rest * box_[i].width())
        return false;
    parting = std::max(parting, gap(other.back(), near[0].back()));
  }
  if (parting < parted) return false;
  Orbit sample{Point(samples), spread_over(tail, samples)};
  std::iota(sample.times.begin(), sample.times.end(), 0);
  return std::abs(analysis::volume_growth(Flow(model_), sample, analysis::widths_of(box_))) > least_volume_growth;
}

bool AttractorSearch::is_caught(const Polyline& tail) const {
  return std::ranges::any_of(found, [&](const Attractor& one) {
    return std::ranges::any_of(tail, [&](const Point& x) { return depth_in(one, x) < 1; });
  });
}

bool AttractorSearch::add_point(Attractor attractor, double radius) {
  constexpr double contraction = 0.2;
  constexpr int attempts = 6;
  constexpr int radius_divisor = 4;
  constexpr int pairs = 16;
  const Point point = attractor.points[0];
  const auto closes_in = [&](const Polyline& end) {
    return !end.empty() && gap(end.back(), point) < contraction * radius;
  };
  for (int attempt = 0; attempt < attempts; ++attempt, radius /= radius_divisor) {
    if (!std::ranges::all_of(tails(around(point, radius, pairs), false), closes_in)) continue;
    attractor.regions = region_around(point, box_, radius);
    keep(std::move(attractor));
    return true;
  }
  return false;
}

/// An attractor may pass close to the border of its basin, so each capture region is tried by itself.
std::vector<double> AttractorSearch::capturing_regions(const Polyline& centres, double radius,
                                                       const std::function<bool(const Polyline&)>& returns) {
  constexpr std::size_t batch = 8;
  constexpr std::ptrdiff_t trials = 6;
  Attractor held;
  for (std::size_t first = 0; first < centres.size(); first += batch) {
    std::vector<Point> starts;
    for (std::size_t k = first; k < std::min(first + batch, centres.size()); ++k)
      std::ranges::move(around(centres[k], radius, trials / 2), std::back_inserter(starts));
    const std::vector<Polyline> others = tails(starts);
    for (auto own = others.begin(); own != others.end(); own += trials)
      if (std::all_of(own, own + trials, returns))
        add_region(held, region_around(centres[first + (own - others.begin()) / trials], box_, radius));
    if (held.regions.empty()) break;
  }
  return held.regions;
}

bool AttractorSearch::add_orbit(const Polyline& tail) {
  constexpr double point_radius = 0.01;
  constexpr double wide_radius = 0.012;
  constexpr double narrow_radius = 0.002;
  constexpr int candidates = 16;   // For each region.
  constexpr int cycle_margin = 20; // A cycle's extremes must come back this much closer than the radius.
  constexpr double same_strange_extremes = 0.2;
  Attractor attractor = describe(tail);
  if (attractor.kind == "point") return add_point(std::move(attractor), point_radius);
  const bool strange = is_strange(tail);
  if (strange) attractor = {"other", tail};
  const Box reach = extremes(tail);
  for (const double radius : {wide_radius, narrow_radius}) {
    Attractor cover;
    cover.periods = periods_;
    Polyline centres;
    for (const Point& point : spread_over(attractor.points, candidates * most_regions)) {
      if (centres.size() == most_regions || depth_in(cover, point) < 1) continue;
      add_region(cover, region_around(centres.emplace_back(point), box_, radius));
    }
    const auto returns = [&](const Polyline& other) {
      if (other.empty()) return false;
      if (!strange) return gap(extremes(other), reach) < radius / cycle_margin;
      return gap(extremes(other), reach) < same_strange_extremes &&
             std::ranges::any_of(other, [&](const Point& x) { return depth_in(cover, x) < 1; });
    };
    attractor.regions = capturing_regions(centres, radius, returns);
    // At least a quarter of the regions must hold their orbits.
    if (attractor.regions.empty() || attractor.regions.size() * 4 < cover.regions.size()) continue;
    keep(std::move(attractor));
    return true;
  }
  return false;
}

void AttractorSearch::add_equilibria(const Equilibria& equilibria) {
  constexpr double largest_radius = 0.015;
  constexpr int clearance = 4; // To the next equilibrium, in radii.
  constexpr int untried_divisor = 16;
  for (const Equilibrium& one : equilibria.found) {
    if (one.dimension > 0 && one.attraction.share > 0)
      found.push_back({.kind = "other", .points = one.samples, .dimension = one.dimension});
    if (one.dimension > 0 || one.stability != "stable" || found.size() >= most_attractors) continue;
    double radius = largest_radius;
    for (const Equilibrium& other : equilibria.found)
      if (&other != &one) radius = std::min(radius, gap(one.point, other.point) / clearance);
    // Analysis has shown it to be stable, even if it attracts too slowly for the trial.
    if (!add_point({"point", {one.point}}, radius))
      keep({.kind = "point",
            .points = {one.point},
            .regions = region_around(one.point, box_, radius / untried_divisor)});
  }
}

bool AttractorSearch::explore(const std::vector<Point>& starts) {
  bool news = false;
  for (const Polyline& tail : tails(starts))
    if (!tail.empty() && found.size() < most_attractors && !is_caught(tail)) news = add_orbit(tail) || news;
  return news;
}

void AttractorSearch::group_ends(const std::vector<Point>& starts) {
  constexpr double runaway = 3;
  constexpr double same_irregular_extremes = 0.04;
  constexpr double same_regular_extremes = 0.002;
  constexpr double covered = 0.01; // In radii.
  constexpr double radius = 0.03;
  constexpr double twin_extremes = 2e-5;
  constexpr int few_groups = 6;
  constexpr int enough_twins = 3;
  constexpr int large_group = 8; // It has more than one in so many of the starts.
  struct Group {
    Box reach;
    Attractor attractor;
    std::size_t members = 0, twins = 0;
  };
  std::vector<Group> groups;
  for (const Polyline& tail : tails(starts)) {
    if (tail.empty() || gap(tail.back(), tail[tail.size() / 2]) > runaway) continue;
    const Box reach = extremes(Polyline(tail.begin() + std::ssize(tail) / 2, tail.end()));
    Attractor attractor = describe(tail);
    attractor.periods = periods_;
    const double tolerance = attractor.kind == "other" ? same_irregular_extremes : same_regular_extremes;
    auto group = std::ranges::find_if(groups, [&](const Group& other) { return gap(reach, other.reach) < tolerance; });
    if (group == groups.end()) group = groups.insert(group, {reach, std::move(attractor)});
    if (depth_in(group->attractor, tail.back()) > covered)
      add_region(group->attractor, region_around(tail.back(), box_, radius));
    ++group->members;
    if (gap(reach, group->reach) < twin_extremes) ++group->twins;
  }
  // Orbits that each keep their own extremes are a family, and no attractors.
  for (Group& group : groups)
    if (groups.size() <= few_groups || group.twins >= enough_twins || group.members * large_group > starts.size())
      found.push_back(std::move(group.attractor));
}

} // namespace shoal
