// Lines, marks, bands, boxes and arrows.
#include <shoal/host/plot/series.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace shoal::plot {
namespace {

using Kind = Series::Kind;

/// Draws one series from points on the page. Over an image, an outline in the paper's colour keeps it legible.
class SeriesPainter {
public:
  SeriesPainter(const Brush& brush, const Series& series, const Rect& area, bool outlined)
      : brush_(brush), series_(series), area_(area), colour_(brush.theme.colour(series)),
        width_(0.125 * brush.em * series.weight), outlined_(outlined) {}

  void draw(const std::vector<Xy>& points) const {
    cairo_save(brush_.cairo());
    if (series_.kind != Kind::marks) {
      brush_.path(area_.grown(series_.kind == Kind::line ? width_ / 2 : 0));
      cairo_clip(brush_.cairo());
    }
    switch (series_.kind) {
    case Kind::line: line(points); break;
    case Kind::marks: std::ranges::for_each(points, [&](Xy at) { mark(at); }); break;
    case Kind::cloud: cloud(points); break;
    case Kind::band: band(points); break;
    case Kind::boxes: boxes(points); break;
    case Kind::arrows: arrows(points); break;
    case Kind::field: field(points); break;
    }
    cairo_restore(brush_.cairo());
  }

private:
  void outline(double width) const {
    if (!outlined_) return;
    brush_.use(brush_.theme.paper, 0.75 * series_.opacity);
    cairo_set_line_width(brush_.cairo(), width + 0.11 * brush_.em);
    cairo_stroke_preserve(brush_.cairo());
  }

  void head(Xy at, Xy direction, double size) const {
    const auto corner = [&](double ahead, double aside) {
      return Xy{at[0] + size * (ahead * direction[0] - aside * direction[1]),
                at[1] + size * (ahead * direction[1] + aside * direction[0])};
    };
    brush_.path(std::array{corner(0.6, 0), corner(-0.5, 0.42), corner(-0.25, 0), corner(-0.5, -0.42)});
    cairo_close_path(brush_.cairo());
  }

  void line(const std::vector<Xy>& points) const {
    brush_.path(points);
    outline(width_);
    const std::array dashes = {2.2 * width_ + 0.15 * brush_.em, 1.2 * width_ + 0.1 * brush_.em};
    cairo_set_dash(brush_.cairo(), dashes.data(), series_.dashed ? 2 : 0, 0);
    brush_.stroke(colour_, width_, series_.opacity);
    cairo_set_dash(brush_.cairo(), nullptr, 0, 0);
    if (series_.directed) heads(points);
  }

  /// At even distances, but never on top of each other where a path comes round again.
  void heads(const std::vector<Xy>& points) const {
    std::vector<Xy> placed;
    double due = 4 * brush_.em;
    for (std::size_t i = 1; i < points.size(); ++i) {
      const Xy step{points[i][0] - points[i - 1][0], points[i][1] - points[i - 1][1]};
      const double length = std::hypot(step[0], step[1]);
      if (!std::isfinite(length) || !area_.holds(points[i - 1])) continue;
      due -= length;
      if (due > 0) continue;
      const Xy at{points[i][0] + step[0] * due / length, points[i][1] + step[1] * due / length};
      due = 13 * brush_.em;
      if (std::ranges::any_of(placed,
                              [&](Xy other) { return std::hypot(at[0] - other[0], at[1] - other[1]) < 7 * brush_.em; }))
        continue;
      head(placed.emplace_back(at), {step[0] / length, step[1] / length}, 0.5 * brush_.em + 2 * width_);
    }
    outline(0);
    brush_.fill(colour_, series_.opacity);
  }

  void shape(Xy at, double radius) const {
    const std::array<int, 4> corners = {48, 4, 4, 3};
    const std::array<double, 4> reach = {1, 1.25, 1.3, 1.35};
    const auto kind = static_cast<std::size_t>(series_.shape);
    std::vector<Xy> edge;
    for (int i = 0; i < corners.at(kind); ++i) {
      const double angle = 2 * std::numbers::pi * (i + (series_.shape == Shape::square ? 0.5 : 0)) / corners.at(kind);
      edge.push_back(
          {at[0] + radius * reach.at(kind) * std::sin(angle), at[1] - radius * reach.at(kind) * std::cos(angle)});
    }
    brush_.path(edge);
    cairo_close_path(brush_.cairo());
  }

