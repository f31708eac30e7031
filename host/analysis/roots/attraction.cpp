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
    std::vector<Sample> sorted = samples_;
    std::erase_if(sorted, [](const Sample& sample) { return sample.sign == 0; });
    std::ranges::sort(sorted, {}, [&](const Sample& sample) { return sample.x[i]; });
    const double near = 1e-6 * system_.scale()[i];
    if (sorted.back().x[i] - sorted.front().x[i] < near) return std::nullopt;
    std::vector<Range> intervals;
    if (sorted[0].sign < 0) intervals.push_back({-INFINITY, INFINITY});
    for (std::size_t k = 1; k < sorted.size(); ++k) {
      if (sorted[k].sign == sorted[k - 1].sign) continue;
      if (manifold_.dimension == 1 && system_.distance(sorted[k - 1].x, sorted[k].x) > 0.21) return std::nullopt;
      const double edge = boundary(sorted[k - 1], sorted[k])[i];
      // On a surface the boundary must have the same value elsewhere.
      if (intervals.size() > 4 ||
          (manifold_.dimension > 1 && std::abs(boundary(sorted.front(), sorted.back())[i] - edge) > near))
        return std::nullopt;
      const double value = rounded_within(edge, 1e-9 * system_.scale()[i]);
      if (sorted[k].sign < 0) intervals.push_back({value, INFINITY});
      else intervals.back().upper = value;
    }
    return intervals;
  }

private:
  [[nodiscard]] int transverse_sign(const Vector& x) const {
    const Matrix across = null_space(manifold_.tangents(system_, x).transpose(), 0.5);
    const Matrix jacobian = system_.linearised(x);
    double fastest = across.cols() == 0 ? 0 : -INFINITY;
    for (const Complex value : eigenpairs(across.transpose() * jacobian * across, false).values)
      fastest = std::max(system_.growth(value), fastest);
    // Along a kink the Jacobian speaks for one side only.
    const double tolerance =
        1e-12 * (jacobian.norm() + (system_.is_map() ? 1 : 0)) + jacobian_uncertainty(system_, x, true);
    return int{fastest > tolerance} - int{fastest < -tolerance};
  }

  [[nodiscard]] Vector boundary(Sample a, Sample b) const {
    for (int i = 0; i < 40; ++i) {
      const std::optional<Vector> middle = find_root(system_, (a.x + b.x) / 2);
      if (!middle) break;
      const int sign = transverse_sign(*middle);
      if (sign == 0) return *middle;
      (sign == a.sign ? a : b).x = *middle;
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
  Vector mean = Vector::Zero(system.unknowns());
  for (const Vector& x : manifold.samples) mean += x / static_cast<double>(manifold.samples.size());
  const Vector central =
      *std::ranges::min_element(manifold.samples, {}, [&](const Vector& x) { return system.distance(x, mean); });
  Vector round = central;
  for (Eigen::Index i = 0; i < round.size(); ++i) {
    const double unit = std::pow(10.0, std::floor(std::log10(system.scale()[i] / 5)));
    round[i] = std::round(round[i] / unit) * unit;
  }
  return rounded_root(
      system, system.is_root(round) && system.inside(round) && manifold.holds(system, round) ? round : central, 1e-12);
}

std::vector<Point> ends_of(const System& system, const Curve& curve) {
  std::vector<Point> ends;
  if (curve.points.size() < 2 || curve.points.front().x == curve.points.back().x) return ends;
  for (const auto& [end, outward] : {std::pair(curve.points.front(), -1e-5), std::pair(curve.points.back(), 1e-5)}) {
    if (!system.inside(system.moved(end.x, outward * end.tangent), 1e-9)) continue;
    Point& point = ends.emplace_back(as_point(end.x));
    for (std::size_t i = 0; i < point.size(); ++i) point[i] = rounded_within(point[i], 1e-7 * system.scale()[i]);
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
  if (transverse.count(0) > std::max(2L, std::ssize(found.samples) / 10) ||
      transverse.count(0) == std::ssize(found.samples)) {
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
