// From the solver's settings to the numbers that the step loop reads.
#include <shoal/host/base/error.hpp>
#include <shoal/host/ensemble/planning/stepping.hpp>

#include <cmath>

namespace shoal {
namespace {

/// A controller may stretch a step by this factor to reach a time.
constexpr double greatest_stretch = 1.01;
/// The least relative swing that counts as an oscillation. It is well above rounding, so that the last swings counted
/// still have accurate times.
constexpr double least_swing = 1e-10, least_swing_in_single = 3e-5;
/// Extremes that differ by less, relatively, count as equal.
constexpr double peak_tie = 1e-7, peak_tie_in_single = 1e-6;
/// A last step that differs from the others by less of the span is taken as one of them.
constexpr double span_rounding = 1e-15;

/// A smaller swing may be the method's error.
double least_swing_at(double tolerance) {
  constexpr double errors = 30, at_most = 0.01;
  return std::min(errors * tolerance, at_most);
}

template <class Real>
kernel::Settings<Real> kernel_settings(const SolverSettings& settings, double last_step,
                                       const std::vector<double>& uniforms) {
  const bool single = settings.precision == Precision::float32;
  kernel::Settings<Real> made{};
  const auto set = [](Real& field, double value) { field = static_cast<Real>(value); };
  set(made.start, settings.time.start);
  set(made.direction, settings.direction());
  set(made.span, settings.span());
  set(made.step, settings.dt);
  set(made.last_step, last_step);
  set(made.longest_step, std::min(settings.max_dt / greatest_stretch, 2 * settings.span()));
  set(made.after, settings.elapsed(settings.after));
  set(made.rtol, settings.rtol);
  set(made.atol, settings.atol);
  set(made.first_fraction, std::pow(settings.rtol, 1.0 / (settings.method->order + 1)));
  set(made.least_swing, std::max(single ? least_swing_in_single : least_swing, least_swing_at(settings.rtol)));
  set(made.swing_floor, least_swing_at(settings.atol));
  set(made.tie, single ? peak_tie_in_single : peak_tie);
  set(made.step_limit, static_cast<double>(settings.stiff_after > 0 ? settings.stiff_after : settings.max_steps));
  made.levels = settings.halvings.value_or(0);
  if (settings.halvings) set(made.blocks, std::ldexp(settings.steps_of(settings.dt), -made.levels));
  made.order = settings.taylor_order();
  if (uniforms.size() > kernel::max_uniforms) throw Error("the functor has more uniform constants than a kernel takes");
  for (std::size_t i = 0; i < uniforms.size(); ++i) set(made.uniform[i], uniforms[i]);
  return made;
}

} // namespace

void set_stepping(kernel::Job& job, const SolverSettings& settings, const std::vector<double>& uniforms) {
  job.end = settings.time.end;

  double last_step = settings.dt;
  bool cut_short = false;
  if (!settings.method->adaptive) {
    const double steps = settings.steps_of(settings.dt);
    cut_short = static_cast<double>(settings.max_steps) < steps;
    job.steps = cut_short ? settings.max_steps : static_cast<std::uint64_t>(steps);
    const double rest = settings.span() - (steps - 1) * settings.dt;
    if (!cut_short && std::abs(rest - settings.dt) > span_rounding * settings.span()) last_step = rest;
  }
  job.end_status = cut_short ? kernel::max_steps : kernel::ok;

  job.wide = kernel_settings<double>(settings, last_step, uniforms);
  job.narrow = kernel_settings<float>(settings, last_step, uniforms);
  if (cut_short) {
    job.wide.span = static_cast<double>(job.steps) * settings.dt;
    job.narrow.span = static_cast<float>(job.wide.span);
  }
}

} // namespace shoal
