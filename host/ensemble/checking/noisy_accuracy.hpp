// The accuracy check of a model with noise, which judges the ensemble's statistics.
#pragma once

#include <shoal/host/ensemble/checking/accuracy.hpp>

namespace shoal {

std::optional<Accuracy> check_statistics(const Model& model, const Plan& plan, Backend& backend,
                                         const Monitor& monitor);

} // namespace shoal
