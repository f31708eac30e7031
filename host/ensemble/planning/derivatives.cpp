// Shares the variables out among tangents and members.
#include <shoal/host/ensemble/planning/derivatives.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>

#include <algorithm>

namespace shoal {
namespace {

/// More run no faster, and take longer to compile.
constexpr std::size_t most_tangents = 4;
/// With fewer members, the lanes of a SIMD register would idle. Results must not depend on the real number of lanes.
constexpr std::size_t members_to_fill_lanes = 8;

std::size_t quotient_up(std::size_t dividend, std::size_t divisor) { return (dividend + divisor - 1) / divisor; }

/// Where the variable's first value is written.
template <class M> auto& definition_of(M& model, Variable variable) {
  const auto start = std::ranges::find(model.parameters, variable, &Parameter::start_of);
  if (start != model.parameters.end()) return start->value;
  if (!variable.is_state) return model.parameters[variable.index].value;
  auto& state = model.states[variable.index];
  if (!state.initial) state.place.fail(quote(state.name) + " has no initial value; use " + option_name("--set"));
  return *state.initial;
}

} // namespace

double value_of(const Model& model, Variable variable) { return model.value(definition_of(model, variable)); }

void differentiate(Design& design, const Model& model, const std::vector<Variable>& variables) {
  Derivatives& derivatives = design.derivatives;
  for (const Variable variable : variables) {
    const auto input = static_cast<std::size_t>(std::ranges::find(design.inputs, variable, &KernelInput::variable) -
                                                design.inputs.begin());
    derivatives.inputs.push_back(input);
    if (input < design.inputs.size()) continue;
    const double value = value_of(model, variable);
    design.add(model, model.label(variable), "list", {1, 1, design.data.add(std::vector{value}), 0, 0, 0});
    if (model.graph.uses(definition_of(model, variable), Op::parameter))
      derivatives.followers.emplace_back(input, value);
  }
  const std::size_t spare_lanes = quotient_up(members_to_fill_lanes, design.members);
  derivatives.tangents = std::min(quotient_up(variables.size(), spare_lanes), most_tangents);
  derivatives.groups = quotient_up(variables.size(), derivatives.tangents);
  derivatives.tangents = quotient_up(variables.size(), derivatives.groups);
  design.multiply(derivatives.groups);
  design.noise_group = derivatives.groups;
  design.own_noise = derivatives.groups;
}

Model with_followers(Model model, const Derivatives& derivatives, std::vector<KernelInput>& inputs) {
  Graph& graph = model.graph;
  const auto add_parameter = [&](const std::string& name, double value) {
    model.parameter_order.insert(model.parameter_order.begin(), model.parameters.size());
    model.parameters.push_back({.name = name, .value = graph.constant(value)});
    return graph.leaf(Op::parameter, model.parameters.size() - 1);
  };
  for (const auto& [input, value] : derivatives.followers) {
    const Variable follower = inputs[input].variable;
    const Expr first = add_parameter(model.label(follower), value);
    const Expr moved = add_parameter(model.label(follower), value);
    inputs[input].variable = {false, graph[moved].index};
    Expr& definition = definition_of(model, follower);
    definition = graph.make(Op::add, definition, graph.make(Op::sub, moved, first));
  }
  return model;
}

} // namespace shoal
