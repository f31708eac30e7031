// Where a figure's parts go. The title, the labels and the legend all stay outside the panels.
#pragma once

#include <shoal/host/plot/brush.hpp>
#include <shoal/host/plot/scale.hpp>

namespace shoal::plot {

struct Layout {
  Layout(const Figure& figure, const Brush& brush);

  struct Place {
    Rect area; ///< On whole pixels.
    std::vector<Tick> x_ticks, y_ticks;
    double label_gap = 0; ///< From the y axis to its label.
  };
  struct Entry {
    const Series* series;
    Xy at; ///< The left end of its sample.
  };

  std::string title;
  Lettering title_lettering, tick_lettering, entry_lettering;
  Xy title_at{};
  std::vector<Place> places;
  std::vector<Entry> legend;

  // In ems.
  static constexpr double sample_width = 1.9, bar_gap = 0.7, bar_width = 0.8, bar_labels = 4;

private:
  /// Returns its height.
  double place_legend(const Figure& figure, const Brush& brush);
  void place_panels(const Figure& figure, const Brush& brush, const Rect& free);
};

} // namespace shoal::plot
