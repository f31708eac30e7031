// Polishes the eigenvalues that decide, and searches between stations.
#include <shoal/host/analysis/continuation/stations.hpp>

#include <shoal/host/analysis/dense.hpp>

#include <cfloat>

namespace shoal::analysis {
namespace {

std::optional<Station> station_between(const System& system, const Station& a, const Station& b, double share) {
  const std::optional<CurvePoint> point = point_between(system, a.at, b.at, share);
  return point ? std::optional(Station(system, *point)) : std::nullopt;
}

/// Growth k is nearer to zero at `b` than at its neighbours. Closes in on that extreme, and returns a station beyond
/// zero if there is one, with whether it lies before `b`.
std::optional<std::pair<Station, bool>> cross_at_extreme(const System& system, Station a, Station b, Station c,
                                                         std::size_t k) {
  const double side = b.growths[k] > 0 ? 1 : -1;
  const auto height = [&](const Station& station) { return side * station.growths[k]; };
  const double noise = 1e-8 * std::max(height(a), height(c));
  const CurvePoint first = b.at;
  for (int round = 0; round < 40; ++round) {
    const double before = system.distance(a.at.x, b.at.x);
    const double after = system.distance(b.at.x, c.at.x);
    const double slope = std::max((height(a) - height(b)) / before, (height(c) - height(b)) / after);
    if (height(b) > 3 * slope * std::max(before, after) || before + after < 1e-6) break;
    const std::optional<Station> trial =
        before > after ? station_between(system, a, b, 0.618) : station_between(system, b, c, 0.382);
    if (!trial) break;
    if (height(*trial) < -noise) return std::pair(*trial, first.tangent.dot(system.scaled(trial->at.x - first.x)) < 0);
    if (height(*trial) < height(b)) (before > after ? c : a) = std::exchange(b, *trial);
    else (before > after ? a : c) = *trial;
  }
  return std::nullopt;
}

} // namespace

Station::Station(const System& system, CurvePoint point) : at(std::move(point)) {
  const Matrix slopes = system.linearised(at.x);
  const double unit = system.is_map() ? 1 : 0;
  const double coarse = 1e-13 * (slopes.norm() + unit);
  std::vector<std::pair<Complex, double>> all;
  for (const Complex value : eigenpairs(slopes, false).values) {
    all.emplace_back(value, coarse);
    if (!(std::abs(system.growth(value)) < 1e5 * coarse && std::abs(value) < 0.01 * slopes.norm())) continue;
    const Eigentriple better = polished(slopes, value);
    const double error = better.error(8 * DBL_EPSILON * slopes.cwiseAbs()) + 1e-13 * (std::abs(better.value) + unit);
    if (error < coarse && std::abs(better.value - value) < coarse) all.back() = {better.value, error};
  }
  if (std::isfinite(coarse))
    std::ranges::sort(all, std::greater{}, [&](const auto& one) { return system.growth(one.first) - one.second; });
  rounding = all[0].second;
  for (const auto& [value, error] : all) {
    eigenvalues.push_back(value);
    growths.push_back(system.growth(value) - error);
  }
}

void find_hidden_crossings(const System& system, std::vector<Station>& stations) {
  for (std::size_t i = 1; i + 1 < stations.size() && stations.size() < 50000; ++i) {
    const long unstable = stations[i].unstable();
    // The growths on both sides of zero.
    for (long k = std::max(unstable - 1, 0L); k <= unstable && k < std::ssize(stations[i].growths); ++k) {
      const double side = k < unstable ? 1 : -1;
      const auto height = [&](std::size_t at) { return side * stations[at].growths[k]; };
      if (!(height(i) < height(i - 1) && height(i) <= height(i + 1) && height(i - 1) > 1e3 * stations[i].rounding))
        continue;
      const auto crossing = cross_at_extreme(system, stations[i - 1], stations[i], stations[i + 1], k);
      if (!crossing) continue;
      stations.insert(stations.begin() + static_cast<std::ptrdiff_t>(i) + (crossing->second ? 0 : 1), crossing->first);
      ++i;
      break;
    }
  }
}

/// Bisects, and then interpolates: closer in, the corrector would lose digits to a crossing branch.
Station locate(const System& system, Station a, Station b, const std::function<double(const Station&)>& test) {
  for (int i = 0; i < 40 && system.distance(a.at.x, b.at.x) > 1e-6; ++i) {
    const std::optional<Station> middle = station_between(system, a, b, 0.4871);
    if (!middle) break;
    ((test(*middle) > 0) == (test(a) > 0) ? a : b) = *middle;
  }
  const double share = test(a) / (test(a) - test(b));
  return {system, {a.at.x + (std::isfinite(share) ? share : 0) * (b.at.x - a.at.x), a.at.tangent}};
}

} // namespace shoal::analysis
