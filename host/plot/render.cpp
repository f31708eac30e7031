// Draws the frames, labels and legend around the series, on a surface of the wanted format.
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/plot/layout.hpp>
#include <shoal/host/plot/render.hpp>
#include <shoal/host/plot/series.hpp>

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <png.h>

#include <algorithm>

namespace shoal::plot {
namespace {

class FigurePainter {
public:
  FigurePainter(const Figure& figure, cairo_surface_t* surface)
      : figure_(figure), brush_(surface, figure), layout_(figure, brush_), em_(brush_.em) {}

  void draw() const {
    brush_.use(brush_.theme.paper);
    cairo_paint(brush_.cairo());
    brush_.write(layout_.title, layout_.title_at, {0, 0}, layout_.title_lettering);
    for (std::size_t i = 0; i < figure_.panels.size(); ++i) panel(figure_.panels[i], layout_.places[i]);
    for (const auto& [series, at] : layout_.legend) {
      draw_sample(brush_, *series, at, Layout::sample_width * em_);
      brush_.write(series->label, {at[0] + (Layout::sample_width + 0.3) * em_, at[1]}, {0, 0.5},
                   layout_.entry_lettering);
    }
    if (const cairo_status_t status = cairo_status(brush_.cairo()))
      throw Error(std::string("drawing failed: ") + cairo_status_to_string(status));
  }

private:
  void rule(Xy from, Xy to, Rgb colour) const {
    brush_.path(std::array{from, to});
    brush_.stroke(colour, std::max(1.0, em_ / 18));
  }

  void frame(const Rect& area) const {
    brush_.path(area.grown(std::max(1.0, em_ / 18) / 2));
    brush_.stroke(brush_.theme.text(), std::max(1.0, em_ / 18));
  }

  /// `outward` points away from the panel.
  void tick(const Tick& one, Xy at, Xy outward, const Lettering& lettering) const {
    const auto out = [&](double by) { return Xy{at[0] + outward[0] * by * em_, at[1] + outward[1] * by * em_}; };
    rule(at, out(one.text.empty() ? 0.17 : 0.3), brush_.theme.text());
    brush_.write(one.text, out(0.64), {(1 - outward[0]) / 2, (1 - outward[1]) / 2}, lettering);
  }

  void panel(const Panel& one, const Layout::Place& place) const {
    const Rect& area = place.area;
    if (one.image) brush_.image(*one.image, area);
    for (const Tick& each : place.x_ticks) {
      const double x = on_page(one, area, {each.value, one.y.lower})[0];
      if (!one.image && !each.text.empty()) rule({x, area.y}, {x, area.bottom()}, brush_.theme.rule);
      tick(each, {x, area.bottom()}, {0, 1}, layout_.tick_lettering);
    }
    for (const Tick& each : place.y_ticks) {
      const double y = on_page(one, area, {one.x.lower, each.value})[1];
      if (!one.image && !each.text.empty() && !one.y.names) rule({area.x, y}, {area.right(), y}, brush_.theme.rule);
      tick(each, {area.x, y}, {-1, 0}, layout_.tick_lettering);
    }
    frame(area);
    brush_.write(one.title, {area.x + area.width / 2, area.y - 0.2 * em_}, {0.5, 1}, {0.95, area.width});
    brush_.write(one.x.label, {area.x + area.width / 2, area.bottom() + 1.75 * em_}, {0.5, 0},
                 {1, area.width + 3 * em_});
    brush_.write(one.y.label, {area.x - place.label_gap, area.y + area.height / 2}, {0.5, 1},
                 {1, area.height + 2 * em_}, true);
    draw_series(brush_, one, area);
    if (one.bar)
      colour_bar(*one.bar, {area.right() + Layout::bar_gap * em_, area.y, Layout::bar_width * em_, area.height});
  }

  void colour_bar(const ColourBar& bar, const Rect& area) const {
    Image strip{1, 256, {}};
    for (int i = 255; i >= 0; --i) strip.pixels.push_back(along(bar.colours, i / 255.0));
    brush_.image(strip, area);
    frame(area);
    const std::vector<Tick> all = ticks(bar.scale, std::clamp(static_cast<int>(area.height / em_ / 2.5), 2, 8));
    Lettering lettering = layout_.tick_lettering;
    double widest = 0;
    for (const Tick& each : all) widest = std::max(widest, brush_.measure(each.text, lettering)[0]);
    const double room = std::min(widest, (Layout::bar_labels - 0.6) * em_);
    if (widest > room) lettering.size *= room / widest;
    for (const Tick& each : all)
      tick(each, {area.right(), area.bottom() - area.height * bar.scale.fraction(each.value)}, {1, 0}, lettering);
    brush_.write(bar.scale.label, {area.right() + room + 0.9 * em_, area.y + area.height / 2}, {0.5, 0},
                 {1, area.height + 2 * em_}, true);
  }

