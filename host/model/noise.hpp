// Noise in a flow: how it enters the equations, and what kind it is.
#pragma once

#include <shoal/host/model/model.hpp>

namespace shoal {

/// Leaves each state's drift as its rate, and fills in the model's diffusion. Fails if a rate is not linear in the
/// noises.
void separate_noise(Model& model);

enum class NoiseKind : std::uint8_t { none, additive, commutative, general };

/// Commutativity is tested at random points.
NoiseKind kind_of_noise(const Model& model);

/// The derivative of each of `roots` as the states move at the speeds `way`. What is not finite counts as 0, as where
/// the root of an amount meets zero.
std::vector<Expr> slopes_along(Graph& graph, std::span<const Expr> roots, const std::vector<Expr>& way);

/// For each noise, what multiplies it in each state's rate.
std::vector<std::vector<Expr>> noise_columns(Graph& graph, std::span<const Diffusion> terms, std::size_t states);

/// Whether it depends on a state that has noise in its own rate.
bool is_rough(const Model& model, Expr e);

} // namespace shoal
