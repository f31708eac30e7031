// The box that a study looks at.
#pragma once

#include <shoal/host/analysis/box.hpp>

namespace shoal {

struct ChosenBox {
  Box box;
  std::vector<bool> guessed; ///< For each state, whether neither the user nor the model gave its range.
  Polyline left_out;         ///< Equilibria outside the positive quadrant, to which the box keeps.

  [[nodiscard]] bool is_guessed() const { return std::ranges::count(guessed, true) > 0; }
};

/// The given ranges, then the model's, then the turns of angles. The rest frame the equilibria and what a pilot's
/// orbits do. Without `far_equilibria`, those that would dwarf an attractor are left out.
ChosenBox choose_box(const Model& model, const GivenRanges& given, bool far_equilibria = true);

} // namespace shoal
