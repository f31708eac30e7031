// Finds the roots, and describes each.
#include <shoal/host/analysis/roots/equilibria.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/roots/conservation_laws.hpp>
#include <shoal/host/analysis/roots/newton.hpp>
#include <shoal/host/analysis/roots/roots.hpp>
#include <shoal/host/analysis/roots/stability.hpp>

#include <algorithm>

namespace shoal {
namespace analysis {
namespace {

constexpr double simple_root_error = 1e-14; // Of the box's widths.

double clearance_of(const System& system, const Roots& roots, const Root& root) {
  double clearance = 1;
  for (const Root& other : roots.isolated)
    if (&other != &root) clearance = std::min(clearance, system.distance(root.x, other.x));
  for (const Manifold& manifold : roots.manifolds)
    for (const Vector& x : manifold.samples) clearance = std::min(clearance, system.distance(root.x, x));
  return clearance;
}

/// The equilibrium that shares every conserved sum with the start.
std::optional<Point> linear_limit(const Model& model, const System& system, const Equilibria& all) {

  if (!system.is_linear() || !has_initial_values(model) || all.found.size() != 1 || all.found[0].stability != "stable")
    return std::nullopt;
  Matrix sums(system.unknowns(), all.conserved.size());
  for (std::size_t k = 0; k < all.conserved.size(); ++k)
    sums.col(k) = as_vector(all.conserved[k]).cwiseProduct(system.scale()).normalized();
  const std::optional<Vector> limit = find_root(system, as_vector(starting_point(model, system.box())), sums);
  return limit ? std::optional(as_point(rounded_root(system, *limit, simple_root_error))) : std::nullopt;
}

} // namespace
} // namespace analysis

Equilibria find_equilibria(const Model& model, const Box& box, const Monitor& monitor, double effort) {
  constexpr double seam_slack = 1e-9; // A root on the seam belongs to the turn that starts there.
  using namespace analysis;
  const System system(model, box);
  Roots roots = find_roots(model.is_map() ? System(model, box, {}, System::Use::search) : system, effort, monitor);
  const Circles circles = circles_of(model);
  // Of twins, the one within the angles' own turns stays.
  const auto turns_away = [&](const Root& root) {
    double sum = 0;
    for (std::size_t i = 0; i < circles.size(); ++i)
      if (const auto& turn = circles[i])
        sum += std::abs(std::floor((root.x[static_cast<Eigen::Index>(i)] - turn->lower) / turn->width() + seam_slack));
    return sum;
  };
  std::ranges::stable_sort(roots.isolated, {}, turns_away);
  drop_twins(roots.isolated, circles, [](const Root& root) { return as_point(root.x); });
  Equilibria all;
  all.complete = roots.unresolved.empty();
  all.unresolved = roots.unresolved;
  all.conserved = conserved_sums(model, system);
  for (const Root& root : roots.isolated) {
    monitor.check();
    all.found.push_back(describe_point(system, rounded_root(system, root.x, simple_root_error),
                                       !root.isolating_box.empty(), clearance_of(system, roots, root)));
  }
  for (const Manifold& manifold : roots.manifolds)
    all.found.push_back(describe_manifold(system, manifold, model.state_names()));
  std::ranges::sort(all.found, [](const Equilibrium& a, const Equilibrium& b) {
    return std::tie(a.dimension, a.point) < std::tie(b.dimension, b.point);
  });
  all.limit = linear_limit(model, system, all);
  return all;
}

} // namespace shoal
