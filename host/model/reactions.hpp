// The equations that reactions give their species.
#pragma once

#include <shoal/host/model/model.hpp>

namespace shoal {

/// The stoichiometric coefficient: how much of the state one turnover makes, less what it uses.
Expr net_count(Graph& graph, const Reaction& reaction, std::size_t state);

/// The sum of the reactions' rates, each times its net count, over the species' volume.
Expr species_rate(Graph& graph, std::span<const Reaction* const> reactions, std::size_t state, Expr volume);

} // namespace shoal
