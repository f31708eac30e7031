// What the figures of all studies share.
#pragma once

#include <shoal/host/api/options.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/model/model.hpp>
#include <shoal/host/plot/figure.hpp>

namespace shoal {

struct ChartOptions {
  plot::Style style;
  std::vector<std::string> show; ///< The outputs to draw, in place of the usual ones.
  std::array<bool, 3> log{};     ///< For x, y and the colours.
};

ChartOptions chart_options(const options::Figure& figure, const options::Names& show = {}, options::LogScales log = {});

/// The model's name, without a file's folder.
std::string title_of(const Model& model);

/// A figure of a few panels, in a grid.
plot::Figure chart(const Model& model, const ChartOptions& options, std::vector<plot::Panel> panels);

/// Breaks a finely sampled line where it leaps, and returns the leaps as a line of their own.
plot::Series take_jumps(plot::Series& line);

/// Sets the ends of the axes that the limits name.
void apply_limits(plot::Figure& figure, const std::vector<options::Range>& limits);

/// Where the names to show stand in `names`: those asked for, or else up to six of the `usual` ones.
std::vector<std::size_t> choose_outputs(const std::vector<std::string>& names, const std::vector<std::string>& usual,
                                        const ChartOptions& options, std::vector<std::string>& notes,
                                        std::string_view option = "--show");

} // namespace shoal
