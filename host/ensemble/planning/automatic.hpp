// `--method auto`: chooses the method from a short pilot on the host, by counted work and never by a clock.
#pragma once

#include <shoal/host/ensemble/planning/plan.hpp>

namespace shoal {

SolverSettings with_best_method(const Model& model, SolverSettings settings, const Design& design);

} // namespace shoal
