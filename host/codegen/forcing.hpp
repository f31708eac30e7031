// How long a step may be if it is not to pass over a feature of the forcing, or over several swings of a guard.
#pragma once

#include <shoal/host/codegen/switches.hpp>

namespace shoal {

/// An expression for that length, or nothing if any will do. In `forced` only the functions of time count; in `guards`
/// also the sines and cosines of states. It reads the states' rates from `rate` leaves.
std::optional<Expr> longest_step(Graph& graph, SwitchFinder& switches, std::span<const Expr> rates,
                                 std::span<const Expr> forced, std::span<const Expr> guards);

} // namespace shoal
