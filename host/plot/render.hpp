// Turns a figure into the bytes of a file.
#pragma once

#include <shoal/host/plot/figure.hpp>

namespace shoal::plot {

enum class Format : std::uint8_t { png, svg, pdf };

/// By the name's ending.
std::optional<Format> format_of(const std::string& path);

std::string render(const Figure& figure, Format format);
/// The pixels that its PNG holds.
Image rasterise(const Figure& figure);

/// A panel's left edge, top edge, width and height in pixels. They do not depend on its image or on the ends of
/// its colour bar, so an image can be made to fit.
std::array<unsigned, 4> panel_area(const Figure& figure, std::size_t panel);

} // namespace shoal::plot
