// Tries ever finer settings until one mends the picture.
#include <shoal/host/studies/scene/picture_check.hpp>

#include <fmt/format.h>

namespace shoal {

Accuracy check_picture(const SolverSettings& settings, std::size_t members, const PictureError& error_with,
                       double limit, const std::string& finding, const std::string& otherwise) {
  Accuracy accuracy{members, error_with(settings), "the picture", 0, {}, {}};
  if (!(accuracy.error > limit)) return accuracy;
  std::string advice = otherwise;
  double least = accuracy.error / 3;
  for (const double gain : {30.0, 1e3, 1e5}) {
    const Remedy remedy = refinement(settings, gain);
    if (remedy.settings.dt < settings.dt / 2000) break;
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

} // namespace shoal
