// Turns a request into a command's arguments, so that every option means what it does on the command line.
#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/commands/report.hpp>
#include <shoal/host/cpp/session.hpp>

#include <fmt/format.h>

namespace shoal {
namespace {

std::shared_ptr<MemberTable> table_from(const std::map<std::string, std::vector<double>>& columns, const Model& model) {
  auto table = std::make_shared<MemberTable>();
  table->rows = columns.begin()->second.size();
  for (const auto& [name, values] : columns) {
    table->names.push_back(model.label(model.require(name, "members")));
    if (values.size() != table->rows)
      throw InputError(fmt::format("members: {} has {}, but {} has {}", quote(name), counted(values.size(), "value"),
                                   quote(columns.begin()->first), table->rows));
    const auto bad = std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
    if (bad != values.end())
      throw InputError(fmt::format("members: {} is {} at position {}", quote(name), *bad, bad - values.begin()));
  }
  std::vector<double> piece;
  for (std::size_t first = 0; first < table->rows; first += 4096) {
    piece.clear();
    for (std::size_t row = first; row < std::min<std::size_t>(first + 4096, table->rows); ++row)
      for (const auto& [name, values] : columns) piece.push_back(values[row]);
    table->values.write(first * columns.size(), piece);
  }
  return table;
}

std::string words_of(const cli::Arguments& arguments, std::initializer_list<const char*> options) {
  std::string words;
  for (const char* option : options)
    for (const std::string& value : arguments.all(option))
      words.append(option).append(1, '\0').append(value).append(1, '\0');
  return words;
}

} // namespace

std::vector<std::string> Table::Data::names() const {
  std::vector<std::string> all = plan.input_names;
  all.push_back(plan.time_name());
  all.insert(all.end(), plan.state_names.begin(), plan.state_names.end());
  all.insert(all.end(), plan.measure_names.begin(), plan.measure_names.end());
  return all;
}

cli::Arguments System::Session::arguments_for(const std::string& command, const Request& request) const {
  cli::Arguments arguments{command, {}, model.source};
  const auto add = [&](const std::string& option, const std::string& value) {
    cli::check_option(command, option, value);
    arguments.values[option].push_back(value);
  };
  for (const auto& [name, value] : request.set) add("--set", fmt::format("{}={}", name, value));
  for (const std::string& measure : request.measures) add("--measure", measure);
  for (const auto& [name, value] : request.options) add("--" + name, value);
  if (!request.vary.empty()) cli::check_option(command, "--vary", {});
  for (const auto& [name, values] : request.vary) {
    const auto* text = std::get_if<std::string>(&values);
    arguments.members.vary.push_back(text ? parse_vary(name + "=" + *text)
                                          : Vary{name, std::get<std::vector<double>>(values)});
  }
  if (request.members.empty()) return arguments;
  cli::check_option(command, "--from", {});
  // A size may add states, so the names are looked up in the model as it is set.
  arguments.members.table = table_from(
      request.members,
      std::ranges::all_of(request.members, [&](const auto& column) { return model.find(column.first).has_value(); })
          ? model
          : cli::model_from(arguments));
  return arguments;
}

/// Parses again only if the measures, the sizes or the names that are set have changed.
Model System::Session::model_for(const cli::Arguments& arguments, const Request& request) {
  std::string shape = words_of(arguments, {"--measure", "--no-measures"});
  for (const auto& [name, value] : request.set)
    shape += model.find(name) ? name + ";" : fmt::format("{}={};", name, value);
  if (request.options.contains("set")) return cli::model_from(arguments);
  const std::scoped_lock lock(mutex_);
  if (!last_model_ || shape != last_shape_) last_model_ = cli::model_from(arguments);
  last_shape_ = std::move(shape);
  Model current = *last_model_;
  for (const auto& [name, value] : request.set)
    if (const std::optional<Variable> variable = current.find(name)) current.set(*variable, value);
  return current;
}

Backend& System::Session::backend_for(const cli::Arguments& arguments, std::uint64_t members) {
  const std::scoped_lock lock(mutex_);
  std::unique_ptr<Backend>& backend =
      backends_[words_of(arguments, {"--device", "--threads"}) + (members < fewest_for_gpu ? "few" : "many")];
  if (!backend) backend = open_device(cli::device_options_from(arguments), members);
  return *backend;
}

bool System::Session::is_first_time(const cli::Arguments& arguments, const Plan& plan) {
  const std::string key =
      words_of(arguments, {"--measure", "--time", "--dt", "--method", "--rtol", "--atol", "--precision"}) +
      fmt::format("{}", fmt::join(plan.input_names, ","));
  const std::scoped_lock lock(mutex_);
  if (checked_.size() > 10000) checked_.clear();
  return checked_.insert(key).second;
}

std::shared_ptr<const Table::Data> System::Session::run(const Request& request) {
  const cli::Arguments arguments = arguments_for("run", request);
  for (const char* option : {"--output", "--plot", "--summary"})
    if (arguments.has(option))
      throw InputError(fmt::format("run keeps its results in memory, and takes no {}", option));
  cli::Console console(Monitor{{}, request.cancelled});
  const Model current = model_for(arguments, request);
  const RunOptions options = cli::run_options_from(arguments, current, console);
  Plan plan(current, options);
  cli::check_samples(plan, options.members);
  Backend& backend = backend_for(arguments, plan.members());
  Results results = collect(plan, backend, console.monitor());

  const auto data = std::make_shared<Table::Data>(Table::Data{std::move(plan), std::move(results)});
  const Account& account = data->results.account;
  data->outcome.report = cli::run_report(current, data->plan, backend, account);
  for (const std::string& warning : data->plan.settings.warnings) console.warn(warning);
  cli::warn_of_failures(data->plan, account, console);
  // The program tells of these in its account, which a library does not print.
  if (const std::uint64_t count = account.statuses[kernel::diverged])
    console.warn(counted(count, "member") + " diverged; the result's status says which");
  if (!arguments.has("--no-check") && (is_first_time(arguments, data->plan) || account.seconds > 0.05))
    cli::add_accuracy(data->outcome, current, data->plan, backend, console);
  data->warnings = console.warnings();
  return data;
}

cli::Outcome System::Session::perform(const std::string& command, const Request& request, bool keeps_figure) const {
  cli::check_option(command, "--set", {});
  cli::Arguments arguments = arguments_for(command, request);
  arguments.values["--json"] = {""};
  arguments.keeps_figure = keeps_figure;
  cli::Console console(Monitor{{}, request.cancelled});
  cli::Outcome outcome = cli::command_named(command).run(arguments, console);
  cli::write_files(outcome, arguments, console);
  cli::close_report(outcome, console);
  return outcome;
}

} // namespace shoal
