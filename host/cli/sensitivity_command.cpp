// `shoal sensitivity`.
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/resume.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/commands/report.hpp>
#include <shoal/host/io/problem_file.hpp>
#include <shoal/host/studies/charts.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::cli {
namespace {

StudyOptions study_options_from(const Arguments& arguments, const Model& model, Console& console) {
  StudyOptions options;
  options.run = run_options_from(arguments, model, console);
  options.analysis = static_cast<Analysis>(std::ranges::find(analysis_names, arguments.text("--analysis", "sobol")) -
                                           analysis_names.begin());
  options.second_order = arguments.has("--second-order");
  options.target = number_from(arguments, "--target");
  options.wrt = names_from(arguments, "--wrt");
  if (arguments.has("--problem")) {
    ProblemFile problem = read_problem_file(arguments.text("--problem"), model);
    options.run.members.vary.insert(options.run.members.vary.begin(), problem.inputs.begin(), problem.inputs.end());
    options.groups = std::move(problem.groups);
  }
  return options;
}

/// Calls `body(first factor, second factor, S2 and its interval)` for each pair.
template <class Body> void for_each_pair(const Study& study, const Finding& finding, const Body& body) {
  std::size_t paired = 0;
  while (paired * (paired - 1) / 2 < finding.pairs.size()) ++paired;
  for (std::size_t j = 0, at = 0; j < paired; ++j)
    for (std::size_t k = j + 1; k < paired; ++k) body(study.factors[j], study.factors[k], finding.pairs[at++]);
}

/// A finding at a saved time appends its numbers to lists.
void add_finding(Json& entry, const Study& study, const Finding& finding) {
  const auto put = [&](Json& place, double value) {
    if (finding.time) place.push_back(value);
    else place = value;
  };
  put(entry[study.analysis == Analysis::local ? "value" : "mean"], finding.mean);
  if (study.analysis != Analysis::local) put(entry["variance"], finding.variance);
  for (std::size_t i = 0; i < study.factors.size(); ++i)
    for (std::size_t s = 0; s < study.statistics.size(); ++s)
      put(entry["inputs"][study.factors[i]][study.statistics[s]], finding.figures[i][s]);
  for_each_pair(study, finding,
                [&](const std::string& first, const std::string& second, std::array<double, 2> figures) {
                  put(entry["pairs"][first][second]["S2"], figures[0]);
                  put(entry["pairs"][first][second]["S2_conf"], figures[1]);
                });
}

void add_study(Json& report, const Study& study) {
  add_solver_settings(report, *study.plan);
  report["analysis"] = analysis_names.at(static_cast<std::size_t>(study.analysis));
  report["samples"] = study.samples;
  report["runs"] = study.account.members;
  report["failed"] = study.trouble.runs;
  report["status"] = status_counts(study.account);
  report["seconds"] = study.account.seconds;
  report["failed_at"] = report["measures"] = Json::object();
  for (const Trouble::Input& input : study.trouble.inputs)
    report["failed_at"][input.name] = {
        {"min", input.values.lower}, {"max", input.values.upper}, {"by_decile", input.by_decile}};
  if (study.plan->columns().saves > 0) report["times"] = study.plan->settings.save_times;
  for (const Finding& finding : study.findings)
    add_finding(report[finding.time       ? "over_time"
                       : finding.is_state ? "states"
                                          : "measures"][finding.name],
                study, finding);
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

std::string figure_text(const Study& study, double value, bool interval = false) {
  if (std::isnan(value)) return "-";
  if (interval) return fmt::format("{:.2g}", value);
  return study.analysis == Analysis::sobol ? fmt::format("{:.5f}", value) : fmt::format("{:.6g}", value);
}

std::string finding_text(const Study& study, const Finding& finding) {
  std::string text = finding.is_state ? "final " + finding.name : finding.name;
  if (std::isnan(finding.mean)) return text + ": undefined\n\n";
  if (study.analysis == Analysis::local) text += fmt::format(" = {:.10g}\n", finding.mean);
  else text += fmt::format(": mean {:.7g}, standard deviation {:.7g}\n", finding.mean, std::sqrt(finding.variance));
  std::vector<std::vector<std::string>> rows = {{"input"}};
  for (const std::string& name : study.statistics) rows[0].push_back(name.ends_with("_conf") ? "±95%" : name);
  for (const std::size_t i : study.ranked(finding)) {
    rows.push_back({study.factors[i]});
    for (std::size_t s = 0; s < study.statistics.size(); ++s)
      rows.back().push_back(figure_text(study, finding.figures[i][s], study.statistics[s].ends_with("_conf")));
  }
  text += aligned(rows) + "\n";
  rows = {{"pair", "S2", "±95%"}};
  for_each_pair(
      study, finding, [&](const std::string& first, const std::string& second, std::array<double, 2> figures) {
        rows.push_back({first + ", " + second, figure_text(study, figures[0]), figure_text(study, figures[1], true)});
      });
  std::stable_sort(rows.begin() + 1, rows.end(),
                   [](const auto& a, const auto& b) { return parse_number(a[1]) > parse_number(b[1]); });
  return rows.size() > 1 ? text + aligned(rows) + "\n" : text;
}

std::string study_text(const Study& study) {
  std::string text;
  for (const Finding& finding : study.findings)
    if (!finding.time) text += finding_text(study, finding);
  const std::size_t statistic = study.analysis == Analysis::local ? 0 : study.ranking;
  for (const std::string& state : study.plan->saved_names()) {
    std::vector<std::vector<std::string>> rows = {study.factors};
    rows[0].insert(rows[0].begin(), study.plan->time_name());
    for (const Finding& finding : study.findings) {
      if (!finding.time || finding.name != state) continue;
      rows.push_back({fmt::format("{:.7g}", *finding.time)});
      for (const std::vector<double>& figures : finding.figures)
        rows.back().push_back(figure_text(study, figures[statistic]));
    }
    if (rows.size() > 1)
      text += fmt::format("{} of {} over time\n{}\n", study.statistics[statistic], state, aligned(rows));
  }
  text.pop_back();
  return text;
}

std::string trouble_text(const Study& study) {
  const Trouble& trouble = study.trouble;
  std::string text =
      fmt::format("{} of {} ({:.3g}%) failed or left a measure undefined, so what depends on them is not given",
                  fmt::group_digits(trouble.runs), counted(study.account.members, "run"),
                  100 * static_cast<double>(trouble.runs) / static_cast<double>(study.account.members));
  std::vector<std::string> places;
  for (const Trouble::Input& input : trouble.inputs)
    if (places.empty() ||
        (places.size() < 4 && 2 * std::ranges::min(input.by_decile) < std::ranges::max(input.by_decile)))
      places.push_back(fmt::format("{} from {:.4g} to {:.4g}", input.name, input.values.lower, input.values.upper));
  return places.empty() ? text
                        : fmt::format("{}. They have {}; narrow the inputs, or change --time or the measure", text,
                                      fmt::join(places, " and "));
}

} // namespace

Outcome sensitivity_command(const Arguments& arguments, Console& console) {
  const Model model = model_from(arguments, console);
  const Destinations to(arguments, console);
  const StudyOptions options = study_options_from(arguments, model, console);
  const ChartOptions chart_options = chart_options_from(arguments);
  std::vector<std::string> outputs = model.state_names();
  for (const Measure& measure : model.measures) outputs.push_back(measure.name);
  std::vector<std::string> unused;
  choose_outputs(outputs, {}, chart_options, unused); // A slip should not wait for the end of a long study.

  const std::unique_ptr<Backend> backend = device_from(arguments, expected_runs(options), console);
  Study study = run_study(model, options, *backend, console.monitor(),
                          resumable_scope(arguments, model, options.run.members, console));
  if (!console.leads()) return {};
  for (const std::string& warning : study.plan->settings.warnings) console.warn(warning);
  Outcome outcome{report_on(model, backend->description()), study_text(study),
                  account_text(*study.plan, *backend, study.account, console)};
  add_study(outcome.report, study);
  outcome.table = study_table(study);
  if (to.draws) outcome.figure = study_chart(model, study, chart_options);
  outcome.notes = study.notes;
  if (study.trouble.runs > 0) console.warn(trouble_text(study));
  warn_of_failures(*study.plan, study.account, console);
  if (!arguments.has("--no-check")) add_accuracy(outcome, model, *study.plan, *backend, console);
  return outcome;
}

} // namespace shoal::cli
