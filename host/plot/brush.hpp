// Cairo and Pango, behind the few strokes that figures need. Lengths are in pixels.
#pragma once

#include <shoal/host/plot/colour.hpp>

#include <cairo.h>
#include <pango/pangocairo.h>

#include <memory>

namespace shoal::plot {

struct Rect {
  double x = 0, y = 0, width = 0, height = 0;

  [[nodiscard]] double right() const { return x + width; }
  [[nodiscard]] double bottom() const { return y + height; }
  [[nodiscard]] Rect grown(double by) const { return {x - by, y - by, width + 2 * by, height + 2 * by}; }
  [[nodiscard]] bool holds(Xy p) const { return p[0] >= x && p[0] <= right() && p[1] >= y && p[1] <= bottom(); }
  [[nodiscard]] bool meets(const Rect& other) const {
    return x < other.right() && other.x < right() && y < other.bottom() && other.y < bottom();
  }
};

using Surface = std::unique_ptr<cairo_surface_t, void (*)(cairo_surface_t*)>;

struct Lettering {
  double size = 1;   ///< Against the usual.
  double room = 1e5; ///< Longer text wraps, and is cut short after `lines` lines.
  int lines = 1;
  bool bold = false;
};

class Brush {
public:
  Brush(cairo_surface_t* surface, const Figure& figure);

  const Theme& theme;
  const double em; ///< The usual size of text, which all other sizes follow.

  [[nodiscard]] cairo_t* cairo() const { return cairo_.get(); }
  void use(Rgb colour, double opacity = 1) const;
  /// Adds to the path. A point that is not finite breaks it.
  void path(std::span<const Xy> points) const;
  void path(const Rect& rect) const { cairo_rectangle(cairo(), rect.x, rect.y, rect.width, rect.height); }
  void stroke(Rgb colour, double width, double opacity = 1) const;
  void fill(Rgb colour, double opacity = 1) const;
  void image(const Image& image, const Rect& into) const;

  [[nodiscard]] Xy measure(const std::string& text, const Lettering& lettering = {}) const;
  /// `anchor` says which point of the text's box, from (0, 0) to (1, 1), lies `at`. The text is never markup.
  void write(const std::string& text, Xy at, Xy anchor, const Lettering& lettering = {}, bool upright = false) const;

private:
  void set(const std::string& text, const Lettering& lettering) const;

  std::unique_ptr<cairo_t, void (*)(cairo_t*)> cairo_;
  std::unique_ptr<PangoLayout, void (*)(void*)> layout_;
};

/// Valid UTF-8 without control characters.
std::string printable(const std::string& text);

} // namespace shoal::plot
