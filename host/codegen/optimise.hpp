// Rewrites a flow's equations for speed, each time within a few units in the last place.
#pragma once

#include <shoal/host/model/graph.hpp>

namespace shoal {

/// Which half-integer powers are taken by square roots. A positive one would lose its derivative at 0, and in a Taylor
/// series any power costs less than a root and its products.
enum class SquareRoots : std::uint8_t { all, negative, none };

/// Does that, and shares mirrored differences, exponentials and reciprocals.
std::vector<Expr> optimised(Graph& graph, std::vector<Expr> roots, SquareRoots powers);

/// `factor * core + offset`, where only the core changes during a step.
struct Affine {
  Expr core, factor, offset;
};
Affine affine_form(Graph& graph, Expr e, const std::function<bool(Expr)>& changes);

/// Roughly what the expressions cost on a CPU, counted in additions.
double cost_of(const Graph& graph, std::span<const Expr> roots);
/// How many transcendental functions they compute in each evaluation.
std::size_t transcendental_calls(const Graph& graph, std::span<const Expr> roots);

} // namespace shoal
