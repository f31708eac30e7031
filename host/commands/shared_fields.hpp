// The fields that several studies report.
#pragma once

#include <shoal/host/base/version.hpp>
#include <shoal/host/commands/report.hpp>

namespace shoal::commands {

struct ModelSettings {
  const Model& model;
  std::vector<std::string> varied = {};
};

struct EnsembleSettings : ModelSettings {
  explicit EnsembleSettings(const Outcome& outcome)
      : ModelSettings{outcome.model, outcome.plan->input_names}, seed(outcome.plan->design.seed),
        solver(outcome.plan->settings) {}

  std::uint64_t seed;
  const SolverSettings& solver;
};

struct StatusCounts {
  const Tally& tally;
};

struct WorkCounts {
  const Tally& tally;
};

void describe(RecordOf<ModelSettings>& record);
void describe(RecordOf<EnsembleSettings>& record);
void describe(RecordOf<StatusCounts>& record);
void describe(RecordOf<WorkCounts>& record);
void describe(RecordOf<Accuracy>& record);

const char* precision_name(const SolverSettings& solver);

inline std::array<double, 2> ends_of(const Range& range) { return {range.lower, range.upper}; }
inline std::array<double, 2> span_of(const SolverSettings& solver) { return {solver.time.start, solver.time.end}; }

template <class Result> void add_origin(RecordOf<Result>& record) {
  SHOAL_FIELD(version, std::string_view(version), "Shoal's version");
  SHOAL_FIELD(device, it.device, "What did the solving");
}

/// Of the study's main ensemble.
template <class Result> void add_tally(RecordOf<Result>& record) {
  SHOAL_FIELD(members, it.tally.members, "How many members there were");
  SHOAL_FIELD(status, StatusCounts{it.tally}, "How many ended in each way");
}

template <class Result> void add_cost(RecordOf<Result>& record) {
  SHOAL_FIELD(seconds, it.tally.seconds, "The time of solving, without compiling");
  SHOAL_FIELD(work, WorkCounts{it.tally}, "What the solver did, summed over the members");
}

template <class Result> void add_accuracy(RecordOf<Result>& record) {
  SHOAL_FIELD_IF(it.accuracy, accuracy, *it.accuracy, "What the accuracy check found");
}

template <class Result> void add_remarks(RecordOf<Result>& record) {
  SHOAL_FIELD(notes, it.notes, "What was assumed");
  SHOAL_FIELD(warnings, it.warnings, "Why the result may not be what it seems");
}

} // namespace shoal::commands
