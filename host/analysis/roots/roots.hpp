// All that can be found of a system's roots: by proof where possible, and by Newton's method in what stays open.
#pragma once

#include <shoal/host/analysis/roots/equilibria.hpp>
#include <shoal/host/analysis/roots/manifold.hpp>
#include <shoal/host/analysis/roots/subdivision.hpp>

namespace shoal::analysis {

struct Roots {
  std::vector<Root> isolated;
  std::vector<Manifold> manifolds;
  std::vector<Unresolved> unresolved;
};

Roots find_roots(const System& system, double effort, const Monitor& monitor);

} // namespace shoal::analysis
