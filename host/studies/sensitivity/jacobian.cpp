// Runs a local study's plan for all rows of a table, and keeps its results.
#include <shoal/host/studies/sensitivity/jacobian.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/studies/sensitivity/sampled.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// Counts the members that share out one row's inputs as one, with the worst of their statuses.
void count_rows(Tally& tally, const Results& results, std::size_t groups) {
  tally.members = results.members() / groups;
  tally.statuses = {};
  for (std::size_t first = 0; first < results.members(); first += groups) {
    int worst = kernel::ok;
    for (std::size_t m = first; m < first + groups; ++m) worst = std::max(worst, results.status(m));
    ++tally.statuses.at(worst);
  }
}

} // namespace

std::vector<std::string> JacobianOutcome::inputs() const { return differentiated_inputs(*plan); }

std::vector<double> JacobianOutcome::derivatives(unsigned output) const {
  const Derivatives& shared_out = plan->design.derivatives;
  std::vector<double> all;
  all.reserve(tally.members * saves.size() * shared_out.inputs.size());
  for (std::size_t row = 0; row < tally.members; ++row)
    for (const std::size_t save : saves) {
      const unsigned column = plan->columns().saved(static_cast<unsigned>(save), output);
      for (std::size_t input = 0; input < shared_out.inputs.size(); ++input) {
        const double derivative = derivative_in(*results, shared_out, row, column, input);
        all.push_back(std::isfinite(derivative) ? derivative : NAN);
      }
    }
  return all;
}

JacobianOutcome study_jacobian(JacobianOptions options, Context& context) {
  if (!options.output.empty() || !options.figure.plot.empty())
    throw InputError("jacobian writes no files, and takes no " +
                     option_name(options.output.empty() ? "--plot" : "--output"));
  options.analysis = Analysis::local;
  JacobianOutcome outcome;
  outcome.model = context.begin("sensitivity", options, {options.set, options::Names{}, options.columns});
  const StudyOptions checked = checked_options(options, options.members, outcome.model, context);
  context.open(options.hardware);
  context.keep_checkpoints(options.checkpoints, outcome.model, checked.run.members, {});

  const Plan& plan = *(outcome.plan = local_plan(outcome.model, checked));
  Results& results = outcome.results.emplace(plan);
  outcome.tally = context.solve(plan, results);
  count_rows(outcome.tally, results, plan.design.derivatives.groups);
  outcome.saves = save_order(checked.run, plan, context.caller);

  for (const std::string& warning : plan.settings.warnings) context.warn(warning);
  if (const std::uint64_t failed = outcome.tally.failed(); failed > 0)
    context.warn(counted(failed, "member") + " failed; the derivatives at the times that were not reached are nan");
  context.warn_of_failures(outcome);
  if (options.check) context.check_accuracy(outcome);
  context.finish(outcome);
  return outcome;
}

} // namespace shoal
