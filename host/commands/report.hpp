// What each study reports: its fields, and its text.
#pragma once

#include <shoal/host/commands/record.hpp>
#include <shoal/host/studies/basins/basins.hpp>
#include <shoal/host/studies/bench/bench.hpp>
#include <shoal/host/studies/bifurcation/bifurcation.hpp>
#include <shoal/host/studies/equilibria/equilibria.hpp>
#include <shoal/host/studies/portrait/portrait.hpp>
#include <shoal/host/studies/run/run.hpp>
#include <shoal/host/studies/sensitivity/study.hpp>

namespace shoal::commands {

void describe(RecordOf<RunOutcome>& record);
void describe(RecordOf<EquilibriaOutcome>& record);
void describe(RecordOf<BifurcationOutcome>& record);
void describe(RecordOf<Portrait>& record);
void describe(RecordOf<Basins>& record);
void describe(RecordOf<Study>& record);
void describe(RecordOf<BenchOutcome>& record);

/// Of a run that gives statistics in place of rows.
const Record& summary_record();
/// Of a run whose caller has its rows and its warnings already.
const Record& bare_run_record();

template <class Result> const Record& record_for(const Result&) { return record_of<Result>(); }
const Record& record_for(const RunOutcome& run);

/// What a person reads.
struct Text {
  std::string tables = {}; ///< For standard output.
  // For standard error.
  std::string summary_line = {};
  std::vector<std::string> notes = {}; ///< Those that the tables leave out.
};

Text text_of(const RunOutcome& run, bool on_terminal);
Text text_of(const EquilibriaOutcome& outcome, bool on_terminal);
Text text_of(const BifurcationOutcome& outcome, bool on_terminal);
Text text_of(const Portrait& portrait, bool on_terminal);
Text text_of(const Basins& basins, bool on_terminal);
Text text_of(const Study& study, bool on_terminal);
Text text_of(const BenchOutcome& outcome, bool on_terminal);

/// The outcome of any study. Nothing is formatted until it is asked for.
struct Report {
  template <class Result>
  explicit Report(const std::shared_ptr<Result>& result)
      : outcome(result), record(&record_for(*result)), subject(result.get()),
        text([result](bool on_terminal) { return text_of(*result, on_terminal); }) {}

  std::shared_ptr<const Outcome> outcome;
  const Record* record;
  const void* subject; ///< The outcome, as the record takes it.
  std::function<Text(bool on_terminal)> text;
};

/// "1,000 members on cpu (...) in 0.2 s, rk4 with step 0.01: 998 ok, 2 diverged".
std::string summary_line(const Outcome& outcome);
/// The end of that line, if the accuracy check ran.
std::string accuracy_text(const Outcome& outcome);
/// "0.25 s", "3 min 20 s".
std::string duration_text(double seconds);

} // namespace shoal::commands
