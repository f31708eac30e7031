// Figures of results that are already at hand.
#pragma once

#include <shoal/host/analysis/bifurcation.hpp>
#include <shoal/host/plot/figure.hpp>
#include <shoal/host/studies/bench/throughput.hpp>
#include <shoal/host/studies/sensitivity/study.hpp>

namespace shoal {

struct ChartOptions {
  plot::Style style;
  std::vector<std::string> show; ///< The outputs to draw, in place of the usual ones.
  std::array<bool, 3> log{};     ///< For x, y and the colours.
};

/// A figure of a few panels, in a grid.
plot::Figure chart(const Model& model, const ChartOptions& options, std::vector<plot::Panel> panels);

/// Where the names to show stand in `names`: those asked for, or else up to six of the `usual` ones.
std::vector<std::size_t> choose_outputs(const std::vector<std::string>& names, const std::vector<std::string>& usual,
                                        const ChartOptions& options, std::vector<std::string>& notes);

plot::Figure bifurcation_chart(const Model& model, const Branches& found, std::size_t state,
                               const std::vector<LongRun>& long_run, const ChartOptions& options);

/// Speed against the ensemble's size, in the kernel and from end to end.
plot::Figure throughput_chart(const Model& model, const std::vector<Throughput>& all, const ChartOptions& options);

/// Bars with intervals, Morris's scatter, or the figures over time.
plot::Figure study_chart(const Model& model, Study& study, const ChartOptions& options);

} // namespace shoal
