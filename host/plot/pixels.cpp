// Repacks Cairo's pixels, which have blue in their lowest byte.
#include <shoal/host/plot/pixels.hpp>

#include <shoal/host/base/descriptor.hpp>

#include <cstring>

namespace shoal::plot {

std::string rgba_bytes(std::vector<std::uint32_t> pixels) {
  for (std::uint32_t& pixel : pixels) pixel = __builtin_bswap32(pixel << 8U | 0xFFU);
  return std::string(bytes_of(pixels.data(), pixels.size()));
}

std::string rgb565_bytes(const std::vector<std::uint32_t>& pixels) {
  std::string bytes(2 * pixels.size(), '\0');
  char* next = bytes.data();
  for (const std::uint32_t pixel : pixels) {
    const auto packed =
        static_cast<std::uint16_t>((pixel >> 8U & 0xF800U) | (pixel >> 5U & 0x7E0U) | (pixel >> 3U & 0x1FU));
    std::memcpy(next, &packed, 2);
    next += 2;
  }
  return bytes;
}

} // namespace shoal::plot
