// Integrates an ensemble.
#pragma once

#include <shoal/host/backends/cuda/cuda_backend.hpp>
#include <shoal/host/ensemble/scheduling/results.hpp>
#include <shoal/host/ensemble/scheduling/summary.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

/// Rows that go to a file or to standard output are written as they come. Otherwise it has one of these.
struct RunOutcome : Outcome {
  std::optional<Results> results;
  std::shared_ptr<GpuResults> on_gpu;
  std::optional<std::vector<Statistics>> statistics; ///< They are in `table` too.
  std::optional<SmallTable> rows;                    ///< For a report.
  std::string preview;                               ///< The first and last rows, for a terminal.
  bool wrote_table = false;

  std::vector<std::size_t> saves; ///< See `save_order`.
  std::vector<double> times;      ///< Of those saves.

  /// Of the first columns of the results.
  [[nodiscard]] std::vector<std::string> names() const;
};

RunOutcome run_ensemble(options::Run options, Context& context);

/// The members and the solver's options of a run.
RunOptions run_options(const options::Run& options, const Model& model, Context& context);

} // namespace shoal
