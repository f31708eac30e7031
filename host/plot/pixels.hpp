// A picture's pixels as plain bytes, for a browser's canvas.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace shoal::plot {

/// Red, green, blue and opacity, a byte each.
std::string rgba_bytes(std::vector<std::uint32_t> pixels);

/// Two bytes a pixel, with 5, 6 and 5 bits of the colours.
std::string rgb565_bytes(const std::vector<std::uint32_t>& pixels);

} // namespace shoal::plot
