// Describes a line or surface of equilibria, and finds where it attracts.
#include <shoal/host/analysis/roots/stability.hpp>

#include <shoal/host/analysis/roots/newton.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::analysis {
namespace {

class TransverseStability {
public:
  TransverseStability(const System& system, const Manifold& manifold) : system_(system), manifold_(manifold) {
    for (const Vector& x : manifold.samples) samples_.push_back({x, transverse_sign(x)});
  }

  struct Sample {
    Vector x;
    int sign; ///< Of the fastest growth across the manifold.
  };

  [[nodiscard]] const std::vector<Sample>& samples() const { return samples_; }
  [[nodiscard]] long count(int sign) const { return std::ranges::count(samples_, sign, &Sample::sign); }

  /// The attracting values of state `i`, if that state alone decides.
  [[nodiscard]] std::optional<std::vector<Range>> intervals_of(Eigen::Index i) const {
    constexpr double same_value = 1e-6; // Of the scale, as are the next two.
    constexpr double widest_gap = 0.21;
    constexpr int most_intervals = 4;
    constexpr double edge_error = 1e-9;
    std::vector<Sample> sorted = samples_;
    std::erase_if(sorted, [](const Sample& sample) { return sample.sign == 0; });
    std::ranges::sort(sorted, {}, [&](const Sample& sample) { return sample.x[i]; });
    const double near = same_value * system_.scale()[i];
    if (sorted.back().x[i] - sorted.front().x[i] < near) return std::nullopt;
    std::vector<Range> intervals;
    if (sorted[0].sign < 0) intervals.push_back({-INFINITY, INFINITY});
    for (std::size_t k = 1; k < sorted.size(); ++k) {
      if (sorted[k].sign == sorted[k - 1].sign) continue;
      if (manifold_.dimension == 1 && system_.distance(sorted[k - 1].x, sorted[k].x) > widest_gap) return std::nullopt;
      const double edge = boundary(sorted[k - 1], sorted[k])[i];
      // On a surface the boundary must have the same value elsewhere.
      if (intervals.size() > most_intervals ||
          (manifold_.dimension > 1 && std::abs(boundary(sorted.front(), sorted.back())[i] - edge) > near))
        return std::nullopt;
      const double value = rounded_within(edge, edge_error * system_.scale()[i]);
      if (sorted[k].sign < 0) intervals.push_back({value, INFINITY});
      else intervals.back().upper = value;
    }
    return intervals;
  }

private:
  [[nodiscard]] int transverse_sign(const Vector& x) const {
    constexpr double rank_tolerance = 0.5; // The tangents are orthonormal.
    constexpr double rounding = 1e-12;
    const Matrix across = null_space(manifold_.tangents(system_, x).transpose(), rank_tolerance);
    const Matrix jacobian = system_.linearised(x);
    double fastest = across.cols() == 0 ? 0 : -INFINITY;
    for (const Complex value : eigenpairs(across.transpose() * jacobian * across, false).values)
      fastest = std::max(system_.growth(value), fastest);
    // Along a kink the Jacobian speaks for one side only.
    const double tolerance =
        rounding * (jacobian.norm() + (system_.is_map() ? 1 : 0)) + jacobian_uncertainty(system_, x, true);
    return sign_beyond(fastest, tolerance);
  }

  [[nodiscard]] Vector boundary(Sample a, Sample b) const {
    constexpr int bisections = 40;
    for (int i = 0; i < bisections; ++i) {
      const std::optional<Vector> middle = find_root(system_, (a.x + b.x) / 2);
      if (!middle) break;
      const int sign = transverse_sign(*middle);
      if (sign == 0) return *middle;
      if (sign == a.sign) a.x = *middle;
      else b.x = *middle;
    }
    return a.x;
  }