  const Figure& figure_;
  Brush brush_;
  Layout layout_;
  double em_;
};

/// Cairo's own writer compresses for longer than a million members take to solve.
std::string png_of(const Image& picture) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = picture.width;
  image.height = picture.height;
  image.format = PNG_FORMAT_RGB;
  image.flags = PNG_IMAGE_FLAG_FAST;
  const Rgb* pixels = picture.pixels.data();
  std::vector<unsigned char> channels(std::size_t{3} * image.width * image.height);
  for (std::size_t i = 0; i < channels.size(); ++i) channels[i] = pixels[i / 3] >> (16 - 8 * (i % 3)) & 255;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, channels.data(), 0, nullptr) == 0)
    throw Error(std::string("writing a PNG failed: ") + image.message);
  bytes.resize(size);
  return bytes;
}

/// Cairo writes letters as outlines; this keeps the title readable for programs.
void add_svg_title(std::string& svg, const std::string& title) {
  const std::unique_ptr<char, void (*)(void*)> escaped(g_markup_escape_text(title.c_str(), -1), g_free);
  svg.insert(svg.find('>', svg.find("<svg")) + 1, std::string("\n<title>") + escaped.get() + "</title>");
}

} // namespace

std::optional<Format> format_of(const std::string& path) {
  const std::string ending = file_ending(path);
  if (ending == ".png") return Format::png;
  if (ending == ".svg") return Format::svg;
  return ending == ".pdf" ? std::optional(Format::pdf) : std::nullopt;
}

Image rasterise(const Figure& figure) {
  Image image{figure.style.width, figure.style.height, {}};
  image.pixels.resize(std::size_t{image.width} * image.height);
  const auto width = static_cast<int>(image.width);
  const Surface surface(cairo_image_surface_create_for_data(reinterpret_cast<unsigned char*>(image.pixels.data()),
                                                            CAIRO_FORMAT_RGB24, width, static_cast<int>(image.height),
                                                            4 * width),
                        cairo_surface_destroy);
  FigurePainter(figure, surface.get()).draw();
  cairo_surface_finish(surface.get());
  return image;
}

std::string render(const Figure& figure, Format format) {
  if (format == Format::png) return png_of(rasterise(figure));
  const auto width = static_cast<int>(figure.style.width);
  const auto height = static_cast<int>(figure.style.height);
  std::string bytes;
  const auto append = [](void* to, const unsigned char* more, unsigned count) {
    static_cast<std::string*>(to)->append(reinterpret_cast<const char*>(more), count);
    return CAIRO_STATUS_SUCCESS;
  };
  const std::string title = printable(figure.style.title.value_or(figure.title));
  const double shrink = format == Format::pdf ? 72.0 / 200 : 1; // A page has 200 pixels an inch.
  const Surface surface((format == Format::pdf
                             ? cairo_pdf_surface_create_for_stream
                             : cairo_svg_surface_create_for_stream)(append, &bytes, width * shrink, height * shrink),
                        cairo_surface_destroy);
  cairo_surface_set_device_scale(surface.get(), shrink, shrink);
  if (format == Format::pdf) cairo_pdf_surface_set_metadata(surface.get(), CAIRO_PDF_METADATA_TITLE, title.c_str());
  else cairo_svg_surface_set_document_unit(surface.get(), CAIRO_SVG_UNIT_PX);
  FigurePainter(figure, surface.get()).draw();
  cairo_surface_finish(surface.get());
  if (format == Format::svg) add_svg_title(bytes, title);
  return bytes;
}

std::array<unsigned, 4> panel_area(const Figure& figure, std::size_t panel) {
  const Surface nowhere(cairo_image_surface_create(CAIRO_FORMAT_RGB24, 1, 1), cairo_surface_destroy);
  const Rect area = Layout(figure, Brush(nowhere.get(), figure)).places.at(panel).area;
  const auto whole = [](double length) { return static_cast<unsigned>(std::max(length, 0.0)); };
  return {whole(area.x), whole(area.y), whole(area.width), whole(area.height)};
}

} // namespace shoal::plot
