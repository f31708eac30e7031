// Finds a model's equilibria, and the geometry of its phase plane.
#pragma once

#include <shoal/host/analysis/framing/chosen_box.hpp>
#include <shoal/host/analysis/orbits/plane.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

struct EquilibriaOutcome : Outcome {
  Box box;
  Equilibria equilibria;
  bool lists_regions = false;
  bool of_one_class = false; ///< See `find_steady_states`.
  /// With two states or more, if the regions or a report are wanted.
  std::optional<Plane> plane;
  Nullclines nullclines;
  std::vector<Separatrix> separatrices; ///< For a report.
};

EquilibriaOutcome study_equilibria(options::Equilibria options, Context& context);

GivenRanges given_ranges(const std::vector<options::Range>& ranges);
/// Says which box was chosen.
std::string box_note(const Model& model, const ChosenBox& chosen);
void note_ignored_events(Outcome& outcome);

} // namespace shoal
