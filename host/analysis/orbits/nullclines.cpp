// Nullclines, and the regions into which they cut the plane.
#include <shoal/host/analysis/orbits/plane.hpp>

#include <shoal/host/analysis/orbits/contour.hpp>
#include <shoal/host/analysis/system.hpp>

#include <algorithm>

namespace shoal {
namespace analysis {
namespace {

class RegionMap {
public:
  RegionMap(const PlaneGrid& grid, const Tape& rates, const std::vector<bool>& walls)
      : grid_(grid), walls_(walls), nodes_(grid.size * grid.size), kinds_(nodes_, outside) {
    std::vector<double> work;
    for (int k = 0; k < nodes_; ++k) {
      const auto at = grid.node(k);
      rates.run(work, [&](const Node& leaf) { return at[leaf.index]; });
      const double across = apply(Op::sign, work[rates.output(0)], 0, 0);
      const double up = apply(Op::sign, work[rates.output(1)], 0, 0);
      if (grid.ranges[0].contains(at[0]) && grid.ranges[1].contains(at[1]) && !std::isnan(across + up))
        kinds_[k] = static_cast<int>(3 * (across + 1) + up + 1);
    }
  }

  [[nodiscard]] std::vector<Region> regions() const {
    // Breadth first from the borders, so the deepest nodes come last.
    std::vector<int> order;
    std::vector<bool> seen(nodes_);
    for (int k = 0; k < nodes_; ++k) {
      int open_sides = 0;
      each_neighbour(k, [&](int) { ++open_sides; });
      if (open_sides < 4) order.push_back(k);
    }
    const std::size_t on_border = order.size();
    spread(order, seen);

    std::vector<Region> found;
    seen.assign(nodes_, false);
    // What is all border is a sliver at the tip of a wedge.
    for (std::size_t i = order.size(); i-- > on_border;) {
      if (seen[order[i]]) continue;
      std::vector<int> members = {order[i]};
      spread(members, seen);
      const int across = kinds_[order[i]] / 3;
      const int up = kinds_[order[i]] % 3;
      const auto [x, y] = grid_.node(order[i]);
      const std::string direction = std::string(std::array{"S", "", "N"}.at(up)) + std::array{"W", "", "E"}.at(across);
      found.push_back({.sample = {x, y}, .signs = {across - 1, up - 1}, .direction = direction});
    }
    std::ranges::sort(found, {}, &Region::sample);
    return found;
  }

private:
  static constexpr int outside = -1;

  template <class Body> void each_neighbour(int k, const Body& body) const {
    if (kinds_[k] == outside) return;
    for (const auto& [edge, other] : {std::pair{2 * k, k + 1},
                                      {2 * k + 1, k + grid_.size},
                                      {2 * k - 2, k - 1},
                                      {2 * (k - grid_.size) + 1, k - grid_.size}})
      if (!walls_[edge] && kinds_[other] == kinds_[k]) body(other);
  }

  void spread(std::vector<int>& reached, std::vector<bool>& seen) const {
    for (const int k : reached) seen[k] = true;
    for (std::size_t i = 0; i < reached.size(); ++i)
      each_neighbour(reached[i], [&](int other) {
        if (!seen[other]) reached.push_back(other);
        seen[other] = true;
      });
  }

  const PlaneGrid& grid_;
  const std::vector<bool>& walls_;
  int nodes_;
  std::vector<int> kinds_; ///< For each node, the signs of the two rates as the digits of a number in base 3.
};

} // namespace
} // namespace analysis

Nullclines find_nullclines(const Model& model, const Plane& plane, Detail detail) {
  constexpr int sketch_nodes = 54; // Along each side.
  constexpr int full_nodes = 154;
  using namespace analysis;
  const System system(model, Box(model.states.size(), {0, 1}));
  Graph graph;
  Rewriter in_plane(system.graph(), graph, [&](const Node& leaf) {
    const auto axis = std::ranges::find(plane.axes, leaf.index) - plane.axes.begin();
    return axis < 2 ? graph.leaf(Op::state, axis) : graph.constant(plane.through[leaf.index]);
  });
  const std::array rates = {in_plane(system.residuals()[plane.axes[0]]), in_plane(system.residuals()[plane.axes[1]])};
  const PlaneGrid grid{plane.ranges, detail == Detail::sketch ? sketch_nodes : full_nodes};
  std::vector<bool> walls(std::size_t{2} * grid.size * grid.size);
  Nullclines found{{zero_curves(graph, rates[0], grid, walls), zero_curves(graph, rates[1], grid, walls)}, {}};
  if (detail == Detail::regions) found.regions = RegionMap(grid, Tape(graph, rates), walls).regions();
  return found;
}

} // namespace shoal
