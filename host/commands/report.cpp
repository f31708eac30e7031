// The summary line, the common part of reports, and a run's report.
#include <shoal/host/commands/report.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

const char* precision_name(const Plan& plan) {
  return plan.settings.precision == Precision::float32 ? "single" : "double";
}

Json json_rows(const SmallTable& table) {
  Json rows = Json::array();
  for (std::size_t at = 0; at < table.cells.size();) {
    Json& row = rows.emplace_back();
    for (const TableColumn& column : table.columns) {
      const double cell = table.cells[at++];
      if (column.type == TableColumn::Type::word) row[column.name] = column.words[static_cast<std::size_t>(cell)];
      else if (column.type == TableColumn::Type::integer) row[column.name] = static_cast<std::uint64_t>(cell);
      else row[column.name] = cell;
    }
  }
  return rows;
}

std::string for_the_eye(const SmallTable& table) {
  const TableFormat format(TableKind::csv, table.columns);
  std::vector<std::vector<std::string>> rows(1);
  for (const TableColumn& column : table.columns) rows[0].push_back(column.name);
  for (std::size_t at = 0; at < table.cells.size(); at += table.columns.size())
    rows.push_back(format.shortened(&table.cells[at]));
  return aligned(std::move(rows));
}

} // namespace

std::string json_text(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

std::string Reply::json(const Outcome& of) const {
  Json whole = report;
  whole["notes"] = of.notes;
  whole["warnings"] = of.warnings;
  return json_text(whole);
}

std::string duration_text(double seconds) {
  if (seconds < 0.1) return fmt::format("{:.2g} ms", std::min(seconds * 1000, 99.0));
  if (seconds < 120) return fmt::format("{:.3g} s", seconds);
  if (seconds < 7200)
    return fmt::format("{:.0f} min {:.0f} s", std::floor(seconds / 60), std::floor(std::fmod(seconds, 60)));
  return seconds < 172800 ? fmt::format("{:.1f} h", seconds / 3600) : fmt::format("{:.0f} days", seconds / 86400);
}

Json report_on(const Model& model, const std::string& device) {
  Json parameters = Json::object();
  for (const auto& [name, value] : model.named_parameters()) parameters[name] = value;
  return {{"version", version}, {"device", device}, {"settings", {{"model", model.name}, {"parameters", parameters}}}};
}

Json ensemble_report(const Outcome& outcome) {
  Json report = report_on(outcome.model, outcome.device);
  const Plan& plan = *outcome.plan;
  const SolverSettings& used = plan.settings;
  Json& settings = report["settings"];
  for (const std::string& name : plan.input_names) settings["parameters"].erase(name);
  settings["varied"] = plan.input_names;
  settings["seed"] = plan.design.seed;
  settings["method"] = used.method->name;
  if (used.automatic) settings["method_chosen_by"] = "auto";
  settings["precision"] = precision_name(plan);
  if (used.auto_precision) settings["precision_chosen_by"] = "auto";
  settings["time"] = {used.time.start, used.time.end};
  settings["dt"] = used.dt > 0 ? Json(used.dt) : Json();
  settings["rtol"] = used.method->adaptive ? Json(used.rtol) : Json();
  settings["atol"] = used.method->adaptive ? Json(used.atol) : Json();
  if (std::isfinite(used.max_dt)) settings["max_dt"] = used.max_dt;
  settings["max_steps"] = used.max_steps;
  settings["after"] = used.after;
  return report;
}

Json status_counts(const Tally& tally) {
  Json counts;
  for (int status = kernel::ok; status <= kernel::max_steps; ++status)
    counts[std::string(status_name(status))] = tally.statuses.at(status);
  return counts;
}

void add_accuracy(Reply& reply, const Outcome& outcome) {
  const std::optional<Accuracy>& accuracy = outcome.accuracy;
  if (!accuracy) return;
  reply.summary_line += fmt::format("; estimated error {:.1e}", accuracy->error);
  reply.report["accuracy"] = {{"error", accuracy->error},
                              {"output", accuracy->output},
                              {"member", accuracy->member},
                              {"members_checked", accuracy->members},
                              {"suggested_dt", or_null(accuracy->suggested_step)}};
}

std::string summary_line(const Outcome& outcome) {
  const Plan& plan = *outcome.plan;
  const Tally& tally = outcome.tally;
  const SolverSettings& settings = plan.settings;
  std::string solver = fmt::format("{} with step {:.6g}", settings.method->name, settings.dt);
  if (settings.method->adaptive) solver = fmt::format("{} with rtol {}", settings.method->name, settings.rtol);
  if (settings.automatic) solver = "auto chose " + solver;
  if (tally.turned_stiff > 0)
    solver +=
        fmt::format(" (rosenbrock for {})",
                    outcome.ranks > 1 || tally.resumed > 0 ? "some" : counted(tally.turned_stiff, "stiff member"));
  if (plan.is_map) solver = counted(plan.job.steps, "step");
  std::vector<std::string> outcomes;
  for (int status = kernel::ok; status <= kernel::max_steps; ++status)
    if (const std::uint64_t count = tally.statuses.at(status))
      outcomes.push_back(fmt::format("{} {}", fmt::group_digits(count), status_name(status)));
  std::string text =
      fmt::format("{} on {} in {}{}, {}, {}: {}", counted(tally.members, "member"),
                  (outcome.ranks > 0 ? fmt::format("{} ranks, the first with ", outcome.ranks) : "") + outcome.device,
                  duration_text(tally.seconds),
                  tally.compile_seconds > 0.1 ? " after compiling for " + duration_text(tally.compile_seconds) : "",
                  solver, precision_name(plan), fmt::join(outcomes, ", "));
  for (std::size_t i = 0; i < tally.undefined.size(); ++i)
    if (tally.undefined[i] > 0)
      text += fmt::format("; {} undefined (nan) for {}", plan.measure_names[i], fmt::group_digits(tally.undefined[i]));
  if (tally.resumed > 0) text += fmt::format("; {} from the checkpoint", fmt::group_digits(tally.resumed));
  return text;
}

Reply reply_to(const RunOutcome& run, const Caller& caller) {
  Reply reply{ensemble_report(run), run.preview, summary_line(run), run.notes};
  Json& report = reply.report;
  report["members"] = run.tally.members;
  report["status"] = status_counts(run.tally);
  report["undefined"] = Json::object();
  for (std::size_t i = 0; i < run.tally.undefined.size(); ++i)
    report["undefined"][run.plan->measure_names[i]] = run.tally.undefined[i];
  report["seconds"] = run.tally.seconds;
  if (run.rows) report["rows"] = json_rows(*run.rows);
  if (run.statistics) {
    const SmallTable& table = *run.table;
    const double level_error = std::ranges::max(*run.statistics, {}, &Statistics::level_error).level_error;
    if (level_error > 0)
      reply.summary_line += fmt::format("; quantiles within {:.2g} percentile points", 100 * level_error);
    if (caller.wants_report) report.update({{"summary", json_rows(table)}, {"quantile_level_error", level_error}});
    if (!run.wrote_table)
      reply.text = caller.terminal_width ? for_the_eye(table) : table_bytes(TableKind::csv, table.columns, table.cells);
  }
  add_accuracy(reply, run);
  return reply;
}

} // namespace shoal::commands
