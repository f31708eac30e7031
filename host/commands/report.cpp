// Words the account and builds the common part of reports.
#include <shoal/host/commands/report.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>

#include <fmt/format.h>
#include <shoal/host/ensemble/accuracy.hpp>

namespace shoal::cli {
namespace {

const char* precision_name(const Plan& plan) {
  return plan.settings.precision == Precision::float32 ? "single" : "double";
}

} // namespace

Json report_on(const Model& model, const std::string& device) {
  Json parameters = Json::object();
  const std::vector<double> values = model.parameter_values();
  for (std::size_t i = 0; i < values.size(); ++i) parameters[model.parameters[i].name] = values[i];
  return {{"version", version}, {"device", device}, {"settings", {{"model", model.name}, {"parameters", parameters}}}};
}

void add_solver_settings(Json& report, const Plan& plan) {
  const SolverSettings& used = plan.settings;
  Json& settings = report["settings"];
  for (const std::string& name : plan.input_names) settings["parameters"].erase(name);
  settings["varied"] = plan.input_names;
  settings["seed"] = plan.design.seed;
  settings["method"] = used.method->name;
  settings["precision"] = precision_name(plan);
  settings["time"] = {used.time.start, used.time.end};
  settings["dt"] = used.dt > 0 ? Json(used.dt) : Json();
  settings["rtol"] = used.method->adaptive ? Json(used.rtol) : Json();
  settings["atol"] = used.method->adaptive ? Json(used.atol) : Json();
  settings["max_steps"] = used.max_steps;
  settings["after"] = used.after;
}

Json status_counts(const Account& account) {
  Json counts;
  for (int status = kernel::ok; status <= kernel::max_steps; ++status)
    counts[std::string(status_name(status))] = account.statuses.at(status);
  return counts;
}

Json run_report(const Model& model, const Plan& plan, const Backend& backend, const Account& account) {
  Json report = report_on(model, backend.description());
  add_solver_settings(report, plan);
  report["members"] = account.members;
  report["status"] = status_counts(account);
  report["undefined"] = Json::object();
  for (std::size_t i = 0; i < account.undefined.size(); ++i)
    report["undefined"][plan.measure_names[i]] = account.undefined[i];
  report["seconds"] = account.seconds;
  return report;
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

void add_accuracy(Outcome& outcome, const Model& model, const Plan& plan, Backend& backend, Console& console) {
  const std::optional<Accuracy> accuracy = check_accuracy(model, plan, backend, console.monitor());
  if (!accuracy) return;
  outcome.account += fmt::format("; estimated error {:.1e}", accuracy->error);
  outcome.report["accuracy"] = {{"error", accuracy->error},
                                {"output", accuracy->output},
                                {"member", accuracy->member},
                                {"members_checked", accuracy->members},
                                {"suggested_dt", or_null(accuracy->suggested_step)}};
  if (!accuracy->warning.empty()) console.warn(accuracy->warning);
}

std::string account_text(const Plan& plan, const Backend& backend, const Account& account, const Console& console) {
  const SolverSettings& settings = plan.settings;
  std::string solver = fmt::format("{} with step {:.6g}", settings.method->name, settings.dt);
  if (settings.method->adaptive) solver = fmt::format("{} with rtol {}", settings.method->name, settings.rtol);
  if (plan.is_map) solver = counted(plan.job.steps, "step");
  std::vector<std::string> outcomes;
  for (int status = kernel::ok; status <= kernel::max_steps; ++status)
    if (const std::uint64_t count = account.statuses.at(status))
      outcomes.push_back(fmt::format("{} {}", fmt::group_digits(count), status_name(status)));
  std::string text = fmt::format(
      "{} on {} in {}{}, {}, {}: {}", counted(account.members, "member"),
      (console.communicator() ? fmt::format("{} ranks, the first with ", console.communicator()->size()) : "") +
          backend.description(),
      duration_text(account.seconds),
      account.compile_seconds > 0.1 ? " after compiling for " + duration_text(account.compile_seconds) : "", solver,
      precision_name(plan), fmt::join(outcomes, ", "));
  for (std::size_t i = 0; i < account.undefined.size(); ++i)
    if (account.undefined[i] > 0)
      text +=
          fmt::format("; {} undefined (nan) for {}", plan.measure_names[i], fmt::group_digits(account.undefined[i]));
  if (account.resumed > 0) text += fmt::format("; {} from the checkpoint", fmt::group_digits(account.resumed));
  return text;
}

void warn_of_failures(const Plan& plan, const Account& account, Console& console) {
  if (console.checkpoint && !console.checkpoint->problem().empty())
    console.warn("checkpoints stopped: " + console.checkpoint->problem());
  const std::uint64_t count = account.statuses[kernel::max_steps];
  if (count == 0 || plan.job.end_status == kernel::max_steps) return;
  const Method& method = *plan.settings.method;
  std::string message = counted(count, "member") + " ended early: ";
  if (!method.adaptive) return console.warn(message + "events piled up in next to no time");
  message += fmt::format("{} ran out of steps{}. ", method.name, plan.functor.has_events ? ", or events piled up" : "");
  if (!method.implicit) message += "If the model is stiff, try --method rosenbrock; otherwise raise";
  console.warn(
      fmt::format("{}{} --max-steps from {}", message, method.implicit ? "Raise" : "", plan.settings.max_steps));
}

} // namespace shoal::cli
