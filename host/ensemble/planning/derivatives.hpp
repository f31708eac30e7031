// Makes the members of an ensemble differentiate their results by some of the model's variables.
#pragma once

#include <shoal/host/ensemble/planning/plan.hpp>

namespace shoal {

/// Each member becomes `design.derivatives.groups` successive ones, which differ only in their tangents. A variable
/// that the design does not vary yet becomes an input at its value in the model.
void differentiate(Design& design, const Model& model, const std::vector<Variable>& variables);

/// The value of a parameter, or the initial value of a state.
double value_of(const Model& model, Variable variable);

/// An input would stop following the variables that define it. So a follower keeps its definition, and its place in
/// `inputs` goes to a new parameter, whose difference from its first value is added to that.
Model with_followers(Model model, const Derivatives& derivatives, std::vector<KernelInput>& inputs);

} // namespace shoal
