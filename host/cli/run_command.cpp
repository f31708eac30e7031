// `shoal run`.
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/commands.hpp>
#include <shoal/host/cli/report.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/device/device.hpp>
#include <shoal/host/ensemble/accuracy.hpp>
#include <shoal/host/ensemble/summary.hpp>
#include <shoal/host/io/rows.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::cli {
namespace {

constexpr std::uint64_t most_json_cells = 2'000'000;

struct SmallTable {
  std::vector<TableColumn> columns;
  std::vector<double> cells;
};

SmallTable summary_table(const Plan& plan, const std::vector<Statistics>& all) {
  using enum TableColumn::Type;
  const bool timed = plan.columns().saves > 0;
  SmallTable table;
  TableColumn names{"output", word};
  for (const Statistics& one : all) {
    const auto known = std::ranges::find(names.words, one.name) - names.words.begin();
    if (known == std::ssize(names.words)) names.words.push_back(one.name);
    if (timed) table.cells.push_back(one.time.value_or(NAN));
    table.cells.insert(table.cells.end(), {static_cast<double>(known), static_cast<double>(one.count), one.mean, one.sd, one.least});
    table.cells.insert(table.cells.end(), one.quantiles.begin(), one.quantiles.end());
    table.cells.push_back(one.greatest);
  }
  if (timed) table.columns.push_back({plan.is_map ? "n" : "t"});
  table.columns.insert(table.columns.end(), {names, {"count", integer}});
  for (const char* name : {"mean", "sd", "min", "q05", "q25", "median", "q75", "q95", "max"}) table.columns.push_back({name});
  return table;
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

std::string for_the_eye(const SmallTable& table, std::size_t width) {
  const TableFormat format(TableKind::csv, table.columns);
  std::vector<std::vector<std::string>> rows(1);
  for (const TableColumn& column : table.columns) rows[0].push_back(column.name);
  for (std::size_t at = 0; at < table.cells.size(); at += table.columns.size()) rows.push_back(format.shortened(&table.cells[at]));
  return aligned(std::move(rows), width);
}

class RunCommand {
public:
  RunCommand(const Arguments& arguments, Console& console)
      : arguments_(arguments), console_(console), model_(model_from(arguments)), options_(run_options_from(arguments, model_, console_)),
        plan_(model_, options_), path_(arguments.text("--output")), json_(arguments.has("--json")) {}

  void run() {
    if (options_.members.samples && !plan_.functor.random && std::ranges::none_of(options_.members.vary, &Vary::is_sampled))
      throw InputError("--samples needs something random: a distribution such as --vary 'a=uniform(0,1)', or a model that draws numbers");
    const std::unique_ptr<Backend> backend = open_device(device_options_from(arguments_), plan_.members());
    for (const std::string& warning : plan_.settings.warnings) console_.warn(warning);
    choose_sinks();
    const Account account = execute(plan_, *backend, sinks_, console_.monitor());

    report_ = report_on(model_, backend->description());
    add_solver_settings(report_, plan_);
    report_["members"] = plan_.members();
    report_["status"] = status_counts(account);
    report_["undefined"] = Json::object();
    for (std::size_t i = 0; i < account.undefined.size(); ++i) report_["undefined"][plan_.measure_names[i]] = account.undefined[i];
    report_["seconds"] = account.seconds;
    account_ = account_text(plan_, *backend, account);

    deliver();
    const std::string doubt = arguments_.has("--no-check") ? "" : check(*backend);
    console_.say(account_);
    warn_of_failures(plan_, account, console_);
    if (!doubt.empty()) console_.warn(doubt);
    if (json_) print_report(std::move(report_), console_);
  }

private:
  void choose_sinks() {
    const std::uint64_t rows_each = std::max<std::uint64_t>(plan_.columns().saves, 1);
    if (arguments_.has("--summary")) {
      table_kind(path_);
      const OutputFile writable(path_); // Better to hear of a bad path now than after the run.
      sinks_.add(summary_.emplace(plan_));
    } else if (path_.empty() && json_) {
      if (plan_.members() > most_json_cells / rows_each / (plan_.columns().status() + 2))
        throw InputError("these are too many rows for a JSON report; add --summary, or -o FILE for the rows");
      sinks_.add(keeper_.emplace(plan_, plan_.members()));
    } else if (path_.empty() && terminal_width()) {
      sinks_.add(keeper_.emplace(plan_, 1 + 14 / rows_each));
    } else {
      sinks_.add(writer_.emplace(plan_, path_));
    }
  }

  void deliver() {
    if (writer_) writer_->commit();
    if (keeper_ && json_) report_["rows"] = json_rows({row_columns(plan_), keeper_->cells()});
    if (keeper_ && !json_) console_.print(keeper_->preview(terminal_width().value_or(SIZE_MAX)));
    if (!summary_) return;
    const std::vector<Statistics> statistics = summary_->statistics(console_.monitor());
    const SmallTable table = summary_table(plan_, statistics);
    const double level_error = std::ranges::max(statistics, {}, &Statistics::level_error).level_error;
    if (level_error > 0) account_ += fmt::format("; quantiles within {:.2g} percentile points", 100 * level_error);
    if (json_) report_.update({{"summary", json_rows(table)}, {"quantile_level_error", level_error}});
    if (path_.empty() && !json_ && terminal_width()) console_.print(for_the_eye(table, SIZE_MAX));
    else if (!path_.empty() || !json_) write_table(path_, table.columns, table.cells);
  }

  /// Returns the warning, if there is one.
  std::string check(Backend& backend) {
    const std::optional<Accuracy> accuracy = check_accuracy(model_, plan_, backend, console_.monitor());
    if (!accuracy) return {};
    account_ += fmt::format("; estimated error {:.1e}", accuracy->error);
    report_["accuracy"] = {{"error", accuracy->error}, {"output", accuracy->output}, {"member", accuracy->member}, {"members_checked", accuracy->members},
                           {"suggested_dt", or_null(accuracy->suggested_step)}};
    return accuracy->warning;
  }

  const Arguments& arguments_;
  Console& console_;
  Model model_;
  RunOptions options_;
  Plan plan_;
  std::string path_;
  bool json_;
  Sinks sinks_;
  std::optional<Summary> summary_;
  std::optional<RowWriter> writer_;
  std::optional<RowKeeper> keeper_;
  Json report_;
  std::string account_;
};

} // namespace

void run_command(const Arguments& arguments, Console& console) { RunCommand(arguments, console).run(); }

} // namespace shoal::cli
