// A figure as plain data: panels of series over an optional image. `render.hpp` draws it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace shoal::plot {

using Xy = std::array<double, 2>;

struct Scale {
  std::string label;
  double lower = 0, upper = 1;
  bool log = false;
  /// If given, these stand at 0, 1, 2, ... in place of numbers.
  std::optional<std::vector<std::string>> names = {};
  bool whole = false; ///< Only whole numbers get ticks.

  /// 0 at the lower end and 1 at the upper; not finite for a value that the scale cannot show.
  [[nodiscard]] double fraction(double value) const;
  [[nodiscard]] double at(double fraction) const;
};

/// Positions in the palette, which is Okabe and Ito's for colour-blind readers.
enum Hue : std::uint8_t { blue, vermilion, green, orange, purple, sky, yellow, grey, text_hue };

enum class Shape : std::uint8_t { circle, square, diamond, triangle };
enum class Fill : std::uint8_t { solid, hollow, half, dot, cross };

struct Series {
  enum class Kind : std::uint8_t {
    line, ///< A point that is not finite breaks it.
    marks,
    cloud,  ///< Very many small dots.
    band,   ///< The points come in pairs: the lower and the upper edge at one place.
    boxes,  ///< Pairs of opposite corners.
    arrows, ///< Pairs of a place and a direction. All are drawn equally long.
    field,  ///< Pairs of a tail and a tip.
  };

  Kind kind = Kind::line;
  std::vector<Xy> points = {};
  Hue hue = blue;
  std::string label = {}; ///< For the legend, which lists each label once.
  double weight = 1;      ///< Of lines and marks, against the usual.
  double opacity = 1;
  bool dashed = false;
  bool directed = false; ///< A line has arrowheads.
  Shape shape = Shape::circle;
  Fill fill = Fill::solid;
  std::string note = {};                    ///< Stands beside the first point.
  std::optional<std::uint32_t> colour = {}; ///< 0xRRGGBB, in place of the hue.
};

/// Pixels as 0xRRGGBB, from the top left. It fills its panel.
struct Image {
  unsigned width = 0, height = 0;
  std::vector<std::uint32_t> pixels;
};

struct ColourBar {
  Scale scale;
  std::vector<std::uint32_t> colours = {}; ///< Evenly spaced, from the lower end.
};

struct Panel {
  Scale x, y;
  std::vector<Series> series = {};
  std::optional<Image> image = {};
  std::optional<ColourBar> bar = {};
  double breadth = 1; ///< Against the other panels in its row.
  std::string title = {};

  /// Sets the ends of one scale (0 for x) to show all the series, with `margin` of its length to spare.
  void fit(int axis, double margin = 0.04);
};

struct Style {
  unsigned width = 1600, height = 1200;
  bool dark = false;
  std::optional<std::string> title; ///< In place of the figure's own.
  double least_text = 7;            ///< The size of letters in pixels, however small the figure.
};

struct Figure {
  Style style;
  std::string title;
  std::vector<Panel> panels = {};
  unsigned columns = 1;
};

/// Gives one scale of a panel (0 for x) other ends. Its image is cut or padded to match.
void set_limits(Panel& panel, int axis, double lower, double upper, std::uint32_t paper);

/// Sets the ends of a scale to hold the values that it can show.
void fit(Scale& scale, const std::vector<double>& values, double margin);

} // namespace shoal::plot
