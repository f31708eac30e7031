// The recurrences that give the Taylor series of a flow's solution.
#pragma once

#include <shoal/host/codegen/emitter.hpp>
#include <shoal/host/codegen/optimise.hpp>

namespace shoal {

struct TaylorSeries {
  std::string statements; ///< Of the functor's `expand`.
  std::size_t width;      ///< The terms kept for each power.
  std::size_t temporaries;
  std::array<double, 3> cost; ///< As `cost_of` counts: once, for each power, and for each power squared.
};

/// Throws an `InputError` if there would be too many.
TaylorSeries taylor_series(Graph& graph, Lifted& lifted, const std::vector<Expr>& rates, SquareRoots powers);

} // namespace shoal
