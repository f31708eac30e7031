// Round numbers along a scale.
#pragma once

#include <shoal/host/plot/figure.hpp>

namespace shoal::plot {

struct Tick {
  double value;
  std::string text; ///< Empty for a minor tick.
};

/// With about `most` intervals between labels, or fewer.
std::vector<Tick> ticks(const Scale& scale, int most);

} // namespace shoal::plot
