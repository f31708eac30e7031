// The colours of figures, as 0xRRGGBB.
#pragma once

#include <shoal/host/plot/figure.hpp>

#include <span>

namespace shoal::plot {

using Rgb = std::uint32_t;
/// Evenly spaced colours, each lighter than the last or each darker.
using Ramp = std::span<const Rgb>;

struct Theme {
  Rgb paper, rule;
  std::array<Rgb, 9> hues; ///< By `Hue`.
  Ramp density;            ///< Starts from the paper.
  Ramp values;             ///< Stays clear of it.

  static const Theme& of(const Style& style);
  [[nodiscard]] Rgb text() const { return hues[text_hue]; }
  [[nodiscard]] Rgb colour(const Series& series) const { return series.colour.value_or(hues.at(series.hue)); }
};

Rgb mix(Rgb a, Rgb b, double share_of_b);
/// `fraction` is held between 0 and 1.
Rgb along(Ramp ramp, double fraction);

} // namespace shoal::plot
