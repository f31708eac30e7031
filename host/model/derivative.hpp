// Exact derivatives of expressions, as further expressions in the same graph.
#pragma once

#include <shoal/host/model/graph.hpp>

namespace shoal {

/// The derivatives of `roots` in the direction given by `seed`, which returns a leaf's own derivative, or
/// nothing for zero. Steps (`floor`, `sign`, the switch of an `if`) count as flat.
std::vector<Expr> differentiate(Graph& graph, std::span<const Expr> roots,
                                const std::function<std::optional<Expr>(const Node&)>& seed);

/// The derivatives with respect to one leaf.
std::vector<Expr> differentiate(Graph& graph, std::span<const Expr> roots, Op kind, std::size_t index);

/// The rates of change of `roots` along a flow with the given rates.
std::vector<Expr> time_derivatives(Graph& graph, std::span<const Expr> roots, std::span<const Expr> rates);

/// The derivative of one operation by its first (0) or second (1) operand.
Expr partial_derivative(Graph& graph, Expr e, int operand);

} // namespace shoal
