// What the noise adds to the states in one step of a stochastic method.
#pragma once

#include <shoal/host/codegen/methods.hpp>
#include <shoal/host/model/graph.hpp>

namespace shoal {

/// For each noise, what multiplies it in each state's rate.
using NoiseColumns = std::vector<std::vector<Expr>>;

/// The drift that Stratonovich's reading adds to Itô's.
std::vector<Expr> stratonovich_drift(Graph& graph, const NoiseColumns& columns, std::size_t states);

/// For the functor's `diffusion_increments`. The `reduction` leaves are the step, and then each noise's increment and
/// area.
std::vector<Expr> diffusion_increments(Graph& graph, const NoiseColumns& columns, std::size_t states,
                                       const Method& method);

/// How fast the variance of each of these functions of the states grows.
std::vector<Expr> variance_rates(Graph& graph, const NoiseColumns& columns, const std::vector<Expr>& functions);

/// The likeliest change of the states that changes each function by its spread, times its `reduction` leaf.
std::vector<Expr> bridge_corrections(Graph& graph, const NoiseColumns& columns, const std::vector<Expr>& functions);

} // namespace shoal
