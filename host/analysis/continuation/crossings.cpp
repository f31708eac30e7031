// Polishes the eigenvalues that decide, and searches between the points of a branch.
#include <shoal/host/analysis/continuation/crossings.hpp>

#include <shoal/host/analysis/dense.hpp>

#include <cfloat>

namespace shoal::analysis {
namespace {

/// Closer in, the corrector would lose digits to a crossing branch.
constexpr double narrowest_bracket = 1e-6;
constexpr int most_bracket_cuts = 40;

struct HiddenCrossing {
  LinearisedPoint beyond; ///< Where the growth has the other sign.
  bool earlier;           ///< It lies before the point from which it was found.
};

std::optional<LinearisedPoint> linearised_between(const System& system, const LinearisedPoint& a,
                                                  const LinearisedPoint& b, double theta) {
  const std::optional<CurvePoint> point = point_between(system, a.at, b.at, theta);
  return point ? std::optional(LinearisedPoint(system, *point)) : std::nullopt;
}

/// Growth k is nearer to zero at `b` than at its neighbours. Closes in on that extreme by golden sections.
std::optional<HiddenCrossing> cross_at_extreme(const System& system, LinearisedPoint a, LinearisedPoint b,
                                               LinearisedPoint c, std::size_t k) {
  constexpr double rounding = 1e-8;
  constexpr int safety = 3;
  const double side = b.growths[k] > 0 ? 1 : -1;
  const auto height = [&](const LinearisedPoint& point) { return side * point.growths[k]; };
  const double threshold = rounding * std::max(height(a), height(c));
  const CurvePoint first = b.at;
  for (int round = 0; round < most_bracket_cuts; ++round) {
    const double before = system.distance(a.at.x, b.at.x);
    const double after = system.distance(b.at.x, c.at.x);
    const double slope = std::max((height(a) - height(b)) / before, (height(c) - height(b)) / after);
    const bool out_of_reach = height(b) > safety * slope * std::max(before, after);
    if (out_of_reach || before + after < narrowest_bracket) break;

    const bool left = before > after;
    const std::optional<LinearisedPoint> trial =
        left ? linearised_between(system, a, b, golden_major) : linearised_between(system, b, c, golden_minor);
    if (!trial) break;
    if (height(*trial) < -threshold)
      return HiddenCrossing{.beyond = *trial, .earlier = first.tangent.dot(system.scaled(trial->at.x - first.x)) < 0};
    LinearisedPoint& near_end = left ? a : c;
    LinearisedPoint& far_end = left ? c : a;
    if (height(*trial) < height(b)) {
      far_end = b;
      b = *trial;
    } else {
      near_end = *trial;
    }
  }
  return std::nullopt;
}

} // namespace

LinearisedPoint::LinearisedPoint(const System& system, CurvePoint point) : at(std::move(point)) {
  constexpr double relative_error = 1e-13;
  constexpr double neutral_margin = 1e5;
  constexpr double slow_value = 0.01; // Of the Jacobian's size.
  constexpr int entry_roundings = 8;
  const Matrix jacobian = system.linearised(at.x);
  const double unit = system.is_map() ? 1 : 0;
  const double coarse = relative_error * (jacobian.norm() + unit);
  std::vector<std::pair<Complex, double>> all;
  for (const Complex value : eigenpairs(jacobian, false).values) {
    all.emplace_back(value, coarse);
    const bool nearly_neutral = std::abs(system.growth(value)) < neutral_margin * coarse;
    const bool slow = std::abs(value) < slow_value * jacobian.norm();
    if (!nearly_neutral || !slow) continue;
    const Eigentriple better = polished(jacobian, value);
    const double error = better.error(entry_roundings * DBL_EPSILON * jacobian.cwiseAbs()) +
                         relative_error * (std::abs(better.value) + unit);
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
  constexpr int most_points = 50000;
  constexpr double rounding_margin = 1e3;
  for (std::size_t i = 1; i + 1 < points.size() && points.size() < most_points; ++i) {
    const long unstable = points[i].unstable();
    // The growths on both sides of zero.
    for (long k = std::max(unstable - 1, 0L); k <= unstable && k < std::ssize(points[i].growths); ++k) {
      const double side = k < unstable ? 1 : -1;
      const auto height = [&](std::size_t at) { return side * points[at].growths[k]; };
      const bool dips = height(i) < height(i - 1) && height(i) <= height(i + 1);
      if (!dips || !(height(i - 1) > rounding_margin * points[i].rounding)) continue;
      const auto crossing = cross_at_extreme(system, points[i - 1], points[i], points[i + 1], k);
      if (!crossing) continue;
      points.insert(points.begin() + static_cast<std::ptrdiff_t>(i) + (crossing->earlier ? 0 : 1), crossing->beyond);
      ++i;
      break;
    }
  }
}

/// Bisects, and then interpolates.
LinearisedPoint locate(const System& system, LinearisedPoint a, LinearisedPoint b,
                       const std::function<double(const LinearisedPoint&)>& test) {
  constexpr double cut_at = 0.4871; // Off the middle, so that no cut falls on the singular point itself by symmetry.
  for (int i = 0; i < most_bracket_cuts && system.distance(a.at.x, b.at.x) > narrowest_bracket; ++i) {
    const std::optional<LinearisedPoint> middle = linearised_between(system, a, b, cut_at);
    if (!middle) break;
    if ((test(*middle) > 0) == (test(a) > 0)) a = *middle;
    else b = *middle;
  }
  const double theta = test(a) / (test(a) - test(b));
  return {system, {a.at.x + (std::isfinite(theta) ? theta : 0) * (b.at.x - a.at.x), a.at.tangent}};
}

} // namespace shoal::analysis
