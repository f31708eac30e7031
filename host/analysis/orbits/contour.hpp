// The curves on which one expression of two states is zero.
#pragma once

#include <shoal/host/analysis/box.hpp>
#include <shoal/host/model/graph.hpp>

#include <array>

namespace shoal::analysis {

/// Nodes over a rectangle. They reach past its edges and avoid round numbers, so no simple curve runs through one.
struct PlaneGrid {
  std::array<Range, 2> ranges;
  int size; ///< Nodes along each side.

  [[nodiscard]] std::array<double, 2> node(int index) const {
    constexpr std::array before = {1.3137, 1.6521}; // The cells before the lower edge,
    constexpr std::array spare = {3.69, 3.83};      // and the nodes less the cells inside.
    const int column = index % size;
    const int row = index / size;
    return {ranges[0].lower + ranges[0].width() * (column - before[0]) / (size - spare[0]),
            ranges[1].lower + ranges[1].width() * (row - before[1]) / (size - spare[1])};
  }
  /// Edge 2k joins node k to its right neighbour, edge 2k + 1 to the one above.
  [[nodiscard]] int far_node(int edge) const { return edge / 2 + (edge % 2 == 0 ? 1 : size); }
  [[nodiscard]] bool has_edge(int edge) const {
    return far_node(edge) < size * size && (edge % 2 == 1 || far_node(edge) % size != 0);
  }
};

/// The expression's states are 0 and 1. Marks in `crossed` the edges that a curve crosses.
std::vector<Polyline> zero_curves(Graph& graph, Expr e, const PlaneGrid& grid, std::vector<bool>& crossed);

} // namespace shoal::analysis
