// Checks a sensitivity study's options, runs the analysis that they ask for, and warns of what went wrong.
#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/ensemble/checking/precision.hpp>
#include <shoal/host/io/problem_file.hpp>
#include <shoal/host/studies/sensitivity/sampled.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

StudyOptions study_options(const options::Sensitivity& given, const options::MemberRows& rows, const Model& model,
                           Context& context) {
  StudyOptions options{given, run_options(given.solver, given.after), {}};
  options.run.members = context.members(model, {{}, given.vary, given.samples, Sampler::sobol, given.seed}, rows);
  options.run.save_every = given.save_every;
  options.run.save_at = given.save_at;
  if (given.problem.empty()) return options;
  ProblemFile problem = read_problem_file(given.problem, model);
  options.run.members.vary.insert(options.run.members.vary.begin(), problem.inputs.begin(), problem.inputs.end());
  options.groups = std::move(problem.groups);
  for (const std::string& note : problem.notes) context.warn(note);
  context.show_warnings();
  return options;
}

void check_options(const StudyOptions& options) {
  const auto only_for = [&](bool given, const std::string& what, bool suits, const char* analysis,
                            const char* other = "") {
    if (given && !suits)
      throw InputError(
          fmt::format("{} goes with {}{}", what, option_name(fmt::format("--analysis {}", analysis)), other));
  };
  const Analysis analysis = options.analysis;
  only_for(options.second_order, option_name("--second-order"), analysis == Analysis::sobol, "sobol");
  only_for(options.target.has_value(), option_name("--target"), analysis == Analysis::sobol, "sobol");
  only_for(!options.wrt.empty(), option_name("--wrt"), analysis == Analysis::local, "local");
  only_for(!options.groups.empty(), "a group of inputs", analysis <= Analysis::morris, "sobol", " or morris");
  if (options.target && !(*options.target > 0))
    throw InputError(
        fmt::format("{} must be a positive number, such as 0.005, not {}", option_name("--target"), *options.target));
  for (const Vary& vary : options.run.members.vary) {
    if (vary.is_sampled()) continue;
    const auto* grid = std::get_if<Grid>(&vary.values);
    const auto [least, greatest] =
        std::ranges::minmax(grid ? std::vector{grid->first, grid->last} : std::get<std::vector<double>>(vary.values));
    throw InputError(fmt::format("a sensitivity study needs a distribution, not a {}; write {}", grid ? "grid" : "list",
                                 option_name(fmt::format("--vary '{}={}uniform({},{})'", vary.name,
                                                         grid && grid->logarithmic ? "log" : "", least, greatest))));
  }
}

Study analyse(const Model& model, const StudyOptions& options, Context& context) {
  if (options.analysis == Analysis::local) return local_study(model, options, context);
  constexpr std::array sampled = {sobol_study, morris_study, prcc_study};
  return sampled.at(static_cast<std::size_t>(options.analysis))(Problem(model, options), context);
}

/// The findings over time follow the measures, one block of them for each saved time.
void order_times(Study& study, const std::vector<std::size_t>& saves) {
  const Plan& plan = *study.plan;
  const auto block = [&](std::size_t save) {
    return study.findings.begin() + plan.columns().measures + save * plan.columns().per_save();
  };
  std::vector<Finding> ordered(study.findings.begin(), block(0));
  for (const std::size_t save : saves) {
    ordered.insert(ordered.end(), block(save), block(save + 1));
    study.times.push_back(plan.settings.save_times[save]);
  }
  ordered.insert(ordered.end(), block(plan.columns().saves), study.findings.end());
  study.findings = std::move(ordered);
}

SmallTable study_table(const Study& study) {
  SmallTable table{{{"output", TableColumn::Type::word},
                    {study.plan->is_map ? "n" : "t"},
                    {"input", TableColumn::Type::word, study.factors}},
                   {}};
  for (const std::string& name : study.statistics) table.columns.push_back({name});
  for (const Finding& finding : study.findings)
    for (const std::size_t i : study.ranked(finding)) {
      table.cells.insert(table.cells.end(), {word_cell(table.columns[0], finding.name), finding.time.value_or(NAN),
                                             static_cast<double>(i)});
      table.cells.insert(table.cells.end(), finding.figures[i].begin(), finding.figures[i].end());
    }
  return table;
}

std::string trouble_text(const Study& study) {
  const Trouble& trouble = study.trouble;
  std::string text =
      fmt::format("{} of {} ({:.3g}%) failed or left a measure undefined, so what depends on them is not given",
                  fmt::group_digits(trouble.runs), counted(study.tally.members, "run"),
                  100 * static_cast<double>(trouble.runs) / static_cast<double>(study.tally.members));
  std::vector<std::string> places;
  for (const Trouble::Input& input : trouble.inputs)
    if (places.empty() ||
        (places.size() < 4 && 2 * std::ranges::min(input.by_decile) < std::ranges::max(input.by_decile)))
      places.push_back(fmt::format("{} from {:.4g} to {:.4g}", input.name, input.values.lower, input.values.upper));
  return places.empty() ? text
                        : fmt::format("{}. They have {}; narrow the inputs, or change {} or the measure", text,
                                      fmt::join(places, " and "), option_name("--time"));
}

} // namespace

StudyOptions checked_options(const options::Sensitivity& given, const options::MemberRows& rows, const Model& model,
                             Context& context) {
  StudyOptions options = study_options(given, rows, model, context);
  check_options(options);
  return options;
}

Study study_sensitivity(options::Sensitivity options, Context& context) {
  const Model model = context.begin("sensitivity", options, {options.set, options.measures, options.columns});
  const StudyOptions checked = checked_options(options, {}, model, context);
  const ChartOptions chart = chart_options(options.figure, options.show);
  std::vector<std::string> outputs = model.state_names();
  for (const Measure& measure : model.measures) outputs.push_back(measure.name);
  std::vector<std::string> unused;
  choose_outputs(outputs, {}, chart, unused); // A slip should not wait for the end of a long study.

  context.open(options.hardware);
  Identity identity;
  if (!options.problem.empty()) identity["the file of --problem"] = digest(read_bytes(options.problem, SIZE_MAX));
  context.keep_checkpoints(options.checkpoints, model, checked.run.members, std::move(identity));
  Study study = analyse(model, checked, context);
  if (!context.has_results()) return study;

  study.model = model;
  if (context.draws()) study.figure = study_chart(model, study, chart);
  order_times(study, save_order(checked.run, *study.plan, context.caller));
  study.table = study_table(study);
  for (const std::string& warning : study.plan->settings.warnings) context.warn(warning);
  if (study.trouble.runs > 0) context.warn(trouble_text(study));
  context.warn_of_failures(study);
  if (options.check) context.check_accuracy(study);
  if (options.check && !options.solver.precision && options.analysis == Analysis::sobol)
    context.suggest_single(study, [&] {
      return single_is_enough(model, checked.run, *study.plan, Reported::indices, context.backend(), context.monitor());
    });
  context.finish(study);
  return study;
}

} // namespace shoal
