// Estimates how large each state of a flow will be, from the sizes of the terms that feed it.
#pragma once

#include <shoal/host/model/graph.hpp>

namespace shoal {

/// The estimates take as long to compile as the equations. Larger models do without.
inline constexpr std::size_t most_scaled_states = 100;

/// For each state, its inflow with no term cancelling, times the `span` or its own time of decay if that is shorter.
/// `jumps` are the assignments of events, each to a leaf.
std::vector<Expr> state_scales(Graph& graph, std::span<const Expr> rates, Expr span,
                               std::span<const std::pair<Expr, Expr>> jumps = {});

} // namespace shoal
