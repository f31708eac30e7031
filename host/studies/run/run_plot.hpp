// The natural figure for a run.
#pragma once

#include <shoal/host/studies/charts.hpp>
#include <shoal/host/studies/context.hpp>

namespace shoal {

/// Gathers what its figure needs from the run, in bounded memory.
class RunPlot {
public:
  virtual ~RunPlot() = default;
  virtual Sink& sink() = 0;
  virtual std::vector<plot::Panel> panels(const Monitor& monitor) = 0;
};

/// Time series, or a fan of their quantiles; or the two shown outputs as `phase_curves`. If the run saves no times, it
/// is repeated with some.
std::unique_ptr<RunPlot> plot_over_time(Outcome& outcome, const RunOptions& run, const ChartOptions& options,
                                        bool phase_curves, Context& context);

/// The two shown outputs against each other.
std::unique_ptr<RunPlot> plot_scattered(const Plan& plan, const ChartOptions& options, std::vector<std::string>& notes);

/// Curves, a heat map, a fan or a histogram of the measures or the last states, by the ensemble's shape.
std::unique_ptr<RunPlot> plot_over_inputs(const RunOptions& run, const Plan& plan, const ChartOptions& options,
                                          std::vector<std::string>& notes);

/// As many lines as have colours of their own.
inline constexpr std::uint64_t few_members = 8;

/// The median, and bands between the quartiles and from 5% to 95%, at each place.
void add_fan(plot::Panel& panel, const std::vector<double>& places,
             const std::vector<std::array<double, 5>>& quantiles);

} // namespace shoal
