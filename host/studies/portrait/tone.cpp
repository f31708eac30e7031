// Tone mapping. Density sets the depth of colour, on a logarithmic scale between its own quantiles.
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/studies/portrait/tone.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

using Field = std::vector<float>;
using kernel::Canvas;

constexpr double least_lit = 1e-3; // In dots, which a blur divides among pixels.

/// The mean over a square of side 2 `radius` + 1, or over the part of it inside the image.
Field blurred(Field field, int width, int radius) {
  const int height = static_cast<int>(field.size()) / width;
  const auto mean_factor = [&](int i, int count) {
    return 1.0 / (std::min(i + radius, count - 1) - std::max(i - radius, 0) + 1);
  };
  Field rows(field.size());
  for (int y = 0; y < height; ++y) {
    const float* in = &field[std::size_t(y) * width];
    double sum = 0;
    for (int x = -radius; x < width; ++x) {
      if (x + radius < width) sum += in[x + radius];
      if (x > radius) sum -= in[x - radius - 1];
      if (x >= 0) rows[std::size_t(y) * width + x] = static_cast<float>(sum * mean_factor(x, width));
    }
  }
  std::vector<double> sums(width);
  for (int y = -radius; y < height; ++y) {
    const double factor = mean_factor(y, height);
    for (int x = 0; x < width; ++x) {
      if (y + radius < height) sums[x] += rows[std::size_t(y + radius) * width + x];
      if (y > radius) sums[x] -= rows[std::size_t(y - radius - 1) * width + x];
      if (y >= 0) field[std::size_t(y) * width + x] = static_cast<float>(sums[x] * factor);
    }
  }
  return field;
}

/// The balance of tones less its local mean, over its local spread: streaks of equal contrast everywhere.
Field streak_field(const std::vector<std::uint64_t>& canvas, const Field& counts, const Plotting& plotting) {
  constexpr float prior_dots = 8; // They draw the balance of a sparse pixel toward zero.
  constexpr float least_variance = 1e-6F;
  constexpr float most_deviations = 2.2F;
  const auto width = static_cast<int>(plotting.pixels[0]);
  const auto radius = static_cast<int>(std::ceil(2 * plotting.grain));
  Field balance(counts.size());
  for (std::size_t i = 0; i < counts.size(); ++i)
    balance[i] = (2 * static_cast<float>(canvas[Canvas::depth * i + Canvas::second_tone]) - counts[i]) /
                 (counts[i] + prior_dots);
  Field squares = blurred(balance, width, radius);
  for (std::size_t i = 0; i < counts.size(); ++i) {
    balance[i] -= squares[i];
    squares[i] = balance[i] * balance[i];
  }
  squares = blurred(blurred(std::move(squares), width, 2 * radius), width, 2 * radius);
  for (std::size_t i = 0; i < counts.size(); ++i)
    balance[i] = std::clamp(balance[i] / std::sqrt(std::max(squares[i], 0.0F) + least_variance), -most_deviations,
                            most_deviations);
  return balance;
}

/// A sorted sample of the pixels that were drawn on.
Field lit_sample(const Field& values, const Field& counts) {
  constexpr int most_samples = 100'003;
  Field sample;
  for (std::size_t i = 0; i < values.size(); i += 1 + values.size() / most_samples)
    if (counts[i] > least_lit) sample.push_back(values[i]);
  if (sample.empty()) sample.push_back(1);
  std::ranges::sort(sample);
  return sample;
}

double quantile(const Field& sorted, double level) {
  return sorted[static_cast<std::size_t>(level * static_cast<double>(sorted.size() - 1))];
}

/// A member's shade picks its colour. Where several orbits share a pixel, the mean of their shades picks one at random.
plot::Image orbit_image(const std::vector<std::uint64_t>& canvas, const std::vector<std::uint64_t>& counts,
                        const Plotting& plotting, const plot::Theme& theme) {
  constexpr double darkness_step = 0.2;
  constexpr int hues = 6;
  constexpr int darknesses = 3;
  constexpr double least_depth = 0.3;
  constexpr double depth_of_dot = 0.2;
  plot::Image image{plotting.pixels[0], plotting.pixels[1], std::vector(counts.size(), theme.paper)};
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] == 0) continue;
    const std::uint64_t shade = canvas[Canvas::depth * i + Canvas::shades] / counts[i];
    const double darkness = darkness_step * static_cast<double>(shade / hues % darknesses);
    const plot::Rgb full = plot::mix(theme.hues.at(shade % hues), theme.text(), darkness);
    const double depth = std::min(1.0, least_depth + depth_of_dot * static_cast<double>(counts[i]));
    image.pixels[i] = plot::mix(theme.paper, full, depth);
  }
  return image;
}

/// From a pixel's dots to the depth of its colour. The typical pixel is fairly pale, so that the densest have most of
/// the ramp. Where few pixels are lit, as on an attractor or with few members, they must all stand out.
struct ToneCurve {
  double typical;      ///< The logarithm of the median count.
  double middle;       ///< Its depth.
  double below, above; ///< How far the logarithms reach from it.