  void mark(Xy at) const {
    if (!area_.grown(0.5).holds(at)) return;
    const double radius = 0.36 * brush_.em * series_.weight;
    shape(at, radius);
    outline(0.4 * radius);
    brush_.fill(series_.fill == Fill::solid ? colour_ : brush_.theme.paper);
    shape(at, radius);
    brush_.stroke(colour_, 0.3 * radius);
    if (series_.fill == Fill::dot) shape(at, 0.35 * radius);
    if (series_.fill == Fill::half)
      cairo_arc(brush_.cairo(), at[0], at[1], (series_.shape == Shape::triangle ? 0.7 : 1) * radius, 0,
                std::numbers::pi);
    if (series_.fill == Fill::cross)
      brush_.path(Rect{at[0] - 0.6 * radius, at[1] - 0.12 * radius, 1.2 * radius, 0.24 * radius});
    brush_.fill(colour_);
  }

  /// Dots that share a pixel are drawn once, which bounds the size of a vector file.
  void cloud(const std::vector<Xy>& points) const {
    std::vector<Xy> spots;
    for (const Xy& at : points)
      if (area_.holds(at)) spots.push_back({std::round(at[0]), std::round(at[1])});
    std::ranges::sort(spots);
    spots.erase(std::unique(spots.begin(), spots.end()), spots.end());
    for (const auto& [x, y] : spots) {
      brush_.path(Rect{x, y, 0, 0}.grown(std::max(width_ / 2, 0.5)));
      brush_.fill(colour_, series_.opacity);
    }
  }

  void band(const std::vector<Xy>& points) const {
    std::vector<Xy> lower;
    std::vector<Xy> upper;
    for (std::size_t i = 0; i <= points.size(); i += 2) {
      if (i < points.size() && std::isfinite(points[i][1] + points[i + 1][1])) {
        lower.push_back(points[i]);
        upper.push_back(points[i + 1]);
        continue;
      }
      lower.insert(lower.end(), upper.rbegin(), upper.rend());
      brush_.path(lower);
      lower.clear();
      upper.clear();
    }
    brush_.fill(colour_, series_.opacity);
  }

  void boxes(const std::vector<Xy>& points) const {
    for (std::size_t i = 0; i + 1 < points.size(); i += 2)
      brush_.path(
          std::array{points[i], Xy{points[i][0], points[i + 1][1]}, points[i + 1], Xy{points[i + 1][0], points[i][1]}});
    brush_.fill(colour_, series_.opacity);
  }

  /// On the page, each pair is two points along the arrow.
  void arrows(const std::vector<Xy>& points) const {
    for (std::size_t i = 0; i + 1 < points.size(); i += 2) {
      const Xy step{points[i + 1][0] - points[i][0], points[i + 1][1] - points[i][1]};
      const double length = std::hypot(step[0], step[1]);
      if (length > 0 && std::isfinite(length))
        head(points[i], {step[0] / length, step[1] / length}, 0.62 * brush_.em * series_.weight);
    }
    brush_.fill(colour_, series_.opacity);
  }

  void field(const std::vector<Xy>& points) const {
    for (std::size_t i = 0; i + 1 < points.size(); i += 2) {
      const Xy step{points[i + 1][0] - points[i][0], points[i + 1][1] - points[i][1]};
      const double length = std::hypot(step[0], step[1]);
      if (!(length > 0 && std::isfinite(length))) continue;
      const double size = std::min(0.5 * brush_.em, 0.6 * length);
      const Xy neck{points[i + 1][0] - 0.6 * size * step[0] / length, points[i + 1][1] - 0.6 * size * step[1] / length};
      brush_.path(std::array{points[i], neck});
      brush_.stroke(colour_, std::min(0.55 * width_, 0.2 * length), series_.opacity);
      head(neck, {step[0] / length, step[1] / length}, size);
      brush_.fill(colour_, series_.opacity);
    }
  }

