// The times of an event that has a list of them, or bounds.
#pragma once

#include <shoal/host/model/model.hpp>

namespace shoal {

/// In elapsed time, and infinite when there is no further firing.
struct Firings {
  Expr first;
  Expr next; ///< The `reduction` leaf 0 is the firing that has just been, and leaf 1 how many there have been.
};

/// `translated` takes the model's expressions into `graph`, in which the run has this `start` and `direction`.
Firings firings_of(const Event& event, Graph& graph, Rewriter& translated, Expr start, Expr direction);

} // namespace shoal
