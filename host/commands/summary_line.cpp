// The line that sums up an ensemble.
#include <shoal/host/base/text.hpp>
#include <shoal/host/commands/shared_fields.hpp>

#include <fmt/format.h>

namespace shoal::commands {
namespace {

/// A shorter compile goes unmentioned.
constexpr double notable_compile_seconds = 0.1;

std::string solver_text(const Outcome& outcome) {
  const Plan& plan = *outcome.plan;
  if (plan.is_map) return counted(plan.job.steps, "step");
  const SolverSettings& settings = plan.settings;
  std::string text = settings.automatic ? "auto chose " : "";
  if (settings.method->adaptive) text += fmt::format("{} with rtol {}", settings.method->name, settings.rtol);
  else text += fmt::format("{} with step {:.6g}", settings.method->name, settings.dt);
  const Tally& tally = outcome.tally;
  if (tally.turned_stiff == 0) return text;
  const bool saw_all = outcome.ranks <= 1 && tally.resumed == 0;
  return fmt::format("{} ({} for {})", text, method_for(MethodRole::stiff).name,
                     saw_all ? counted(tally.turned_stiff, "stiff member") : "some");
}

std::string statuses_text(const Tally& tally) {
  std::vector<std::string> parts;
  for (int status = kernel::ok; status <= kernel::max_steps; ++status)
    if (const std::uint64_t count = tally.statuses.at(status))
      parts.push_back(fmt::format("{} {}", fmt::group_digits(count), status_name(status)));
  return fmt::format("{}", fmt::join(parts, ", "));
}

} // namespace

std::string duration_text(double seconds) {
  constexpr double minute = 60, hour = 60 * minute, day = 24 * hour;
  // Two digits would print 99.7 as 1e+02.
  if (seconds < 0.1) return fmt::format("{:.2g} ms", std::min(seconds * 1000, 99.0));
  if (seconds < 2 * minute) return fmt::format("{:.3g} s", seconds);
  if (seconds < 2 * hour)
    return fmt::format("{:.0f} min {:.0f} s", std::floor(seconds / minute), std::floor(std::fmod(seconds, minute)));
  if (seconds < 2 * day) return fmt::format("{:.1f} h", seconds / hour);
  return fmt::format("{:.0f} days", seconds / day);
}

std::string summary_line(const Outcome& outcome) {
  const Plan& plan = *outcome.plan;
  const Tally& tally = outcome.tally;
  std::string text = counted(tally.members, "member") + " on ";
  if (outcome.ranks > 0) text += fmt::format("{} ranks, the first with ", outcome.ranks);
  text += fmt::format("{} in {}", outcome.device, duration_text(tally.seconds));
  if (tally.compile_seconds > notable_compile_seconds)
    text += " after compiling for " + duration_text(tally.compile_seconds);
  text += fmt::format(", {}, {}: {}", solver_text(outcome), precision_name(plan.settings), statuses_text(tally));
  for (std::size_t i = 0; i < tally.undefined.size(); ++i)
    if (tally.undefined[i] > 0)
      text += fmt::format("; {} undefined (nan) for {}", plan.measure_names[i], fmt::group_digits(tally.undefined[i]));
  if (tally.resumed > 0) text += fmt::format("; {} from the checkpoint", fmt::group_digits(tally.resumed));
  return text;
}

std::string accuracy_text(const Outcome& outcome) {
  return outcome.accuracy ? fmt::format("; estimated error {:.1e}", outcome.accuracy->error) : "";
}

} // namespace shoal::commands
