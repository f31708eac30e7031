// Measures the text, and gives the panels what is left.
#include <shoal/host/plot/layout.hpp>

#include <algorithm>
#include <cmath>

namespace shoal::plot {
namespace {

double widest(const std::vector<Tick>& all, const Brush& brush, const Lettering& lettering) {
  double width = 0;
  for (const Tick& tick : all) width = std::max(width, brush.measure(tick.text, lettering)[0]);
  return width;
}

} // namespace

Layout::Layout(const Figure& figure, const Brush& brush) : title(figure.style.title.value_or(figure.title)) {
  const double margin = 0.9 * brush.em;
  const double width = figure.style.width - 2 * margin;
  title_lettering = {1.1, width, 2, true};
  tick_lettering = {0.88, width / 4};
  entry_lettering = {0.88, width - 3 * brush.em};
  const double top = margin + (title.empty() ? 0 : brush.measure(title, title_lettering)[1] + 0.4 * brush.em);
  const double legend_height = place_legend(figure, brush);
  place_panels(figure, brush, {margin, top, width, figure.style.height - top - legend_height - 0.5 * margin});
  title_at = {std::min(places.front().area.x, margin + width - brush.measure(title, title_lettering)[0]), 0.8 * margin};
}

double Layout::place_legend(const Figure& figure, const Brush& brush) {
  const double room = figure.style.width - 2 * brush.em;
  const double gap = 1.2 * brush.em;
  const double line = 1.45 * brush.em;
  std::vector<double> widths;
  for (const Panel& panel : figure.panels)
    for (const Series& series : panel.series) {
      if (series.label.empty() ||
          std::ranges::any_of(legend, [&](const Entry& entry) { return entry.series->label == series.label; }))
        continue;
      legend.push_back({&series, {}});
      widths.push_back((sample_width + 0.3) * brush.em + brush.measure(series.label, entry_lettering)[0] + gap);
    }

  // Rows are filled in turn, within the narrowest width that needs no more of them.
  std::vector<double> rows;
  const auto fill_rows = [&](double limit) {
    rows.clear();
    for (std::size_t i = 0; i < legend.size(); ++i) {
      if (rows.empty() || rows.back() + widths[i] - gap > limit) rows.push_back(0);
      legend[i].at = {rows.back(), static_cast<double>(rows.size() - 1)};
      rows.back() += widths[i];
    }
    return rows.size();
  };
  const std::size_t needed = fill_rows(room);
  constexpr int narrowest_percent = 30;
  for (int percent = narrowest_percent; percent <= 100; ++percent)
    if (fill_rows(room * percent / 100) <= needed) break;

  const double height = line * static_cast<double>(rows.size());
  for (Entry& entry : legend) {
    const auto [x, row] = entry.at;
    entry.at = {x + (figure.style.width - rows[static_cast<std::size_t>(row)] + gap) / 2,
                figure.style.height - 0.45 * brush.em - height + (row + 0.5) * line};
  }
  return height;
}

void Layout::place_panels(const Figure& figure, const Brush& brush, const Rect& free) {
  const double em = brush.em;
  const std::size_t columns = figure.columns;
  const std::size_t rows = (figure.panels.size() + columns - 1) / columns;
  const double pitch = free.height / static_cast<double>(rows);
  const double heading = std::ranges::all_of(figure.panels, &std::string::empty, &Panel::title) ? 0 : 1.2 * em;
  const double height = std::max(std::round(pitch - 3.6 * em - heading), 8.0);

  std::vector<double> left(columns);
  std::vector<double> right(columns, 0.9 * em);
  places.resize(figure.panels.size());
  for (std::size_t i = 0; i < places.size(); ++i) {
    const Panel& panel = figure.panels[i];
    places[i].y_ticks = ticks(panel.y, std::clamp(static_cast<int>(height / em / 2.2), 2, 9));
    left[i % columns] = std::max(left[i % columns], widest(places[i].y_ticks, brush, tick_lettering) +
                                                        (panel.y.label.empty() ? 0.7 : 2.35) * em);
    const double overhang = widest(ticks(panel.x, 5), brush, tick_lettering) / 2;
    right[i % columns] =
        std::max({right[i % columns], overhang, panel.bar ? (bar_gap + bar_width + bar_labels + 1.3) * em : 0});
  }
  double spare = free.width;
  double breadths = 0;
  for (std::size_t column = 0; column < columns; ++column) {
    spare -= left[column] + right[column];
    breadths += figure.panels[column].breadth;
  }

  double x = 0;
  for (std::size_t i = 0; i < places.size(); ++i) {
    const std::size_t column = i % columns;
    const std::size_t row = i / columns;
    const double width = std::max(std::round(spare * figure.panels[column].breadth / breadths), 8.0);
    x = (column == 0 ? free.x : x) + left[column];
    places[i].area = {std::round(x), std::round(free.y + pitch * static_cast<double>(row) + 0.3 * em + heading), width,
                      height};
    places[i].label_gap = left[column] - 1.2 * em;
    x += width + right[column];
    for (int most = 10; most >= 2; --most) {
      places[i].x_ticks = ticks(figure.panels[i].x, most);
      if ((widest(places[i].x_ticks, brush, tick_lettering) + 1.5 * em) * most < width) break;
    }
  }
}

} // namespace shoal::plot
