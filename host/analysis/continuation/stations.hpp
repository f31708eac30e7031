// The eigenvalues along a branch, and where they cross.
#pragma once

#include <shoal/host/analysis/roots/curve.hpp>

namespace shoal::analysis {

/// A point of a branch with its eigenvalues, least stable first.
struct Station {
  CurvePoint at;
  std::vector<Complex> eigenvalues;
  Point growths;   ///< Each less its own rounding error, so that a neutral one is not positive.
  double rounding; ///< Of the first.

  Station(const System& system, CurvePoint point);

  [[nodiscard]] long unstable() const {
    return std::ranges::count_if(growths, [](double growth) { return growth > 0; });
  }
  [[nodiscard]] double advance() const { return at.tangent[at.x.size() - 1]; }
  [[nodiscard]] const char* stability() const {
    return unstable() > 0 ? "unstable" : growths[0] < -2 * rounding ? "stable" : "undetermined";
  }
};

/// Adds a station wherever an eigenvalue crosses and comes back between two of them.
void find_hidden_crossings(const System& system, std::vector<Station>& stations);

/// Where `test` changes sign between two near stations.
Station locate(const System& system, Station a, Station b, const std::function<double(const Station&)>& test);

} // namespace shoal::analysis
