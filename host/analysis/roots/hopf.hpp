// What the nonlinear terms do to a small oscillation.
#pragma once

#include <shoal/host/analysis/system.hpp>

namespace shoal::analysis {

/// At a root with the eigenvalues ±i omega: negative if small oscillations shrink, and positive if they grow. It is 0
/// if its terms cancel to rounding.
double first_lyapunov_coefficient(const System& system, const Vector& root, double omega);

} // namespace shoal::analysis