  ToneCurve(const Field& sample, double coverage) : typical(std::log(quantile(sample, 0.5))) {
    constexpr double sparse_middle = 0.74, full_middle = 0.36;
    constexpr double coverage_gain = 1.6;
    constexpr double palest_level = 0.02, densest_level = 0.9995;
    constexpr double least_below = 3.5, most_below = 7, least_above = 2;
    middle = std::lerp(sparse_middle, full_middle, std::min(1.0, coverage_gain * coverage));
    below = std::clamp(typical - std::log(quantile(sample, palest_level)), least_below, most_below);
    above = std::max(std::log(quantile(sample, densest_level)) - typical, least_above);
  }

  [[nodiscard]] double depth(float count) const {
    constexpr double fading = 0.75; // Of the middle's depth, over the reach below it.
    constexpr double least_depth = 0.12;
    const double excess = std::log(count) - typical;
    if (excess > 0) return middle + (1 - middle) * excess / above;
    return std::max(middle + fading * middle * excess / below, least_depth);
  }
};

/// The shades that the colours span: nearly all that occur.
Range shade_span(const Field& shades, const Field& counts) {
  constexpr double lowest_level = 0.01, highest_level = 0.995;
  constexpr double fewest_shades = 4;
  const Field sample = lit_sample(shades, counts);
  const double lower = quantile(sample, lowest_level);
  return {lower, std::max(quantile(sample, highest_level), lower + fewest_shades)};
}

} // namespace

std::vector<std::uint64_t> densities(const std::vector<std::uint64_t>& canvas) {
  std::vector<std::uint64_t> counts(canvas.size() / Canvas::depth);
  for (std::size_t i = 0; i < counts.size(); ++i)
    counts[i] = canvas[Canvas::depth * i + Canvas::first_tone] + canvas[Canvas::depth * i + Canvas::second_tone];
  return counts;
}

Toned tone(const std::vector<std::uint64_t>& canvas, const Plotting& plotting, const plot::Style& style, bool streaks) {
  constexpr double filling_coverage = 0.25;
  constexpr double grain_for_blur = 1.5;
  constexpr double full_contrast = 0.075;
  constexpr double streak_onset = 3.5; // Pale pixels get fainter streaks.
  constexpr double least_opacity = 0.5;
  constexpr double opacity_of_depth = 0.65;
  constexpr double opacity_of_streak = 1.5;
  const plot::Theme& theme = plot::Theme::of(style);
  const std::vector<std::uint64_t> exact = densities(canvas);
  if (plotting.shade == kernel::Shade::member) return {orbit_image(canvas, exact, plotting, theme), {}};
  Field counts(exact.begin(), exact.end());

  const double coverage = static_cast<double>(std::ranges::count_if(counts, [](float count) { return count > 0; })) /
                          static_cast<double>(counts.size());
  // A map's dots that fill the picture are few to a pixel, and would look like grain.
  if (!streaks && coverage > filling_coverage && plotting.shade == kernel::Shade::none)
    counts = blurred(std::move(counts), static_cast<int>(plotting.pixels[0]),
                     static_cast<int>(plotting.grain / grain_for_blur));
  const ToneCurve curve(lit_sample(counts, counts), coverage);
  // Few members show the flow by their own lines.
  const double contrast = streaks ? full_contrast * std::clamp((curve.typical - 1) / 2, 0.0, 1.0) : 0;
  const Field texture = contrast > 0 ? streak_field(canvas, counts, plotting) : Field(counts.size());

  Field shades(plotting.shade == kernel::Shade::none ? 0 : counts.size());
  for (std::size_t i = 0; i < shades.size(); ++i)
    shades[i] = static_cast<float>(canvas[Canvas::depth * i + Canvas::shades]) / std::max(counts[i], 1.0F);
  const Range span = shade_span(shades, counts);

  plot::Image image{plotting.pixels[0], plotting.pixels[1], std::vector(counts.size(), theme.paper)};
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] < least_lit) continue;
    const double depth = curve.depth(counts[i]);
    const double streak = contrast * texture[i] * std::min(1.0, streak_onset * depth);
    if (shades.empty()) {
      image.pixels[i] = plot::along(theme.density, depth + streak);
    } else {
      const plot::Rgb full = plot::along(theme.values, (shades[i] - span.lower) / span.width());
      const double opacity = least_opacity + opacity_of_depth * depth + opacity_of_streak * streak;
      image.pixels[i] = plot::mix(theme.paper, full, opacity);
    }
  }
  const auto meaning = [&](double shade) {
    return plotting.shades.lower + plotting.shades.width() * shade / Canvas::deepest_shade;
  };
  return {std::move(image), {meaning(span.lower), meaning(span.upper)}};
}

} // namespace shoal
