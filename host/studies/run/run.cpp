// Chooses where a run's results go, and runs it.
#include <shoal/host/studies/run/run.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/io/rows.hpp>
#include <shoal/host/studies/run/family.hpp>
#include <shoal/host/studies/run/run_plot.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::uint64_t most_report_cells = 2'000'000;

SmallTable summary_table(const Plan& plan, const std::vector<Statistics>& all) {
  using enum TableColumn::Type;
  const bool timed = plan.columns().saves > 0;
  SmallTable table;
  TableColumn names{"output", word};
  for (const Statistics& one : all) {
    if (timed) table.cells.push_back(one.time.value_or(NAN));
    table.cells.insert(table.cells.end(),
                       {word_cell(names, one.name), static_cast<double>(one.count), one.mean, one.sd, one.least});
    table.cells.insert(table.cells.end(), one.quantiles.begin(), one.quantiles.end());
    table.cells.push_back(one.greatest);
  }
  if (timed) table.columns.push_back({plan.is_map ? "n" : "t"});
  table.columns.insert(table.columns.end(), {names, {"count", integer}});
  for (const char* name : {"mean", "sd", "min", "q05", "q25", "median", "q75", "q95", "max"})
    table.columns.push_back({name});
  return table;
}

class EnsembleRun {
public:
  EnsembleRun(const options::Run& options, Context& context, RunOutcome& outcome)
      : options_(options), context_(context), caller_(context.caller), outcome_(outcome),
        solver_(run_options(options, outcome.model, context)), family_(choose_family()),
        plan_(*(outcome.plan = family_.plan)) {}

  void run() {
    if (!caller_.only_plans) prepare();
    // A sink that is alone needs no copy of its packets.
    outcome_.tally = family_.solve(outcome_.results && !plot_ ? *outcome_.results : static_cast<Sink&>(sinks_));
    if (!context_.has_results()) return;

    finish_table();
    if (plot_) outcome_.figure = chart(outcome_.model, chart_, plot_->panels(context_.monitor()));
    // The program tells of these in its summary line, which a library does not print.
    if (const std::uint64_t count = outcome_.tally.statuses[kernel::diverged]; count > 0 && caller_.wants_arrays)
      context_.warn(counted(count, "member") + " diverged; the result's status says which");
    family_.review(outcome_, options_.check);
    if (options_.check && !options_.solver.precision)
      context_.suggest_single(outcome_, [&] { return single_is_enough(family_); });
    context_.finish(outcome_);
  }

private:
  [[nodiscard]] bool single_is_enough(const Family& family) const {
    return family.single_is_enough(outcome_.model, solver_, options_.summary ? Reported::statistics : Reported::values);
  }

  /// `solver_` stays in double precision, for what a plot solves on the side.
  Family choose_family() {
    Family wide(outcome_.model, solver_, context_);
    if (solver_.auto_precision) context_.open(options_.hardware);
    RunOptions chosen = solver_;
    if (!context_.choose_precision(chosen, [&] { return single_is_enough(wide); })) return wide;
    return {outcome_.model, chosen, context_};
  }

  void prepare() {
    if (options_.samples && !plan_.functor.random && std::ranges::none_of(solver_.members.vary, &Vary::is_sampled))
      throw InputError(
          fmt::format("{} needs something random: a distribution such as {}, or a model that draws numbers",
                      option_name("--samples"), option_name("--vary 'a=uniform(0,1)'")));
    if (!solver_.auto_precision) context_.open(options_.hardware);
    for (const std::string& warning : plan_.settings.warnings) context_.warn(warning);
    context_.show_warnings();
    choose_table();
    if (context_.draws()) choose_plot();
    else if (!options_.axes.empty())
      throw InputError(option_name("--axes") + " chooses the axes of a plot; add " + option_name("--plot plane.png"));
    if (outcome_.on_gpu) {
      const options::Checkpoints& asked = options_.checkpoints;
      if (asked.resume || !asked.checkpoint.empty() || asked.checkpoint_every)
        throw InputError("results that stay on a GPU have no checkpoints");
      return;
    }
    if (family_.varies_size()) {
      if (options_.checkpoints.resume)
        throw InputError("a run over a size keeps no checkpoints; use " + option_name("--set") + " for each value");
      return;
    }
    // Rows that have gone down a pipe cannot be taken back.
    if (writer_ ? writer_->can_resume() : !keeper_ || caller_.wants_report)
      context_.keep_checkpoints(options_.checkpoints, outcome_.model, solver_.members, destination());
    else if (options_.checkpoints.resume)
      throw InputError("rows on standard output cannot be resumed; write them to a file with " + option_name("-o"));
  }

  /// What a checkpoint holds depends on where the results go.
  [[nodiscard]] Identity destination() const {
    Identity identity;
    const Files& files = context_.files;
    if (!options_.summary)
      identity["the kind of output"] = outcome_.results                             ? "memory"
                                       : files.data.empty() && caller_.wants_report ? "json"
                                                                                    : file_ending(files.data);
    const bool typed = caller_.command_line && caller_.command_line->contains("--show");
    if (plot_)
      identity["the plot"] =
          fmt::format("of {}", fmt::join(typed ? caller_.command_line->at("--show") : options_.show, ","));
    return identity;
  }

