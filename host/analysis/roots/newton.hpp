// Finds a root near a guess, even where roots are not isolated.
#pragma once

#include <shoal/host/analysis/system.hpp>

namespace shoal::analysis {

/// How far from a multiple root the method may end, in widths of the box.
inline constexpr double multiple_root_error = 1e-5;

/// The Gauss-Newton method with shortest steps. It does not move along the scaled columns of `held`.
std::optional<Vector> find_root(const System& system, Vector x, const Matrix& held = {}, int iterations = 100);

/// The root with round coordinates if they are within `radius` and as good.
Vector rounded_root(const System& system, const Vector& root, double radius);

} // namespace shoal::analysis
