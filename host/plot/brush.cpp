// Strokes, images and text.
#include <shoal/host/base/installation.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/plot/brush.hpp>

#include <fontconfig/fontconfig.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numbers>

namespace shoal::plot {
namespace {

double text_size(const Figure& figure) {
  const double side = std::min(figure.style.width / 4.0, figure.style.height / 3.0);
  // Small figures need relatively larger text.
  return std::max(figure.style.least_text,
                  27 * std::pow(side / 400, side < 400 ? 0.8 : 1) * (figure.panels.size() > 2 ? 0.85 : 1));
}

/// A wheel brings a font for machines that have none.
void add_own_fonts() {
  const std::filesystem::path folder = own_package_folder() / "shoal/fonts";
  std::error_code missing;
  const std::filesystem::directory_iterator fonts(folder, missing);
  if (missing) return;
  FcConfig* config = FcConfigCreate();
  FcConfigParseAndLoad(config, nullptr, FcFalse);
  FcConfigBuildFonts(config);
  for (const auto& font : fonts) FcConfigAppFontAddFile(config, reinterpret_cast<const FcChar8*>(font.path().c_str()));
  FcConfigSetCurrent(config);
}

PangoLayout* text_layout(cairo_t* cairo) {
  static std::once_flag once;
  std::call_once(once, add_own_fonts);
  return pango_cairo_create_layout(cairo);
}

} // namespace

std::string printable(const std::string& text) {
  std::string clean;
  for (std::size_t at = 0; at < text.size() && at < 2000;) {
    const char32_t point = next_code_point(text, at);
    std::array<char, 6> bytes{};
    if (g_unichar_validate(point) == 0 || point == 0xFFFE || point == 0xFFFF || g_unichar_iscntrl(point) != 0)
      clean += ' ';
    else clean.append(bytes.data(), g_unichar_to_utf8(point, bytes.data()));
  }
  return clean;
}

Brush::Brush(cairo_surface_t* surface, const Figure& figure)
    : theme(Theme::of(figure.style)), em(text_size(figure)), cairo_(cairo_create(surface), cairo_destroy),
      layout_(text_layout(cairo()), g_object_unref) {
  // Unhinted text has the same size in every format, so one layout serves them all.
  cairo_font_options_t* options = cairo_font_options_create();
  cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
  cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
  cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
  pango_cairo_context_set_font_options(pango_layout_get_context(layout_.get()), options);
  pango_context_set_round_glyph_positions(pango_layout_get_context(layout_.get()), FALSE);
  cairo_font_options_destroy(options);
  pango_layout_set_ellipsize(layout_.get(), PANGO_ELLIPSIZE_END);
  pango_layout_set_wrap(layout_.get(), PANGO_WRAP_WORD_CHAR);
  cairo_set_line_join(cairo(), CAIRO_LINE_JOIN_ROUND);
}

void Brush::use(Rgb colour, double opacity) const {
  cairo_set_source_rgba(cairo(), (colour >> 16) / 255.0, (colour >> 8 & 255) / 255.0, (colour & 255) / 255.0, opacity);
}

void Brush::path(std::span<const Xy> points) const {
  cairo_new_sub_path(cairo());
  for (const auto& [x, y] : points) {
    // Cairo's coordinates are fixed-point numbers, which would wrap.
    if (std::isfinite(x + y)) cairo_line_to(cairo(), std::clamp(x, -3e4, 3e4), std::clamp(y, -3e4, 3e4));
    else cairo_new_sub_path(cairo());
  }
}

void Brush::stroke(Rgb colour, double width, double opacity) const {
  use(colour, opacity);
  cairo_set_line_width(cairo(), width);
  cairo_stroke(cairo());
}

void Brush::fill(Rgb colour, double opacity) const {
  use(colour, opacity);
  cairo_fill(cairo());
}

void Brush::image(const Image& image, const Rect& into) const {
  const Surface copy(
      cairo_image_surface_create(CAIRO_FORMAT_RGB24, static_cast<int>(image.width), static_cast<int>(image.height)),
      cairo_surface_destroy);
  auto* pixels = reinterpret_cast<Rgb*>(cairo_image_surface_get_data(copy.get()));
  if (pixels == nullptr) throw std::bad_alloc();
  std::ranges::transform(image.pixels, pixels, [](Rgb colour) { return colour | 0xFF000000; });
  cairo_surface_mark_dirty(copy.get());
  cairo_save(cairo());
  path(into);
  cairo_translate(cairo(), into.x, into.y);
  cairo_scale(cairo(), into.width / image.width, into.height / image.height);
  cairo_set_source_surface(cairo(), copy.get(), 0, 0);
  cairo_pattern_set_filter(cairo_get_source(cairo()),
                           image.width > into.width ? CAIRO_FILTER_GOOD : CAIRO_FILTER_NEAREST);
  cairo_fill(cairo());
  cairo_restore(cairo());
}

void Brush::set(const std::string& text, const Lettering& lettering) const {
  PangoFontDescription* font = pango_font_description_from_string(lettering.bold ? "Sans Bold" : "Sans");
  pango_font_description_set_absolute_size(font, em * lettering.size * PANGO_SCALE);
  pango_layout_set_font_description(layout_.get(), font);
  pango_font_description_free(font);
  pango_layout_set_width(layout_.get(), static_cast<int>(std::max(lettering.room, 1.0) * PANGO_SCALE));
  pango_layout_set_height(layout_.get(), -lettering.lines);
  pango_layout_set_auto_dir(layout_.get(), FALSE);
  pango_layout_set_text(layout_.get(), printable(text).c_str(), -1);
}

Xy Brush::measure(const std::string& text, const Lettering& lettering) const {
  if (text.empty()) return {0, 0};
  set(text, lettering);
  int width = 0;
  int height = 0;
  pango_layout_get_size(layout_.get(), &width, &height);
  return {pango_units_to_double(width), pango_units_to_double(height)};
}

void Brush::write(const std::string& text, Xy at, Xy anchor, const Lettering& lettering, bool upright) const {
  if (text.empty()) return;
  const auto [width, height] = measure(text, lettering);
  cairo_save(cairo());
  cairo_translate(cairo(), at[0], at[1]);
  if (upright) cairo_rotate(cairo(), -std::numbers::pi / 2);
  cairo_move_to(cairo(), -anchor[0] * width, -anchor[1] * height);
  use(theme.text());
  pango_cairo_show_layout(cairo(), layout_.get());
  cairo_restore(cairo());
  cairo_new_path(cairo());
}

} // namespace shoal::plot
