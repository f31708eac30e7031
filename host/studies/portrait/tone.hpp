// Turns the counts on a canvas into colours.
#pragma once

#include <shoal/host/ensemble/planning/plan.hpp>
#include <shoal/host/plot/figure.hpp>

namespace shoal {

/// The dots in each pixel.
std::vector<std::uint64_t> densities(const std::vector<std::uint64_t>& canvas);

struct Toned {
  plot::Image image;
  Range shades; ///< Of those in `Plotting::shades`, the part that the colours span.
};

/// With `streaks`, the balance of the two tones shows the lines of flow.
Toned tone(const std::vector<std::uint64_t>& canvas, const Plotting& plotting, const plot::Style& style, bool streaks);

} // namespace shoal
