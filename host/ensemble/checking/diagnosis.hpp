// Says why members failed, where the cause is an undefined start, too long a step or a full queue.
#pragma once

#include <shoal/host/ensemble/scheduling/results.hpp>

namespace shoal {

/// Gives the model the inputs of one of the members.
void adopt_inputs(Model& model, const Plan& plan, const Results& results, std::size_t m);

/// Names the expression that is not finite at the start of some member. Empty if it finds none.
std::string diagnose_start(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor);

/// Advice, if some member that diverges with fixed steps stays finite under error control. Otherwise empty.
std::string diagnose_step(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor);

/// Names an event whose queue has overflowed, and says how to make room. Empty if a sample of the members shows none.
std::string diagnose_queues(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor);

} // namespace shoal
