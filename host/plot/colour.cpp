// The two themes.
#include <shoal/host/plot/colour.hpp>

#include <algorithm>

namespace shoal::plot {

const Theme& Theme::of(const Style& style) {
  static constexpr auto ink =
      std::to_array<Rgb>({0xFFFFFF, 0xDDECF4, 0xB0D3E8, 0x7BB2D8, 0x4A8CC4, 0x2A63A8, 0x1B3C80, 0x0D1B45});
  static constexpr auto glow =
      std::to_array<Rgb>({0x0E1117, 0x131E3A, 0x17356A, 0x1C5594, 0x2A7DB5, 0x4FA9CD, 0x9AD5E4, 0xF2FBFD});
  // Viridis, by van der Walt and Smith (CC0).
  static constexpr auto viridis =
      std::to_array<Rgb>({0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C, 0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725});
  static constexpr Theme light{
      0xFFFFFF,
      0xE4E7EB,
      {0x0072B2, 0xD55E00, 0x009E73, 0xE69F00, 0xCC79A7, 0x56B4E9, 0xC9B800, 0x8A8F98, 0x16191F},
      ink,
      viridis};
  static constexpr Theme dark{
      0x0E1117,
      0x262B35,
      {0x3D9BE0, 0xF0782A, 0x1FBF92, 0xF2B12E, 0xE08FBC, 0x9AD5F7, 0xF0E442, 0x8A8F98, 0xF0F2F5},
      glow,
      viridis};
  return style.dark ? dark : light;
}

Rgb mix(Rgb a, Rgb b, double share_of_b) {
  const auto weight = static_cast<Rgb>(256 * std::clamp(share_of_b, 0.0, 1.0));
  const auto channels = [&](Rgb mask) { return ((a & mask) * (256 - weight) + (b & mask) * weight) >> 8 & mask; };
  return channels(0xFF00FF) | channels(0x00FF00);
}

Rgb along(Ramp ramp, double fraction) {
  const double position = (fraction > 0 ? std::min(fraction, 1.0) : 0) * static_cast<double>(ramp.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(position), ramp.size() - 2);
  return mix(ramp[below], ramp[below + 1], position - static_cast<double>(below));
}

} // namespace shoal::plot
