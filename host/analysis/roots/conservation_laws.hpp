// The sums of states that a model's equations never change.
#pragma once

#include <shoal/host/analysis/system.hpp>

#include <map>

namespace shoal::analysis {

/// The weights of each sum, under a state that has the weight 1 in it and is in no other.
using ConservationLaws = std::map<std::size_t, Point>;

/// Those that follow from the stoichiometry, and from terms that the rates share. The model is a flow. Each law
/// goes under the last of its states in `order`.
ConservationLaws conservation_laws(const Model& model, std::vector<std::size_t> order);

/// In reduced echelon form. They are those laws if the model has reactions. Plain equations may hide a sum in any
/// algebra, so theirs are found from the rates at random points.
std::vector<Point> conserved_sums(const Model& model, const System& system);

/// For each species, the most that its conserved sums allow if no species is negative. Events may break any such bound.
std::vector<std::optional<double>> largest_amounts(const Model& model);

} // namespace shoal::analysis
