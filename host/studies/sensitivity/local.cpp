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

/// One member, or the table's, at the medians of the distributions. The model takes those too, for its span and its
/// definitions.
Design design_at_medians(Model& model, const Members& members) {
  Design design = make_design(model, {.table = members.table, .vary = {}, .samples = {}, .seed = members.seed});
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
  const kernel::Columns& columns = results.columns();
  std::vector<unsigned> places;
  for (unsigned i = 0; i < columns.measures; ++i) places.push_back(columns.measure(i));
  for (unsigned i = 0; i < columns.saves * columns.per_save(); ++i) places.push_back(columns.saved(0, i));
  for (unsigned i = 0; i < columns.states; ++i) places.push_back(columns.state(i));
  for (std::size_t i = 0; i < study.findings.size(); ++i) {
    Finding& finding = study.findings[i];
    const bool is_final_state = i + columns.states >= places.size();
    const double value = is_final_state && results.failed(m) ? NAN : results.column(places[i])[m];
    const double derivative = std::isnan(value) ? NAN : derivative_in(results, derivatives, 0, places[i], factor);
    const double input = results.input(derivatives.inputs[factor])[m];
    const double elasticity = value == 0 ? NAN : derivative * input / value + 0.0;
    finding.mean = value;
    finding.figures.resize(study.factors.size());
    finding.figures[factor] = {derivative, elasticity};
  }
}

} // namespace

std::shared_ptr<Plan> local_plan(Model model, const StudyOptions& options) {
  Design design = design_at_medians(model, options.run.members);
  differentiate(design, model, inputs_of(model, options));
  return std::make_shared<Plan>(model, settle(model, options.run), std::move(design));
}

std::vector<std::string> differentiated_inputs(const Plan& plan) {
  std::vector<std::string> names;
  for (const std::size_t input : plan.design.derivatives.inputs) names.push_back(plan.input_names[input]);
  return names;
}

double derivative_in(const Results& results, const Derivatives& derivatives, std::size_t row, unsigned column,
                     std::size_t input) {
  const std::size_t member = row * derivatives.groups + input / derivatives.tangents;
  if (std::isnan(results.column(column)[member])) return NAN;
  const auto tangent = static_cast<unsigned>(input % derivatives.tangents);
  return results.column(results.columns().derivative(column, tangent))[member] + 0.0; // Turns -0 into 0.
}

Study local_study(const Model& model, const StudyOptions& options, Context& context) {
  const std::shared_ptr<Plan> plan = local_plan(model, options);
  Study study{{}, Analysis::local, differentiated_inputs(*plan), {"derivative", "elasticity"}, 1};
  if (!options.run.members.vary.empty())
    study.notes.emplace_back("the derivatives are taken at the medians of the distributions");
  study.samples = 1;

  Results results(*plan);
  study.tally = context.solve(*plan, results);
  if (!context.has_results()) return study;
  study.plan = plan;
  study.findings = outputs_of(*plan);
  for (const std::string& name : plan->state_names) study.findings.push_back({name, {}, true});
  for (std::size_t factor = 0; factor < study.factors.size(); ++factor) read_factor(study, results, factor);
  study.trouble.runs = study.tally.failed();
  if (study.plan->functor.random)
    study.notes.emplace_back("the derivatives are those of one history of random draws, which " +
                             option_name("--seed") +
                             " chooses; where events or conditions depend on chance, they tell nothing of the mean's");
  return study;
}

} // namespace shoal
