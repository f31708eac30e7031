// Polishes the eigenvalues that decide, and searches between the points of a branch.
#include <shoal/host/analysis/continuation/crossings.hpp>

#include <shoal/host/analysis/dense.hpp>

#include <cfloat>

namespace shoal::analysis {
namespace {

std::optional<LinearisedPoint> linearised_between(const System& system, const LinearisedPoint& a,
                                                  const LinearisedPoint& b, double theta) {
  const std::optional<CurvePoint> point = point_between(system, a.at, b.at, theta);
  return point ? std::optional(LinearisedPoint(system, *point)) : std::nullopt;
}

/// Growth k is nearer to zero at `b` than at its neighbours. Closes in on that extreme, and returns a point beyond
/// zero if there is one, with whether it lies before `b`.
std::optional<std::pair<LinearisedPoint, bool>> cross_at_extreme(const System& system, LinearisedPoint a,
                                                                 LinearisedPoint b, LinearisedPoint c, std::size_t k) {
  const double side = b.growths[k] > 0 ? 1 : -1;
  const auto height = [&](const LinearisedPoint& point) { return side * point.growths[k]; };
  const double threshold = 1e-8 * std::max(height(a), height(c));
  const CurvePoint first = b.at;
  for (int round = 0; round < 40; ++round) {
    const double before = system.distance(a.at.x, b.at.x);
    const double after = system.distance(b.at.x, c.at.x);
    const double slope = std::max((height(a) - height(b)) / before, (height(c) - height(b)) / after);
    if (height(b) > 3 * slope * std::max(before, after) || before + after < 1e-6) break;
    const std::optional<LinearisedPoint> trial =
        before > after ? linearised_between(system, a, b, 0.618) : linearised_between(system, b, c, 0.382);
    if (!trial) break;
    if (height(*trial) < -threshold)
      return std::pair(*trial, first.tangent.dot(system.scaled(trial->at.x - first.x)) < 0);
    if (height(*trial) < height(b)) (before > after ? c : a) = std::exchange(b, *trial);
    else (before > after ? a : c) = *trial;
  }
  return std::nullopt;
}

} // namespace

LinearisedPoint::LinearisedPoint(const System& system, CurvePoint point) : at(std::move(point)) {
  const Matrix jacobian = system.linearised(at.x);
  const double unit = system.is_map() ? 1 : 0;
  const double coarse = 1e-13 * (jacobian.norm() + unit);
  std::vector<std::pair<Complex, double>> all;
  for (const Complex value : eigenpairs(jacobian, false).values) {
    all.emplace_back(value, coarse);
    if (!(std::abs(system.growth(value)) < 1e5 * coarse && std::abs(value) < 0.01 * jacobian.norm())) continue;
    const Eigentriple better = polished(jacobian, value);
    const double error = better.error(8 * DBL_EPSILON * jacobian.cwiseAbs()) + 1e-13 * (std::abs(better.value) + unit);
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

void find_hidden_crossings(const System& system, std::vector<LinearisedPoint>& points) {
  for (std::size_t i = 1; i + 1 < points.size() && points.size() < 50000; ++i) {
    const long unstable = points[i].unstable();
    // The growths on both sides of zero.
    for (long k = std::max(unstable - 1, 0L); k <= unstable && k < std::ssize(points[i].growths); ++k) {
      const double side = k < unstable ? 1 : -1;
      const auto height = [&](std::size_t at) { return side * points[at].growths[k]; };
      if (!(height(i) < height(i - 1) && height(i) <= height(i + 1) && height(i - 1) > 1e3 * points[i].rounding))
        continue;
      const auto crossing = cross_at_extreme(system, points[i - 1], points[i], points[i + 1], k);
      if (!crossing) continue;
      points.insert(points.begin() + static_cast<std::ptrdiff_t>(i) + (crossing->second ? 0 : 1), crossing->first);
      ++i;
      break;
    }
  }
}

/// Bisects, and then interpolates: closer in, the corrector would lose digits to a crossing branch.
LinearisedPoint locate(const System& system, LinearisedPoint a, LinearisedPoint b,
                       const std::function<double(const LinearisedPoint&)>& test) {
  for (int i = 0; i < 40 && system.distance(a.at.x, b.at.x) > 1e-6; ++i) {
    const std::optional<LinearisedPoint> middle = linearised_between(system, a, b, 0.4871);
    if (!middle) break;
    ((test(*middle) > 0) == (test(a) > 0) ? a : b) = *middle;
  }
  const double theta = test(a) / (test(a) - test(b));
  return {system, {a.at.x + (std::isfinite(theta) ? theta : 0) * (b.at.x - a.at.x), a.at.tangent}};
}

} // namespace shoal::analysis
