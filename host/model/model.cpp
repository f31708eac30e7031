// Looks up and evaluates the parts of a checked model.
#include <shoal/host/model/model.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <fmt/format.h>

namespace shoal {

std::span<const ReductionKind> reduction_kinds() {
  using enum ReductionKind::Argument;
  static constexpr auto kinds = std::to_array<ReductionKind>({
      {"final", at_end, "", 0},
      {"integral", integrand, "Integral", 0},
      {"mean", integrand, "Integral", 1},
      {"max", signal, "Maximum", 0},
      {"argmax", signal, "Maximum", 1},
      {"min", signal, "Minimum", 0},
      {"argmin", signal, "Minimum", 1},
      {"period", signal, "Period", 0},
      {"decay_time", signal, "Decay", 0},
      {"time_when", condition, "FirstTime", 0},
      {"count", condition, "Count", 0},
      {"lyapunov", none, "Lyapunov", 0},
  });
  return kinds;
}

std::optional<Variable> Model::find(std::string_view text) const {
  std::string plain(trim(text));
  for (const std::string_view prime : {"′", "’"})
    if (const std::size_t at = plain.find(prime); at != std::string::npos) plain.replace(at, prime.size(), "'");
  for (const bool exact : {true, false}) {
    const auto key = [&](const std::string& written) {
      return exact ? written : canonical_name(ignores_case() ? lower_case(written) : written);
    };
    std::string wanted = key(plain);
    for (std::size_t i = 0; i < parameters.size(); ++i)
      if (!parameters[i].start_of && key(parameters[i].name) == wanted) return Variable{false, i};
    if (wanted.ends_with("(0)")) wanted.resize(wanted.size() - 3);
    for (std::size_t i = 0; i < states.size(); ++i)
      if (key(states[i].name) == wanted) return Variable{true, i};
  }
  return std::nullopt;
}

Variable Model::require(std::string_view text, const std::string& context) const {
  if (const std::optional<Variable> found = find(text)) return *found;
  std::vector<std::string> names;
  for (const Parameter& parameter : parameters) names.push_back(parameter.name);
  for (const State& state : states) names.push_back(state.name);
  const std::string amount = std::string(text) + "_amount"; // An SBML species in a compartment that changes.
  const std::string nearest = find(amount) ? "; did you mean " + quote(amount) + "?" : suggest(text, names);
  throw InputError(fmt::format("{}: {} is no parameter or state of {}{}", context, quote(text),
                               name == "-e" ? "the model" : name,
                               nearest.empty() ? ", which has " + list_names(names) : nearest));
}

std::string Model::label(Variable variable) const {
  return variable.is_state ? states[variable.index].name + "(0)" : parameters[variable.index].name;
}

std::vector<std::string> Model::state_names() const {
  std::vector<std::string> names;
  for (const State& state : states) names.push_back(state.name);
  return names;
}

std::vector<Expr> Model::rates() const {
  std::vector<Expr> all;
  for (const State& state : states) all.push_back(state.rate);
  return all;
}

void Model::set(Variable variable, double value) {
  if (!std::isfinite(value))
    throw InputError(fmt::format("{} must be a finite number, not {}", label(variable), value));
  if (const auto first = std::ranges::find(parameters, variable, &Parameter::start_of); first != parameters.end())
    first->value = graph.constant(value);
  if (variable.is_state) states[variable.index].initial = graph.constant(value);
  else parameters[variable.index].value = graph.constant(value);
}

void Model::add_measure(std::string_view reduction, Expr argument) {
  measures.push_back({std::string(reduction), graph.leaf(Op::reduction, reductions.size())});
  reductions.push_back({&*std::ranges::find(reduction_kinds(), reduction, &ReductionKind::name), argument});
}

std::vector<double> Model::parameter_values() const {
  std::vector<double> values(parameters.size());
  for (const std::size_t i : parameter_order) {
    const Expr e = parameters[i].value;
    values[i] = graph[e].op == Op::constant
                    ? graph[e].value
                    : Tape(graph, {&e, 1}).values([&](const Node& leaf) { return values[leaf.index]; })[0];
  }
  return values;
}

std::vector<std::pair<std::string, double>> Model::named_parameters() const {
  std::vector<std::pair<std::string, double>> named;
  const std::vector<double> values = parameter_values();
  for (std::size_t i = 0; i < values.size(); ++i)
    if (!parameters[i].start_of) named.emplace_back(parameters[i].name, values[i]);
  return named;
}

double Model::value(Expr e) const {
  if (graph[e].op == Op::constant) return graph[e].value;
  const std::vector<double> known = parameter_values();
  return Tape(graph, {&e, 1}).values([&](const Node& leaf) { return known[leaf.index]; })[0];
}

} // namespace shoal
