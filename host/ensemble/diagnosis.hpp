// Says why members could not take their first step.
#pragma once

#include <shoal/host/ensemble/results.hpp>

namespace shoal {

/// Gives the model the inputs of one of the members.
void adopt_inputs(Model& model, const Plan& plan, const Results& results, std::size_t m);

/// Names the expression that is not finite at the start of some member. Empty if it finds none.
std::string diagnose_start(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor);

} // namespace shoal
