// Tries ever finer settings until one mends the picture.
#include <shoal/host/studies/scene/picture_check.hpp>

#include <shoal/host/ensemble/checking/precision.hpp>

#include <fmt/format.h>

namespace shoal {

Accuracy check_picture(SolverSettings settings, std::size_t members, const PictureError& error_with, double limit,
                       const std::string& finding, const std::string& otherwise) {
  constexpr int worthwhile_gain = 3;
  constexpr int most_step_divisor = 2000;
  // `auto` has found rounding harmless, and would leave single precision for the tolerances that are advised here.
  if (settings.auto_precision) settings.precision = Precision::float64;
  Accuracy accuracy{members, error_with(settings), "the picture", 0, {}, {}};
  if (!(accuracy.error > limit)) return accuracy;
  std::string advice = otherwise;
  double least = accuracy.error / worthwhile_gain;
  for (const double gain : {30.0, 1e3, 1e5}) {
    const Remedy remedy = refinement(settings, gain);
    if (remedy.settings.dt < settings.dt / most_step_divisor) break;
    const double error = error_with(remedy.settings);
    if (!(error < least)) continue;
    least = error;
    advice = "try " + remedy.options;
    if (!settings.method->adaptive) accuracy.suggested_step = remedy.settings.dt;
    if (error <= limit) break;
  }
  accuracy.warning = fmt::format(fmt::runtime(finding), fmt::format("{:.0f}%", 100 * accuracy.error)) + "; " + advice;
  return accuracy;
}

bool single_resolves_pixels(const std::array<Range, 2>& ranges, std::array<unsigned, 2> pixels) {
  constexpr double numbers_a_pixel = 64;
  return single_resolves(ranges[0], numbers_a_pixel * pixels[0]) &&
         single_resolves(ranges[1], numbers_a_pixel * pixels[1]);
}

} // namespace shoal
