// The nodes of the Radau IIA method of order 7. Unlike Gauss's, they damp stiff decays, so multipliers come out right.
#pragma once

#include <shoal/host/analysis/orbits/collocation.hpp>

namespace shoal::analysis::radau {

/// The start of an interval, and the four points at which the equations hold.
inline constexpr std::array nodes = {0.0, 0.08858795951270395, 0.4094668644407347, 0.7876594617608471, 1.0};
inline constexpr std::array weights = {0.0, 0.2204622111767684, 0.3881934688431719, 0.3288443199800597, 0.0625};
/// Of the period and the parameter, in the length of a step along a family.
inline constexpr double period_weight = 0.05, parameter_weight = 2;

/// Lagrange's polynomial of node k at s, without the factor of the node `skipped`.
inline double basis(int k, double s, int skipped = -1) {
  double product = 1;
  for (int j = 0; j <= Cycle::degree; ++j)
    if (j != k) product *= (j == skipped ? 1 : s - nodes.at(j)) / (nodes.at(k) - nodes.at(j));
  return product;
}

/// The derivative of that polynomial at the node `at`.
inline double derivative(int k, int at) {
  static const auto table = [] {
    std::array<std::array<double, nodes.size()>, nodes.size()> all{};
    for (int of = 0; of <= Cycle::degree; ++of)
      for (int point = 0; point <= Cycle::degree; ++point)
        for (int j = 0; j <= Cycle::degree; ++j)
          if (j != of) all.at(of).at(point) += basis(of, nodes.at(point), j);
    return all;
  }();
  return table.at(k).at(at);
}

/// Of a cycle's column.
inline double phase_of(const Point& mesh, Eigen::Index column) {
  const Eigen::Index j = column / Cycle::degree;
  return column % Cycle::degree == 0 ? mesh[j] : std::lerp(mesh[j], mesh[j + 1], nodes.at(column % Cycle::degree));
}
inline double weight_of(const Point& mesh, Eigen::Index column) {
  const Eigen::Index j = (column - 1) / Cycle::degree;
  return (mesh[j + 1] - mesh[j]) * weights.at(column - Cycle::degree * j);
}

} // namespace shoal::analysis::radau
