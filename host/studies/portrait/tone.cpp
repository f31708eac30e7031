// Tone mapping. Density sets the depth of colour, on a logarithmic scale between its own quantiles.
#include <shoal/host/plot/colour.hpp>
#include <shoal/host/studies/portrait/tone.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

using Field = std::vector<float>;
using kernel::Canvas;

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
  const auto width = static_cast<int>(plotting.pixels[0]);
  const auto radius = static_cast<int>(std::ceil(2 * plotting.grain));
  Field balance(counts.size());
  for (std::size_t i = 0; i < counts.size(); ++i)
    balance[i] =
        (2 * static_cast<float>(canvas[Canvas::depth * i + Canvas::second_tone]) - counts[i]) / (counts[i] + 8);
  Field squares = blurred(balance, width, radius);
  for (std::size_t i = 0; i < counts.size(); ++i) {
    balance[i] -= squares[i];
    squares[i] = balance[i] * balance[i];
  }
  squares = blurred(blurred(std::move(squares), width, 2 * radius), width, 2 * radius);
  for (std::size_t i = 0; i < counts.size(); ++i)
    balance[i] = std::clamp(balance[i] / std::sqrt(std::max(squares[i], 0.0F) + 1e-6F), -2.2F, 2.2F);
  return balance;
}

/// A sorted sample of the pixels that were drawn on.
Field lit_sample(const Field& values, const Field& counts) {
  Field sample;
  for (std::size_t i = 0; i < values.size(); i += 1 + values.size() / 100'003)
    if (counts[i] > 1e-3) sample.push_back(values[i]);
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
  plot::Image image{plotting.pixels[0], plotting.pixels[1], std::vector(counts.size(), theme.paper)};
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] == 0) continue;
    const std::uint64_t shade = canvas[Canvas::depth * i + Canvas::shades] / counts[i];
    const plot::Rgb full = plot::mix(theme.hues.at(shade % 6), theme.text(), 0.2 * static_cast<double>(shade / 6 % 3));
    image.pixels[i] = plot::mix(theme.paper, full, std::min(1.0, 0.3 + 0.2 * static_cast<double>(counts[i])));
  }
  return image;
}

} // namespace

std::vector<std::uint64_t> densities(const std::vector<std::uint64_t>& canvas) {
  std::vector<std::uint64_t> counts(canvas.size() / Canvas::depth);
  for (std::size_t i = 0; i < counts.size(); ++i)
    counts[i] = canvas[Canvas::depth * i + Canvas::first_tone] + canvas[Canvas::depth * i + Canvas::second_tone];
  return counts;
}

Toned tone(const std::vector<std::uint64_t>& canvas, const Plotting& plotting, const plot::Style& style, bool streaks) {
  const plot::Theme& theme = plot::Theme::of(style);
  const std::vector<std::uint64_t> exact = densities(canvas);
  if (plotting.shade == kernel::Shade::member) return {orbit_image(canvas, exact, plotting, theme), {}};
  Field counts(exact.begin(), exact.end());

  // The typical pixel is fairly pale, so that the densest have most of the ramp. Where few pixels are lit, as
  // on an attractor or with few members, they must all stand out.
  const double coverage = static_cast<double>(std::ranges::count_if(counts, [](float count) { return count > 0; })) /
                          static_cast<double>(counts.size());
  // A map's dots that fill the picture are few to a pixel, and would look like grain.
  if (!streaks && coverage > 0.25 && plotting.shade == kernel::Shade::none)
    counts = blurred(std::move(counts), static_cast<int>(plotting.pixels[0]), static_cast<int>(plotting.grain / 1.5));
  const Field sample = lit_sample(counts, counts);
  const double middle = std::lerp(0.74, 0.36, std::min(1.0, 1.6 * coverage));
  const double typical = std::log(quantile(sample, 0.5));
  const double below = std::clamp(typical - std::log(quantile(sample, 0.02)), 3.5, 7.0);
  const double above = std::max(std::log(quantile(sample, 0.9995)) - typical, 2.0);
  // Few members show the flow by their own lines.
  const double contrast = streaks ? 0.075 * std::clamp((typical - 1) / 2, 0.0, 1.0) : 0;
  const Field texture = contrast > 0 ? streak_field(canvas, counts, plotting) : Field(counts.size());

  Field shades(plotting.shade == kernel::Shade::none ? 0 : counts.size());
  for (std::size_t i = 0; i < shades.size(); ++i)
    shades[i] = static_cast<float>(canvas[Canvas::depth * i + Canvas::shades]) / std::max(counts[i], 1.0F);
  const Field shade_sample = lit_sample(shades, counts);
  const Range span{quantile(shade_sample, 0.01),
                   std::max(quantile(shade_sample, 0.995), quantile(shade_sample, 0.01) + 4)};

  plot::Image image{plotting.pixels[0], plotting.pixels[1], std::vector(counts.size(), theme.paper)};
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] < 1e-3) continue;
    const double excess = std::log(counts[i]) - typical;
    const double depth =
        excess > 0 ? middle + (1 - middle) * excess / above : std::max(middle + 0.75 * middle * excess / below, 0.12);
    const double streak = contrast * texture[i] * std::min(1.0, 3.5 * depth);
    if (shades.empty()) image.pixels[i] = plot::along(theme.density, depth + streak);
    else
      image.pixels[i] = plot::mix(theme.paper, plot::along(theme.values, (shades[i] - span.lower) / span.width()),
                                  0.5 + 0.65 * depth + 1.5 * streak);
  }
  const auto meaning = [&](double shade) {
    return plotting.shades.lower + plotting.shades.width() * shade / Canvas::deepest_shade;
  };
  return {std::move(image), {meaning(span.lower), meaning(span.upper)}};
}

} // namespace shoal
