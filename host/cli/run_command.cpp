// `shoal run`.
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/resume.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/commands/report.hpp>
#include <shoal/host/ensemble/summary.hpp>
#include <shoal/host/io/rows.hpp>
#include <shoal/host/studies/run/run_plot.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::cli {
namespace {

constexpr std::uint64_t most_json_cells = 2'000'000;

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

class RunCommand {
public:
  RunCommand(const Arguments& arguments, Console& console)
      : arguments_(arguments), console_(console), model_(model_from(arguments, console)), to_(arguments, console),
        options_(run_options_from(arguments, model_, console_)), plan_(model_, options_),
        json_(arguments.has("--json")) {}

  Outcome run() {
    check_samples(plan_, options_.members);
    const std::unique_ptr<Backend> backend = device_from(arguments_, plan_.members(), console_);
    for (const std::string& warning : plan_.settings.warnings) console_.warn(warning);
    console_.flush_warnings();
    choose_table();
    if (to_.draws) choose_plot();
    // Rows that have gone down a pipe cannot be taken back.
    const bool resumable = writer_ ? writer_->can_resume() : !keeper_ || json_;
    if (!resumable && arguments_.has("--resume"))
      throw InputError("rows on standard output cannot be resumed; write them to a file with -o");
    const Scope scope =
        resumable ? resumable_scope(arguments_, model_, options_.members, console_) : Scope{console_.communicator()};
    const Account account = execute(plan_, *backend, sinks_, console_.monitor(), scope);
    if (!console_.leads()) return {};

    outcome_.report = run_report(model_, plan_, *backend, account);
    outcome_.account = account_text(plan_, *backend, account, console_);
    finish_table(scope);
    if (plot_)
      outcome_.figure = chart(model_, chart_options_from(arguments_), plot_->panels(*backend, console_.monitor()));
    warn_of_failures(plan_, account, console_);
    if (!arguments_.has("--no-check")) add_accuracy(outcome_, model_, plan_, *backend, console_);
    return std::move(outcome_);
  }

private:
  void choose_table() {
    const std::uint64_t rows_each = std::max<std::uint64_t>(plan_.columns().saves, 1);
    if (arguments_.has("--summary")) {
      sinks_.add(summary_.emplace(plan_));
    } else if (to_.data.empty() && to_.draws) {
      return;
    } else if (to_.data.empty() && json_) {
      if (plan_.members() > most_json_cells / rows_each / (plan_.columns().status() + 2))
        throw InputError("these are too many rows for a JSON report; add --summary, or -o FILE for the rows");
      sinks_.add(keeper_.emplace(plan_, plan_.members()));
    } else if (to_.data.empty() && terminal_width() && !console_.communicator()) {
      sinks_.add(keeper_.emplace(plan_, 1 + 14 / rows_each));
    } else {
      sinks_.add(writer_.emplace(plan_, to_.data, console_.leads()));
    }
  }

  void choose_plot() {
    const ChartOptions options = chart_options_from(arguments_);
    const bool shows_measure = std::ranges::find_first_of(options.show, plan_.measure_names) != options.show.end();
    const bool few = plan_.members() == 1 || (plan_.members() <= few_members && !arguments_.has("--measure"));
    const bool timed =
        (plan_.columns().saves > 1 || (few && plan_.columns().saves == 0)) && !(shows_measure && plan_.members() > 1);
    plot_ = timed || plan_.members() == 1 ? plot_over_time(model_, options_, plan_, options, outcome_.notes)
                                          : plot_over_inputs(options_, plan_, options, outcome_.notes);
    sinks_.add(plot_->sink());
  }

  void finish_table(const Scope& scope) {
    if (writer_ && scope.checkpoint) scope.checkpoint->remove(); // It refers to the file that is about to be moved.
    if (writer_) writer_->commit();
    if (keeper_ && json_) outcome_.report["rows"] = json_rows({row_columns(plan_), keeper_->cells()});
    if (keeper_ && !json_) outcome_.text = keeper_->preview(terminal_width().value_or(SIZE_MAX));
    if (!summary_) return;

    const std::vector<Statistics> statistics = summary_->statistics(console_.monitor());
    const SmallTable& table = outcome_.table.emplace(summary_table(plan_, statistics));
    const double level_error = std::ranges::max(statistics, {}, &Statistics::level_error).level_error;
    if (level_error > 0)
      outcome_.account += fmt::format("; quantiles within {:.2g} percentile points", 100 * level_error);
    if (json_) outcome_.report.update({{"summary", json_rows(table)}, {"quantile_level_error", level_error}});
    else if (to_.data.empty())
      outcome_.text = terminal_width() && !console_.communicator()
                          ? for_the_eye(table)
                          : table_bytes(TableKind::csv, table.columns, table.cells);
  }

  const Arguments& arguments_;
  Console& console_;
  Model model_;
  Destinations to_;
  RunOptions options_;
  Plan plan_;
  bool json_;
  Sinks sinks_;
  std::optional<Summary> summary_;
  std::optional<RowWriter> writer_;
  std::optional<RowKeeper> keeper_;
  std::unique_ptr<RunPlot> plot_;
  Outcome outcome_;
};

} // namespace

Outcome run_command(const Arguments& arguments, Console& console) { return RunCommand(arguments, console).run(); }

} // namespace shoal::cli
