// Places values on a scale, and chooses its ends and its ticks.
#include <shoal/host/plot/scale.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal::plot {
namespace {

std::string with_minus(const std::string& text) { return text.starts_with('-') ? "−" + text.substr(1) : text; }

std::string power_of_ten(int exponent) {
  constexpr auto digits = std::to_array({"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"});
  std::string text = exponent < 0 ? "10⁻" : "10";
  for (const char digit : std::to_string(std::abs(exponent))) text += digits.at(digit - '0');
  return text;
}

int magnitude(double value) { return static_cast<int>(std::floor(std::log10(std::abs(value)) + 1e-9)); }

std::vector<Tick> linear_ticks(double lower, double upper, int most) {
  const double rough = (upper - lower) / most;
  int place = magnitude(rough);
  double step = std::pow(10.0, place);
  const double digit = rough / step;
  step *= digit <= 1.001 ? 1 : digit <= 2.001 ? 2 : digit <= 5.001 ? 5 : 10;
  place = magnitude(step);

  const int exponent = magnitude(std::max(std::abs(lower), std::abs(upper)));
  const bool plain = exponent >= -3 && exponent < 6;
  std::vector<Tick> all;
  const double first = std::ceil(lower / step - 1e-9);
  for (int i = 0; i <= most && (first + i) * step <= upper + 1e-9 * step; ++i) {
    const double value = (first + i) * step + 0.0;
    const double shown = plain ? value : value / std::pow(10.0, exponent);
    std::string text = with_minus(fmt::format("{:.{}f}", shown, std::max(0, (plain ? 0 : exponent) - place)));
    if (!plain) text = value == 0 ? "0" : text + "×" + power_of_ten(exponent);
    all.push_back({value, text});
  }
  return all;
}

std::vector<Tick> log_ticks(const Scale& scale, int most) {
  const double decades = std::log10(scale.upper) - std::log10(scale.lower);
  const int every = static_cast<int>(std::ceil(decades / most));
  const bool plain = scale.lower > 0.9e-3 && scale.upper < 1.1e5;
  std::vector<Tick> all;
  for (int exponent = magnitude(scale.lower); exponent <= magnitude(scale.upper); ++exponent)
    for (int digit = 1; digit < (decades < 8 ? 10 : 2); ++digit) {
      const double value = digit * std::pow(10.0, exponent);
      if (std::abs(scale.fraction(value) - 0.5) > 0.500001) continue;
      const bool named = digit == 1 ? exponent % every == 0 : (digit == 2 || digit == 5) && 3 * decades <= most + 1;
      const std::string text =
          plain ? fmt::format("{:g}", value) : (digit == 1 ? "" : fmt::format("{}×", digit)) + power_of_ten(exponent);
      all.push_back({value, named ? text : ""});
    }
  return all;
}

} // namespace

double Scale::fraction(double value) const {
  return log ? (std::log(value) - std::log(lower)) / (std::log(upper) - std::log(lower))
             : (value - lower) / (upper - lower);
}

double Scale::at(double fraction) const {
  return log ? std::exp(std::lerp(std::log(lower), std::log(upper), fraction)) : std::lerp(lower, upper, fraction);
}

void fit(Scale& scale, const std::vector<double>& values, double margin) {
  Scale span{{}, INFINITY, -INFINITY, scale.log};
  for (const double value : values) {
    if (!(std::abs(value) < 1e300) || (scale.log && value < 1e-300)) continue;
    span.lower = std::min(span.lower, value);
    span.upper = std::max(span.upper, value);
  }
  if (span.lower > span.upper) span.lower = span.upper = 1;
  // What differs only by rounding is shown as level.
  if (span.upper - span.lower <= 1e-10 * std::abs(span.upper) + 1e-300) {
    const double room = std::abs(span.upper) < 1e-290 ? 1 : std::abs(span.upper) / 10;
    span.lower -= scale.log ? span.lower / 10 : room;
    span.upper += room;
  }
  scale.lower = margin > 0 ? span.at(-margin) : span.lower;
  scale.upper = margin > 0 ? span.at(1 + margin) : span.upper;
}

void Panel::fit(int axis, double margin) {
  std::vector<double> values;
  for (const Series& one : series)
    for (const Xy& point : one.points) values.push_back(point.at(axis));
  plot::fit(axis == 0 ? x : y, values, margin);
}

void set_limits(Panel& panel, int axis, double lower, double upper, std::uint32_t paper) {
  Scale& scale = axis == 0 ? panel.x : panel.y;
  const Scale before = scale;
  scale.lower = lower;
  scale.upper = upper;
  if (!panel.image) return;
  const Image whole = *panel.image;
  const unsigned count = axis == 0 ? whole.width : whole.height;
  for (unsigned to = 0; to < count; ++to) {
    const double fraction = before.fraction(scale.at(axis == 0 ? (to + 0.5) / count : 1 - (to + 0.5) / count));
    const auto from = static_cast<std::size_t>(std::clamp(axis == 0 ? fraction : 1 - fraction, 0.0, 0.999999) * count);
    for (std::size_t k = 0; k < (axis == 0 ? whole.height : whole.width); ++k) {
      const auto place = [&](std::size_t along) {
        return axis == 0 ? k * whole.width + along : along * whole.width + k;
      };
      panel.image->pixels[place(to)] = fraction >= 0 && fraction <= 1 ? whole.pixels[place(from)] : paper;
    }
  }
}

std::vector<Tick> ticks(const Scale& scale, int most) {
  if (scale.names) {
    std::vector<Tick> all;
    for (const std::string& name : *scale.names) all.push_back({static_cast<double>(all.size()), name});
    return all;
  }
  if (scale.log && scale.upper > 8 * scale.lower) return log_ticks(scale, most);
  const int steps = static_cast<int>(std::clamp(scale.upper - scale.lower, 1.0, 100.0));
  std::vector<Tick> all = linear_ticks(scale.lower, scale.upper, scale.whole ? std::min(most, steps) : most);
  std::erase_if(all, [&](const Tick& tick) { return scale.whole && tick.value != std::round(tick.value); });
  return all;
}

} // namespace shoal::plot
