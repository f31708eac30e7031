// Keeps a model to the level of its conserved sums that the initial values set, whatever a parameter does to them.
#pragma once

#include <shoal/host/analysis/box.hpp>

namespace shoal::analysis {

/// Adds to the equations a pull toward that level, and returns the number of sums. The equilibria are then isolated,
/// and the eigenvalues that the sums left neutral are very stable. `box` is of the states' own size.
std::size_t confine(Model& model, const Box& box, std::size_t parameter, Range range);

} // namespace shoal::analysis
