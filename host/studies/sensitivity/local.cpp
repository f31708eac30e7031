// Derivatives by dual numbers through the kernels.
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/planning/derivatives.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/sensitivity/sampled.hpp>

#include <algorithm>

namespace shoal {
namespace {

std::vector<Variable> inputs_of(const Model& model, const StudyOptions& options) {
  std::vector<std::string> names = options.wrt;
  if (names.empty())
    for (const Vary& vary : options.run.members.vary) names.push_back(vary.name);
  if (names.empty())
    for (const Parameter& parameter : model.parameters)
      if (!parameter.fixed) names.push_back(parameter.name);
  if (names.empty())
    throw InputError("the model has no parameter; name an initial value, such as " +
                     option_name("--wrt " + model.states[0].name));
  std::vector<Variable> variables;
  for (const std::string& name : names)
    if (const Variable variable = model.require(name, option_name("--wrt"));
        std::ranges::count(variables, variable) == 0)
      variables.push_back(variable);
  return variables;
}

/// One member, at the medians of the distributions. The model takes them too, for its span and its definitions.
Design design_at_medians(Model& model, const Members& members) {
  Design design;
  design.seed = members.seed;
  for (const Vary& vary : members.vary) {
    const double median = quantile_of(std::get<Distribution>(vary.values), 0.5);
    model.set(model.require(vary.name, option_name("--vary")), median);
    design.add(model, vary.name, "list", {1, 1, design.data.add(std::vector{median}), 0, 0, 0});
  }
  return design;
}

void read_factor(Study& study, const Results& results, std::size_t factor) {
  const Derivatives& derivatives = study.plan->design.derivatives;
  const std::size_t m = factor / derivatives.tangents;
  const auto tangent = static_cast<unsigned>(factor % derivatives.tangents);
  const kernel::Columns& columns = results.columns();
  std::vector<unsigned> places;
  for (unsigned i = 0; i < columns.measures; ++i) places.push_back(columns.measure(i));
  for (unsigned i = 0; i < columns.saves * columns.per_save(); ++i) places.push_back(columns.saved(0, i));
  for (unsigned i = 0; i < columns.states; ++i) places.push_back(columns.state(i));
  for (std::size_t i = 0; i < study.findings.size(); ++i) {
    Finding& finding = study.findings[i];
    finding.mean = results.failed(m) && i + columns.states >= places.size() ? NAN : results.column(places[i])[m];
    const double derivative =
        std::isnan(finding.mean) ? NAN : results.column(columns.derivative(places[i], tangent))[m] + 0.0;
    finding.figures.resize(study.factors.size());
    finding.figures[factor] = {
        derivative,
        finding.mean == 0 ? NAN : derivative * results.input(derivatives.inputs[factor])[m] / finding.mean + 0.0};
  }
}

} // namespace

Study local_study(const Model& given, const StudyOptions& options, Context& context) {
  Study study{{}, Analysis::local, {}, {"derivative", "elasticity"}, 1};
  Model model = given;
  Design design = design_at_medians(model, options.run.members);
  if (!options.run.members.vary.empty())
    study.notes.emplace_back("the derivatives are taken at the medians of the distributions");
  const std::vector<Variable> variables = inputs_of(model, options);
  for (const Variable variable : variables) study.factors.push_back(model.label(variable));
  study.samples = 1;

  differentiate(design, model, variables);
  const auto plan = std::make_shared<Plan>(model, settle(model, options.run), std::move(design));
  Results results(*plan);
  study.tally = context.solve(*plan, results);
  if (!context.has_results()) return study;
  study.plan = plan;
  study.findings = outputs_of(*plan);
  for (const std::string& name : plan->state_names) study.findings.push_back({name, {}, true});
  for (std::size_t factor = 0; factor < variables.size(); ++factor) read_factor(study, results, factor);
  study.trouble.runs = study.tally.failed();
  if (study.plan->functor.random)
    study.notes.emplace_back("the derivatives are those of one history of random draws, which " +
                             option_name("--seed") +
                             " chooses; where events or conditions depend on chance, they tell nothing of the mean's");
  return study;
}

} // namespace shoal
