// The shared steps of a study, but for its checkpoints.
#include <shoal/host/studies/context.hpp>

#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/ensemble/checking/diagnosis.hpp>
#include <shoal/host/ensemble/checking/hardware_check.hpp>
#include <shoal/host/io/member_table.hpp>
#include <shoal/host/studies/charts.hpp>

#include <fmt/format.h>

#include <cmath>

namespace shoal {
namespace {

constexpr std::size_t rows_per_write = 4096;
/// A repeated run that takes longer than this is always checked.
constexpr double small_run_seconds = 0.05;
/// A repeated small run is checked again when a value enters a new class of size. Each spans a factor of √2.
constexpr double size_classes_per_octave = 2;

std::shared_ptr<MemberTable> table_from(const options::Columns& columns, const Model& model) {
  const std::string origin = option_name("--from");
  if (columns.empty()) throw InputError(origin + ": the table has no column");
  auto table = std::make_shared<MemberTable>();
  table->rows = columns.begin()->second.size();
  for (const auto& [name, values] : columns) {
    table->names.push_back(model.label(model.require(name, origin)));
    if (values.size() != table->rows)
      throw InputError(fmt::format("{}: {} has {}, but {} has {}", origin, quote(name), counted(values.size(), "value"),
                                   quote(columns.begin()->first), table->rows));
    const auto bad = std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
    if (bad != values.end())
      throw InputError(fmt::format("{}: {} is {} at position {}", origin, quote(name), *bad, bad - values.begin()));
  }
  std::vector<double> piece;
  for (std::size_t first = 0; first < table->rows; first += rows_per_write) {
    piece.clear();
    for (std::size_t row = first; row < std::min<std::size_t>(first + rows_per_write, table->rows); ++row)
      for (const auto& [name, values] : columns) piece.push_back(values[row]);
    table->values.write(first * columns.size(), piece);
  }
  return table;
}

std::vector<Vary> all_parameters(const Model& model, double factor, const std::vector<std::string>& except) {
  if (!(factor > 1))
    throw InputError(fmt::format("{} takes a factor above 1, such as 2, not {}", option_name("--vary-all"), factor));
  std::vector<Variable> taken;
  for (const std::string& name : except)
    if (const std::optional<Variable> variable = model.find(name)) taken.push_back(*variable);
  for (const Event& event : model.events)
    for (const auto& [variable, value] : event.actions) taken.push_back(variable);
  std::vector<Vary> inputs;
  for (std::size_t i = 0; i < model.parameters.size(); ++i) {
    const double value = model.graph.constant_value(model.parameters[i].value).value_or(0);
    if (model.parameters[i].fixed || !std::isnormal(value) || std::ranges::count(taken, Variable{false, i}) > 0)
      continue;
    const auto [lower, upper] = std::ranges::minmax({value / factor, value * factor});
    inputs.push_back({model.parameters[i].name, Distribution{Distribution::Kind::loguniform, {lower, upper}}});
  }
  if (inputs.empty())
    throw InputError(option_name("--vary-all") + " finds no further parameter with a value of its own other than 0");
  return inputs;
}

/// The values that are set, and the ends of those that vary.
options::Assignments extreme_values(const SharedOptions& given) {
  options::Assignments all = *given.set;
  const auto add = [&](const std::string& name, std::span<const double> values) {
    if (values.empty()) return;
    const auto [least, greatest] = std::ranges::minmax(values);
    all.insert(all.end(), {{name, least}, {name, greatest}});
  };
  if (const auto* columns = std::get_if<options::Columns>(given.rows))
    for (const auto& [name, values] : *columns) add(name, values);
  if (!given.vary) return all;
  for (const Vary& vary : *given.vary) {
    if (const auto* grid = std::get_if<Grid>(&vary.values)) add(vary.name, std::array{grid->first, grid->last});
    else if (const auto* drawn = std::get_if<Distribution>(&vary.values)) add(vary.name, drawn->parameters);
    else add(vary.name, std::get<std::vector<double>>(vary.values));
  }
  return all;
}

/// Differs between any two solvers that differ.
std::string solver_key(const options::Solver& solver) {
  // A new field of the solver does not compile until it is named here.
  const auto& [time, dt, method, rtol, atol, max_steps, precision, max_dt] = solver;
  const TimeSpan span = time.value_or(TimeSpan{NAN, NAN});
  return fmt::format("{} {} {} {} {} {} {} {} {}", span.start, span.end, dt.value_or(NAN), method, rtol.value_or(NAN),
                     atol.value_or(NAN), max_steps.value_or(0),
                     static_cast<int>(precision.value_or(options::Precision::float64)), max_dt.value_or(NAN));
}

/// Whether the cache has yet to see these settings, or one of the values' sizes with them. It then has seen them all.
bool is_new_to(RunCache& cache, const Plan& plan, const SharedOptions& given) {
  std::string settings = fmt::format("{}\n{}", fmt::join(plan.input_names, ","), solver_key(*given.solver));
  if (given.measures && *given.measures) settings += fmt::format("\n{}", fmt::join(**given.measures, "\n"));
  bool is_new = cache.is_first_time(settings);
  for (const auto& [name, value] : extreme_values(given)) {
    const double size_class = std::floor(size_classes_per_octave * std::log2(std::abs(value)));
    if (cache.is_first_time(fmt::format("{}\n{} {} {}", settings, name, value < 0, size_class))) is_new = true;
  }
  return is_new;
}

} // namespace

Context::Context(Caller from) : caller(std::move(from)) {
  caller.monitor.warning = [this](const std::string& message) {
    warn(message);
    if (solved_on_.empty()) show_warnings(); // The user may not want to wait for the CPU.
  };
}

Model Context::begin(std::string_view study, const SharedOptions& shared, Fields fields, ModelOptions changes) {
  if (!caller.source)
    throw InputError("which model? Give a file, a name from 'shoal models', or -e \"x' = -x; init x = 1\"");
  study_ = study;
  shared_ = shared;
  fields_ = std::move(fields);
  changes_ = std::move(changes);
  changes_.tables = *shared_.tables;
  check_values(fields_);
  Model model = caller.cache ? caller.cache->model(*caller.source, changes_) : parse_model(*caller.source, changes_);
  for (const std::string& warning : model.source->warnings) warn(warning);
  show_warnings();
  files = Files(caller.source->name, shared_);
  std::ranges::copy(model.source->table_files, std::back_inserter(files.inputs));
  if (has_results()) files.claim_outputs();
  return model;
}

Model Context::drift_of(Model model) {
  if (model.diffusion.empty()) return model;
  warn(fmt::format("the noise is left out: {} uses the drift alone", study_));
  model.diffusion.clear();
  model.method.clear();
  return model;
}

Model Context::model_with(const std::string& name, double value) const {
  ModelOptions changes = changes_;
  changes.set.emplace_back(name, value);
  return parse_model(*caller.source, changes);
}

Members Context::members(const Model& model, Members given, const options::MemberRows& rows,
                         const options::Names& keep) {
  if (!keep.empty() && !std::holds_alternative<std::string>(rows))
    throw InputError(option_name("--keep") + " names a column of the file that " + option_name("--from") + " reads");
  if (const auto* columns = std::get_if<options::Columns>(&rows)) given.table = table_from(*columns, model);
  if (const auto* path = std::get_if<std::string>(&rows)) {
    std::vector<std::string> notes;
    given.table = read_member_table(*path, model, notes, monitor(), keep);
    for (const std::string& note : notes) warn(note);
    show_warnings();
  }
  std::vector<std::string> varied = given.table ? given.table->names : std::vector<std::string>{};
  for (const Vary& vary : given.vary) {
    const auto* list = std::get_if<std::vector<double>>(&vary.values);
    if (list && (list->empty() || !std::ranges::all_of(*list, [](double value) { return std::isfinite(value); })))
      throw InputError(fmt::format("the values of {} must be finite numbers, at least one", quote(vary.name)));
    if (const auto* grid = std::get_if<Grid>(&vary.values); grid && grid->first == grid->last && grid->count > 1)
      warn(fmt::format("all {} values of {} are {}: a grid is first:last:count, and takes no step", grid->count,
                       quote(vary.name), grid->first));
    varied.push_back(vary.name);
  }
  for (const auto& assignment : changes_.set) {
    const std::optional<Variable> set = model.find(assignment.first);
    if (set && std::ranges::any_of(varied, [&](const std::string& name) { return model.find(name) == set; }))
      throw InputError(fmt::format("{} is both set and varied", quote(assignment.first)));
  }
  for (const auto& assignment : changes_.set) varied.push_back(assignment.first);
  if (shared_.vary_all && *shared_.vary_all)
    std::ranges::move(all_parameters(model, **shared_.vary_all, varied), std::back_inserter(given.vary));
  return given;
}

DeviceOptions Context::device_options(const options::Hardware& hardware) const {
  DeviceOptions options = caller.device;
  options.device = caller.only_plans ? "cpu" : hardware.device;
  options.threads = static_cast<unsigned>(std::min<std::uint64_t>(hardware.threads.value_or(0), UINT32_MAX));
  if (caller.communicator) {
    options.local_rank = caller.communicator->local_rank();
    options.local_size = caller.communicator->local_size();
  }
  return options;
}

Backend& Context::open(const options::Hardware& hardware) {
  const DeviceOptions options = device_options(hardware);
  if (caller.backend) backend_ = caller.backend;
  else backend_ = caller.cache ? caller.cache->backend(options) : open_device(options);
  return *backend_;
}

bool Context::choose_precision(RunOptions& options, const std::function<bool()>& single_is_enough) const {
  if (!options.auto_precision) return false;
  bool single = leads() && single_is_enough();
  if (caller.communicator) single = caller.communicator->broadcast(single ? 1 : 0) == 1;
  if (single) options.precision = Precision::float32;
  return single;
}

Tally Context::solve(const Plan& plan, Sink& sink) {
  if (caller.only_plans) {
    planned = plan.functor;
    return {};
  }
  Tally tally = execute(plan, *backend_, sink, monitor(), {caller.communicator, checkpoint ? &*checkpoint : nullptr});
  solved_on_ = tally.device;
  return tally;
}

void Context::warn(const std::string& message) {
  std::string text = spelled(message, caller.spelling);
  const std::scoped_lock lock(warning_);
  if (std::ranges::count(warnings_, text) == 0) warnings_.push_back(std::move(text));
}

void Context::show_warnings() {
  while (caller.warn && leads() && warnings_shown_ < warnings_.size()) caller.warn(warnings_[warnings_shown_++]);
}

void Context::say(const std::string& message) const {
  if (caller.say) caller.say(spelled(message, caller.spelling));
}

void Context::warn_of_failures(const Outcome& outcome) {
  if (checkpoint && !checkpoint->problem().empty()) warn("checkpoints stopped: " + checkpoint->problem());
  const Plan& plan = *outcome.plan;
  const bool is_picture = plan.design.plotting || plan.design.regions;
  // Had one of the trial's members failed, the run would be in double precision.
  if (outcome.tally.failed() > 0 && !is_picture && plan.settings.auto_precision && plan.functor.single)
    warn(fmt::format("{} failed in single precision, though none did in its trial; try {}",
                     counted(outcome.tally.failed(), "member"), option_name("--precision double")));
  if (outcome.tally.statuses[kernel::diverged] > 0 && !is_picture)
    if (const std::string cause = diagnose_start(outcome.model, plan, *backend_, monitor().silent()); !cause.empty())
      warn(cause);
  const std::uint64_t count = outcome.tally.statuses[kernel::max_steps];
  if (count == 0 || plan.job.end_status == kernel::max_steps) return;
  const Method& method = *plan.settings.method;
  std::string message = counted(count, "member") + " ended early: ";
  if (const std::string cause = is_picture ? "" : diagnose_queues(outcome.model, plan, *backend_, monitor().silent());
      !cause.empty())
    return warn(message + cause);
  if (!method.adaptive) return warn(message + "events piled up in next to no time");
  message += fmt::format("{} ran out of steps{}. ", method.name, plan.functor.has_events ? ", or events piled up" : "");
  message += method.implicit ? "Raise"
                             : "If the model is stiff, try " + method_option(MethodRole::stiff) + "; otherwise raise";
  warn(fmt::format("{} {} from {}", message, option_name("--max-steps"), plan.settings.max_steps));
}

void Context::check_accuracy(Outcome& outcome) {
  const bool is_repeat = caller.cache && !is_new_to(*caller.cache, *outcome.plan, shared_);
  if (is_repeat && outcome.tally.seconds <= small_run_seconds) return;
  check_hardware(outcome.model, *outcome.plan, outcome.tally, *backend_, monitor());
  outcome.accuracy = shoal::check_accuracy(outcome.model, *outcome.plan, *backend_, monitor());
  if (outcome.accuracy && !outcome.accuracy->warning.empty()) return warn(outcome.accuracy->warning);
  const Plan& plan = *outcome.plan;
  if (plan.is_map || plan.settings.span() == 0) return;
  const auto& statuses = outcome.tally.statuses;
  if (!outcome.accuracy && statuses[kernel::diverged] + statuses[kernel::max_steps] == 0)
    warn("the accuracy is unknown, because the check's finer solution ran out of steps; try another " +
         option_name("--method") + ", or raise " + option_name("--max-steps"));
  if (statuses[kernel::diverged] > 0 && !plan.settings.method->adaptive)
    if (const std::string advice = diagnose_step(outcome.model, plan, *backend_, monitor().silent()); !advice.empty())
      warn(advice);
}

void Context::suggest_single(Outcome& outcome, const std::function<bool()>& single_is_enough) {
  constexpr double noticeable_seconds = 0.5;
  constexpr double several_times = 3;
  const double seconds = outcome.tally.seconds;
  if (seconds < noticeable_seconds || (outcome.accuracy && !outcome.accuracy->warning.empty())) return;
  if (!(several_times * backend_->seconds_in_single(*outcome.plan, seconds) <= seconds)) return;
  if (caller.cache && !caller.cache->is_first_time("single\n" + outcome.plan->functor.source)) return;
  if (!single_is_enough()) return;
  const std::string advice = "single precision would be enough here, and should be several times as fast on this "
                             "machine's GPU; try " +
                             option_name("--precision auto");
  // Python shows no notes by itself.
  if (caller.spelling == Spelling::python) warn(advice);
  else outcome.notes.push_back(advice);
}

void Context::finish(Outcome& outcome) {
  if (backend_) outcome.device = solved_on_.empty() ? backend_->description() : solved_on_;
  if (caller.communicator) outcome.ranks = caller.communicator->size();
  for (std::string& note : outcome.notes) note = spelled(note, caller.spelling);
  outcome.warnings = warnings_;
  if (shared_.figure && outcome.figure) apply_limits(*outcome.figure, shared_.figure->limits);
  files.write(outcome);
  // The program has yet to print the results.
  if (checkpoint && !caller.command_line) checkpoint->remove();
}

RunOptions run_options(const options::Solver& solver, std::optional<double> after) {
  RunOptions options;
  options.time = solver.time;
  options.dt = solver.dt;
  options.max_dt = solver.max_dt;
  options.method = solver.method;
  options.rtol = solver.rtol;
  options.atol = solver.atol;
  options.max_steps = solver.max_steps;
  options.precision = solver.precision == options::Precision::float32 ? Precision::float32 : Precision::float64;
  options.auto_precision = solver.precision == options::Precision::automatic;
  options.after = after;
  return options;
}

std::vector<std::size_t> save_order(const RunOptions& options, const Plan& plan, const Caller& caller) {
  const std::vector<double>& times = plan.settings.save_times;
  const double direction = plan.settings.direction();
  const auto forward = [&](double t) { return t * direction; };
  const std::vector<double>& expected = caller.wants_arrays && !options.save_every ? options.save_at : times;
  std::vector<std::size_t> order;
  for (const double t : expected)
    order.push_back(std::ranges::lower_bound(times, forward(t), {}, forward) - times.begin());
  return order;
}

} // namespace shoal
