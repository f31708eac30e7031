// Follows equilibria and long-run behaviour along a parameter.
#pragma once

#include <shoal/host/analysis/continuation/bifurcation.hpp>
#include <shoal/host/studies/charts.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

struct BifurcationOutcome : Outcome {
  Branches found;
  std::size_t state = 0; ///< The one that is watched and drawn.
  std::vector<LongRun> long_run;
  bool has_branches = true; ///< A forced model has only its long run.
  bool by_section = false;
};

BifurcationOutcome study_bifurcation(options::Bifurcation options, Context& context);

plot::Figure bifurcation_chart(const BifurcationOutcome& outcome, const ChartOptions& options);

} // namespace shoal
