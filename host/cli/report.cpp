// Words the account and builds the common part of reports.
#include <shoal/host/cli/report.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>

#include <fmt/format.h>

namespace shoal::cli {
namespace {

const char* precision_name(const Plan& plan) { return plan.settings.precision == Precision::float32 ? "single" : "double"; }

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
  for (int status = kernel::ok; status <= kernel::max_steps; ++status) counts[std::string(status_name(status))] = account.statuses.at(status);
  return counts;
}

void print_report(Json report, Console& console) {
  report["warnings"] = console.warnings();
  console.print(report.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
}

std::string account_text(const Plan& plan, const Backend& backend, const Account& account) {
  const SolverSettings& settings = plan.settings;
  std::string solver = fmt::format("{} with step {:.6g}", settings.method->name, settings.dt);
  if (settings.method->adaptive) solver = fmt::format("{} with rtol {}", settings.method->name, settings.rtol);
  if (plan.is_map) solver = counted(plan.job.steps, "step");
  std::vector<std::string> outcomes;
  for (int status = kernel::ok; status <= kernel::max_steps; ++status)
    if (const std::uint64_t count = account.statuses.at(status)) outcomes.push_back(fmt::format("{} {}", fmt::group_digits(count), status_name(status)));
  std::string text = fmt::format("{} on {} in {}{}, {}, {}: {}", counted(plan.members(), "member"), backend.description(), duration_text(account.seconds),
                                 account.compile_seconds > 0.1 ? " after compiling for " + duration_text(account.compile_seconds) : "", solver,
                                 precision_name(plan), fmt::join(outcomes, ", "));
  for (std::size_t i = 0; i < account.undefined.size(); ++i)
    if (account.undefined[i] > 0) text += fmt::format("; {} undefined (nan) for {}", plan.measure_names[i], fmt::group_digits(account.undefined[i]));
  return text;
}

void warn_of_failures(const Plan& plan, const Account& account, Console& console) {
  const std::uint64_t count = account.statuses[kernel::max_steps];
  if (count == 0 || plan.job.end_status == kernel::max_steps) return;
  const Method& method = *plan.settings.method;
  std::string message = counted(count, "member") + " ended early: ";
  if (!method.adaptive) return console.warn(message + "events piled up in next to no time");
  message += fmt::format("{} ran out of steps{}. ", method.name, plan.has_events ? ", or events piled up" : "");
  if (!method.implicit) message += "If the model is stiff, try --method rosenbrock; otherwise raise";
  console.warn(fmt::format("{}{} --max-steps from {}", message, method.implicit ? "Raise" : "", plan.settings.max_steps));
}

} // namespace shoal::cli
