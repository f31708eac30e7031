// A run's fields and its text.
#include <shoal/host/base/text.hpp>
#include <shoal/host/commands/shared_fields.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

struct TableRows {
  static constexpr const char* annotation = "list[dict[str, float | str]]";
  const SmallTable& table;

  void write(Writer& writer) const {
    writer.begin_list(Writer::Numbers::other);
    for (std::size_t at = 0; at < table.cells.size();) {
      writer.begin_object(nullptr);
      for (const TableColumn& column : table.columns) {
        const double cell = table.cells[at++];
        writer.key(column.name);
        if (column.type == TableColumn::Type::word) writer.text(column.words[static_cast<std::size_t>(cell)]);
        else if (column.type == TableColumn::Type::integer) writer.count(static_cast<std::uint64_t>(cell));
        else writer.real(cell);
      }
      writer.end();
    }
    writer.end();
  }
};

struct OutputStatistics : Statistics {
  bool has_times, is_map;
};

std::vector<OutputStatistics> statistics_of(const RunOutcome& run) {
  return each(*run.statistics, [&](const Statistics& one) {
    return OutputStatistics{one, run.plan->columns().saves > 0, run.plan->is_map};
  });
}

double level_error(const RunOutcome& run) {
  return std::ranges::max(*run.statistics, {}, &Statistics::level_error).level_error;
}

Named<std::uint64_t> undefined_counts(const RunOutcome& run) {
  Named<std::uint64_t> counts;
  for (std::size_t i = 0; i < run.tally.undefined.size(); ++i)
    counts.emplace_back(run.plan->measure_names[i], run.tally.undefined[i]);
  return counts;
}

void describe(RecordOf<OutputStatistics>& record) {
  record.is("Statistics", "Of one output, over the members for which it is defined");
  SHOAL_FIELD_IF(it.has_times && !it.is_map, t, it.time, "A flow's saved time");
  SHOAL_FIELD_IF(it.has_times && it.is_map, n, it.time, "A map's saved step");
  SHOAL_FIELD(output, it.name, "Its name");
  SHOAL_FIELD(count, it.count, "The members for which it is defined");
  SHOAL_FIELD(mean, it.mean, "The mean");
  SHOAL_FIELD(sd, it.sd, "The standard deviation");
  SHOAL_FIELD(min, it.least, "The least value");
  SHOAL_FIELD(q05, it.quantiles[0], "The 5% quantile");
  SHOAL_FIELD(q25, it.quantiles[1], "The lower quartile");
  SHOAL_FIELD(median, it.quantiles[2], "The median");
  SHOAL_FIELD(q75, it.quantiles[3], "The upper quartile");
  SHOAL_FIELD(q95, it.quantiles[4], "The 95% quantile");
  SHOAL_FIELD(max, it.greatest, "The greatest value");
}

void add_run(RecordOf<RunOutcome>& record) {
  add_origin(record);
  SHOAL_FIELD(settings, EnsembleSettings(it), "What was used");
  add_tally(record);
  SHOAL_FIELD(undefined, undefined_counts(it), "For each measure, the members for which it is undefined");
  add_cost(record);
}

void describe_summary(RecordOf<RunOutcome>& record) {
  record.is("SummaryReport", "The statistics of a run");
  add_run(record);
  SHOAL_FIELD(summary, statistics_of(it), "The statistics of each output, at each saved time");
  SHOAL_FIELD(quantile_level_error, level_error(it), "By what fraction of the members a quantile may be off");
  add_accuracy(record);
  add_remarks(record);
}

void describe_bare_run(RecordOf<RunOutcome>& record) {
  record.is("RunReport", "How a run went");
  add_run(record);
  add_accuracy(record);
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

void describe(RecordOf<RunOutcome>& record) {
  record.is("RowsReport", "A run and its rows");
  add_run(record);
  SHOAL_FIELD_IF(it.rows, rows, TableRows{*it.rows}, "For each row of the results, its columns by name");
  add_accuracy(record);
  add_remarks(record);
}

const Record& summary_record() {
  static const RecordOf<RunOutcome> record(describe_summary);
  return record;
}

const Record& bare_run_record() {
  static const RecordOf<RunOutcome> record(describe_bare_run);
  return record;
}

const Record& record_for(const RunOutcome& run) { return run.statistics ? summary_record() : record_of<RunOutcome>(); }

Text text_of(const RunOutcome& run, bool on_terminal) {
  Text text{run.preview, summary_line(run), run.notes};
  if (run.statistics) {
    if (const double error = level_error(run); error > 0)
      text.summary_line += fmt::format("; quantiles within {:.2g} percentile points", 100 * error);
    const SmallTable& table = *run.table;
    if (!run.wrote_table)
      text.tables = on_terminal ? for_the_eye(table) : table_bytes(TableKind::csv, table.columns, table.cells);
  }
  text.summary_line += accuracy_text(run);
  return text;
}

} // namespace shoal::commands