  const Brush& brush_;
  const Series& series_;
  Rect area_;
  Rgb colour_;
  double width_;
  bool outlined_;
};

/// Puts the note where it covers least: on the side of its point with no other note and the fewest data.
void place_note(const Brush& brush, const std::string& note, Xy at, const Rect& area, const std::vector<Xy>& data,
                std::vector<Rect>& taken) {
  const Lettering lettering{0.85, area.width / 2};
  const auto [width, height] = brush.measure(note, lettering);
  Rect best;
  double least = INFINITY;
  for (const double reach : {0.55, 1.6, 2.7, 4.0})
    for (const auto& [dx, dy] :
         std::initializer_list<Xy>{{1, -1}, {-1, -1}, {1, 1}, {-1, 1}, {1.4, 0}, {-1.4, 0}, {0, -1.4}, {0, 1.4}}) {
      const auto side = [](double d) { return d > 0 ? 0 : d < 0 ? 1 : 0.5; };
      const Rect box{at[0] + dx * reach * brush.em * 0.7 - side(dx) * width,
                     at[1] + dy * reach * brush.em * 0.7 - side(dy) * height, width, height};
      if (!area.holds({box.x, box.y}) || !area.holds({box.right(), box.bottom()}) ||
          std::ranges::any_of(taken, [&](const Rect& other) { return box.meets(other); }))
        continue;
      const double cost = 3 * reach + static_cast<double>(std::ranges::count_if(
                                          data, [&](Xy point) { return box.grown(0.2 * brush.em).holds(point); }));
      if (cost < least) std::tie(least, best) = std::pair(cost, box);
    }
  if (std::isinf(least)) return;
  const Xy nearest{std::clamp(at[0], best.x, best.right()), std::clamp(at[1], best.y, best.bottom())};
  if (std::hypot(nearest[0] - at[0], nearest[1] - at[1]) > brush.em) {
    brush.path(std::array{at, nearest});
    brush.stroke(brush.theme.hues[grey], 0.04 * brush.em);
  }
  brush.path(best);
  brush.fill(brush.theme.paper, 0.8);
  brush.write(note, {best.x, best.y}, {0, 0}, lettering);
  taken.push_back(best.grown(0.1 * brush.em));
}

} // namespace

void draw_series(const Brush& brush, const Panel& panel, const Rect& area) {
  std::vector<Xy> data;
  std::vector<Rect> taken;
  for (const Series& series : panel.series) {
    std::vector<Xy> points;
    for (Xy point : series.points) {
      if (series.kind == Kind::arrows && points.size() % 2 == 1) {
        const Xy from = points.back();
        points.push_back({point[0] * area.width / (panel.x.upper - panel.x.lower),
                          -point[1] * area.height / (panel.y.upper - panel.y.lower)});
        const double length = std::hypot(points.back()[0], points.back()[1]);
        points.back() = {from[0] + points.back()[0] / length, from[1] + points.back()[1] / length};
        continue;
      }
      // Bars and bands that reach zero run off the bottom of a logarithmic scale.
      if (panel.y.log && (series.kind == Kind::boxes || series.kind == Kind::band) && point[1] < panel.y.lower)
        point[1] = panel.y.lower;
      points.push_back(on_page(panel, area, point));
    }
    SeriesPainter(brush, series, area, panel.image.has_value()).draw(points);
    data.insert(data.end(), points.begin(), points.end());
    for (std::size_t i = 1; i < points.size() && series.kind == Kind::line; ++i) {
      const double pieces = std::min(
          std::hypot(points[i][0] - points[i - 1][0], points[i][1] - points[i - 1][1]) / (0.2 * brush.em), 500.0);
      for (int k = 1; k < pieces; ++k)
        data.push_back({std::lerp(points[i - 1][0], points[i][0], k / pieces),
                        std::lerp(points[i - 1][1], points[i][1], k / pieces)});
    }
    if (!series.note.empty()) taken.push_back(Rect{points.at(0)[0], points.at(0)[1], 0, 0}.grown(0.35 * brush.em));
  }
  for (const Series& series : panel.series)
    if (!series.note.empty()) place_note(brush, series.note, on_page(panel, area, series.points[0]), area, data, taken);
}

void draw_sample(const Brush& brush, const Series& series, Xy at, double width) {
  const auto [x, y] = at;
  const double half = 0.35 * brush.em;
  Series sample = series;
  std::vector<Xy> points = {{x + width - 2 * half, y}, {x + width, y}};
  if (series.kind == Kind::line) points[0] = at;
  if (series.kind == Kind::marks) points.pop_back();
  if (series.kind == Kind::band || series.kind == Kind::boxes || series.kind == Kind::cloud) {
    sample.kind = Kind::boxes;
    points = {{x + width / 3, y - half}, {x + width, y + half}};
  }
  SeriesPainter(brush, sample, Rect{x, y, width, 0}.grown(brush.em), false).draw(points);
}

} // namespace shoal::plot