  void choose_table() {
    const std::uint64_t rows_each = std::max<std::uint64_t>(plan_.columns().saves, 1);
    const std::string& path = context_.files.data;
    if (options_.summary) {
      sinks_.add(summary_.emplace(plan_));
    } else if (caller_.keeping_gpu) {
      sinks_.add(*(outcome_.on_gpu = make_gpu_results(plan_, *caller_.keeping_gpu)));
    } else if (path.empty() && caller_.wants_arrays) {
      sinks_.add(outcome_.results.emplace(plan_));
    } else if (path.empty() && context_.draws()) {
      return;
    } else if (path.empty() && caller_.wants_report) {
      if (plan_.members() > most_report_cells / rows_each / (plan_.columns().status() + 2))
        throw InputError(fmt::format("these are too many rows for a JSON report; add {}, or {} for the rows",
                                     option_name("--summary"), option_name("-o FILE")));
      sinks_.add(keeper_.emplace(plan_, plan_.members()));
    } else if (path.empty() && caller_.terminal_width) {
      sinks_.add(keeper_.emplace(plan_, 1 + 14 / rows_each));
    } else {
      sinks_.add(writer_.emplace(plan_, path, context_.leads()));
    }
  }

  void choose_plot() {
    chart_ = chart_options(options_.figure, options_.show, options_.log);
    const std::vector<std::string> saved = plan_.saved_names();
    const auto is_saved = [&](const std::string& name) { return std::ranges::count(saved, name) > 0; };
    if (!options_.axes.empty()) {
      if (options_.axes.size() != 2 || !options_.show.empty())
        throw InputError(fmt::format("{} takes two outputs, such as {}, in place of {}", option_name("--axes"),
                                     option_name("--axes x,y"), option_name("--show")));
      chart_.show = options_.axes;
      const bool curves =
          std::ranges::all_of(chart_.show, is_saved) && plan_.members() <= (options_.samples ? 40 : 200);
      plot_ = curves ? plot_over_time(outcome_, solver_, chart_, true, context_)
                     : plot_scattered(plan_, chart_, outcome_.notes);
      return sinks_.add(plot_->sink());
    }
    const bool shows_measure = std::ranges::any_of(chart_.show, [&](const std::string& name) {
      return !is_saved(name) && std::ranges::count(plan_.measure_names, name) > 0;
    });
    const bool own_measures = !options_.measures || options_.measures->empty();
    const bool few = plan_.members() == 1 || (plan_.members() <= few_members && own_measures);
    const bool timed =
        (plan_.columns().saves > 1 || (few && plan_.columns().saves == 0)) && !(shows_measure && plan_.members() > 1);
    plot_ = timed || plan_.members() == 1 ? plot_over_time(outcome_, solver_, chart_, false, context_)
                                          : plot_over_inputs(solver_, plan_, chart_, outcome_.notes);
    sinks_.add(plot_->sink());
  }

  void finish_table() {
    if (writer_ && context_.checkpoint)
      context_.checkpoint->remove(); // It refers to the file that is about to be moved.
    if (writer_) writer_->commit();
    if (keeper_ && caller_.wants_report) outcome_.rows = {row_columns(plan_), keeper_->cells()};
    else if (keeper_) outcome_.preview = keeper_->preview(*caller_.terminal_width);
    if (summary_)
      outcome_.table = summary_table(plan_, outcome_.statistics.emplace(summary_->statistics(context_.monitor())));
    outcome_.wrote_table = !context_.files.data.empty();
    outcome_.saves = save_order(solver_, plan_, caller_);
    for (const std::size_t save : outcome_.saves) outcome_.times.push_back(plan_.settings.save_times[save]);
  }

  const options::Run& options_;
  Context& context_;
  const Caller& caller_;
  RunOutcome& outcome_;
  RunOptions solver_;
  Family family_;
  const Plan& plan_;
  ChartOptions chart_;
  Sinks sinks_;
  std::optional<Summary> summary_;
  std::optional<RowWriter> writer_;
  std::optional<RowKeeper> keeper_;
  std::unique_ptr<RunPlot> plot_;
};

} // namespace

std::vector<std::string> RunOutcome::names() const {
  std::vector<std::string> all = plan->input_names;
  all.push_back(plan->time_name());
  all.insert(all.end(), plan->state_names.begin(), plan->state_names.end());
  all.insert(all.end(), plan->measure_names.begin(), plan->measure_names.end());
  return all;
}

RunOptions run_options(const options::Run& options, const Model& model, Context& context) {
  RunOptions solver = run_options(options.solver, options.after);
  solver.members = context.members(model, {{}, options.vary, options.samples, options.sampler, options.seed},
                                   options.members, options.keep);
  solver.save_every = options.save_every;
  solver.save_at = options.save_at;
  return solver;
}

RunOutcome run_ensemble(options::Run options, Context& context) {
  RunOutcome outcome;
  outcome.model = context.begin(
      "run", options,
      {options.set, options.measures, options.columns, options.axes.empty() ? options.show : options.axes});
  EnsembleRun(options, context, outcome).run();
  return outcome;
}

} // namespace shoal
