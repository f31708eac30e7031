// The equilibria of a large model that share every conserved sum with its initial values.
#pragma once

#include <shoal/host/analysis/roots/equilibria.hpp>

namespace shoal {

/// It needs no box, and proves nothing about other equilibria. Eigenvalues and stability are those within that class.
Equilibria find_steady_states(const Model& model, const Monitor& monitor);

/// A box that holds the initial values and those equilibria.
Box box_around(const Model& model, const Equilibria& steady);

} // namespace shoal