  const System& system_;
  const Manifold& manifold_;
  std::vector<Sample> samples_;
};

std::string intervals_text(const std::string& name, const std::vector<Range>& intervals) {
  std::vector<std::string> parts;
  for (const auto& [lower, upper] : intervals) {
    if (std::isinf(lower)) parts.push_back(fmt::format("{} < {:.7g}", name, upper));
    else if (std::isinf(upper)) parts.push_back(fmt::format("{} > {:.7g}", name, lower));
    else parts.push_back(fmt::format("{:.7g} < {} < {:.7g}", lower, name, upper));
  }
  return fmt::format("attracting for {}", fmt::join(parts, " and "));
}

/// A root near the middle of the samples, with round coordinates if it can have them.
Vector representative(const System& system, const Manifold& manifold) {
  constexpr int fewest_units = 5; // In the box's width.
  constexpr double root_error = 1e-12;
  Vector mean = Vector::Zero(system.unknowns());
  for (const Vector& x : manifold.samples) mean += x / static_cast<double>(manifold.samples.size());
  const Vector central =
      *std::ranges::min_element(manifold.samples, {}, [&](const Vector& x) { return system.distance(x, mean); });
  Vector round = central;
  for (Eigen::Index i = 0; i < round.size(); ++i) {
    const double unit = std::pow(10.0, std::floor(std::log10(system.scale()[i] / fewest_units)));
    round[i] = std::round(round[i] / unit) * unit;
  }
  const bool as_good = system.is_root(round) && system.inside(round) && manifold.holds(system, round);
  return rounded_root(system, as_good ? round : central, root_error);
}

std::vector<Point> ends_of(const System& system, const Curve& curve) {
  constexpr double beyond_end = 1e-5;
  constexpr double end_error = 1e-7;
  std::vector<Point> ends;
  if (curve.points.size() < 2 || curve.points.front().x == curve.points.back().x) return ends;
  for (const auto& [end, outward] :
       {std::pair(curve.points.front(), -beyond_end), std::pair(curve.points.back(), beyond_end)}) {
    if (!system.inside(system.moved(end.x, outward * end.tangent))) continue;
    Point& point = ends.emplace_back(as_point(end.x));
    for (std::size_t i = 0; i < point.size(); ++i) point[i] = rounded_within(point[i], end_error * system.scale()[i]);
  }
  return ends;
}

} // namespace

Equilibrium describe_manifold(const System& system, const Manifold& manifold, const std::vector<std::string>& names) {
  const Vector x = representative(system, manifold);
  Equilibrium found = describe_linearly(system, x, Spectrum(system, x, true));
  found.type = "non-hyperbolic";
  found.dimension = manifold.dimension;
  found.proved = manifold.proved;
  found.ends = ends_of(system, manifold.curve);
  found.directions = echelon_basis(manifold.tangents(system, x), system.scale(), true);

  const TransverseStability transverse(system, manifold);
  for (const TransverseStability::Sample& sample : transverse.samples()) {
    found.samples.push_back(as_point(sample.x));
    found.attracting.push_back(sample.sign < 0);
  }
  Attraction& attraction = found.attraction;
  attraction.share = static_cast<double>(transverse.count(-1)) / static_cast<double>(found.samples.size());
  const auto conclude = [&](const char* stability, std::string text) {
    found.stability = stability;
    attraction.text = std::move(text);
    return found;
  };
  // A few neutral samples are only where the stability changes.
  const long few = std::max(2L, std::ssize(found.samples) / 10);
  if (transverse.count(0) > few || transverse.count(0) == std::ssize(found.samples)) {
    if (system.is_linear())
      return conclude(describe_point(system, x, true, 0).stability.c_str(),
                      "neither attracting nor repelling at an exponential rate");
    return conclude("undetermined", "the linearisation does not decide where it attracts");
  }
  if (transverse.count(1) == 0) return conclude("stable", "attracting everywhere");
  if (transverse.count(-1) == 0) return conclude("unstable", "attracting nowhere");
  for (Eigen::Index i = 0; i < x.size(); ++i)
    if (const auto intervals = transverse.intervals_of(i)) {
      attraction.state = i;
      attraction.intervals = *intervals;
      return conclude("semi-stable", intervals_text(names[i], *intervals));
    }
  return conclude("semi-stable", fmt::format("attracting at {:.0f}% of the points sampled", 100 * attraction.share));
}

} // namespace shoal::analysis
