// The eigenvalues along a branch, and where they cross.
#pragma once

#include <shoal/host/analysis/roots/curve.hpp>

namespace shoal::analysis {

/// A point of a branch with its eigenvalues, least stable first.
struct LinearisedPoint {
  CurvePoint at;
  std::vector<Complex> eigenvalues;
  Point growths;   ///< Each less its own rounding error, so that a neutral one is not positive.
  double rounding; ///< Of the first.

  LinearisedPoint(const System& system, CurvePoint point);

  [[nodiscard]] long unstable() const {
    return std::ranges::count_if(growths, [](double growth) { return growth > 0; });
  }
  [[nodiscard]] double parameter_rate() const { return at.tangent[at.x.size() - 1]; }
  [[nodiscard]] const char* stability() const {
    if (unstable() > 0) return "unstable";
    return growths[0] < -2 * rounding ? "stable" : "undetermined";
  }
};

/// Adds a point wherever an eigenvalue crosses and comes back between two of them.
void find_hidden_crossings(const System& system, std::vector<LinearisedPoint>& points);

/// Where `test` changes sign between two near points.
LinearisedPoint locate(const System& system, LinearisedPoint a, LinearisedPoint b,
                       const std::function<double(const LinearisedPoint&)>& test);

} // namespace shoal::analysis
