// Derivatives by dual numbers through the kernels: one member for each input.
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/studies/sensitivity/sampled.hpp>

#include <algorithm>

namespace shoal {
namespace {

Expr definition_of(const Model& model, Variable variable) {
  if (!variable.is_state) return model.parameters[variable.index].value;
  const State& state = model.states[variable.index];
  if (!state.initial) state.place.fail(quote(state.name) + " has no initial value; use " + option_name("--set"));
  return *state.initial;
}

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

/// An input stops following those that define it, so one that is defined by others gets a run of its own.
std::vector<std::vector<std::size_t>> batches_of(const Model& model, const std::vector<Variable>& variables) {
  std::vector<std::vector<std::size_t>> batches(1);
  for (std::size_t i = 0; i < variables.size(); ++i)
    (model.graph.uses(definition_of(model, variables[i]), Op::parameter) ? batches.emplace_back() : batches[0])
        .push_back(i);
  if (batches[0].empty()) batches.erase(batches.begin());
  return batches;
}

/// Reads the derivatives by the input of member `m`, which is the study's factor `factor`.
void read_member(Study& study, const Results& results, std::size_t m, std::size_t factor) {
  const kernel::Columns& columns = results.columns();
  std::vector<unsigned> places;
  for (unsigned i = 0; i < columns.measures; ++i) places.push_back(columns.measure(i));
  for (unsigned i = 0; i < columns.saves * columns.per_save(); ++i) places.push_back(columns.saved(0, i));
  for (unsigned i = 0; i < columns.states; ++i) places.push_back(columns.state(i));
  for (std::size_t i = 0; i < study.findings.size(); ++i) {
    Finding& finding = study.findings[i];
    finding.mean = results.failed(m) && i + columns.states >= places.size() ? NAN : results.column(places[i])[m];
    const double derivative = std::isnan(finding.mean) ? NAN : results.column(columns.count() + places[i])[m] + 0.0;
    finding.figures.resize(study.factors.size());
    finding.figures[factor] = {derivative,
                               finding.mean == 0 ? NAN : derivative * results.input(m)[m] / finding.mean + 0.0};
  }
}

} // namespace

Study local_study(const Model& given, const StudyOptions& options, Context& context) {
  Study study{{}, Analysis::local, {}, {"derivative", "elasticity"}, 1};
  Model model = given;
  for (const Vary& vary : options.run.members.vary)
    model.set(model.require(vary.name, option_name("--vary")), quantile_of(std::get<Distribution>(vary.values), 0.5));
  if (!options.run.members.vary.empty())
    study.notes.emplace_back("the derivatives are taken at the medians of the distributions");
  const std::vector<Variable> variables = inputs_of(model, options);
  for (const Variable variable : variables) study.factors.push_back(model.label(variable));
  study.samples = 1;

  for (const std::vector<std::size_t>& batch : batches_of(model, variables)) {
    Design design;
    design.seed = options.run.members.seed;
    design.derivatives = true;
    design.multiply(design.noise_group = design.own_noise = batch.size());
    for (const std::size_t i : batch)
      design.add(model, study.factors[i], "list",
                 {1, 1, design.data.add(std::vector{model.value(definition_of(model, variables[i]))}), 0, 0, 0});
    const auto plan = std::make_shared<Plan>(model, settle(model, options.run), std::move(design));
    Results results(*plan);
    results.tally = context.solve(*plan, results);
    if (!context.has_results()) return study;
    if (!study.plan) {
      study.plan = plan;
      study.tally = results.tally;
      study.findings = outputs_of(*plan);
      for (const std::string& name : plan->state_names) study.findings.push_back({name, {}, true});
    } else {
      study.tally.members += batch.size();
      study.tally.statuses.at(results.status(0)) += batch.size();
    }
    for (std::size_t m = 0; m < batch.size(); ++m) read_member(study, results, m, batch[m]);
  }
  study.trouble.runs = study.tally.failed();
  if (study.plan->functor.random)
    study.notes.emplace_back("the derivatives are those of one history of random draws, which " +
                             option_name("--seed") +
                             " chooses; where events or conditions depend on chance, they tell nothing of the mean's");
  return study;
}

} // namespace shoal
