// Draws series.
#pragma once

#include <shoal/host/plot/brush.hpp>

namespace shoal::plot {

/// Where a panel's point lies on the page.
inline Xy on_page(const Panel& panel, const Rect& area, Xy point) {
  return {area.x + area.width * panel.x.fraction(point[0]), area.bottom() - area.height * panel.y.fraction(point[1])};
}

/// All the panel's series, then their notes.
void draw_series(const Brush& brush, const Panel& panel, const Rect& area);

/// A sample for the legend, from `at` to the right.
void draw_sample(const Brush& brush, const Series& series, Xy at, double width);

} // namespace shoal::plot
