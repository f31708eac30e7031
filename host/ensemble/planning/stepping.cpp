// From the solver's settings to the numbers that the step loop reads.
#include <shoal/host/base/error.hpp>
#include <shoal/host/ensemble/planning/stepping.hpp>

#include <cmath>

namespace shoal {
namespace {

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
  // A step may be stretched by a hundredth.
  set(made.longest_step, std::min(settings.max_dt / 1.01, 2 * settings.span()));
  set(made.after, settings.elapsed(settings.after));
  set(made.rtol, settings.rtol);
  set(made.atol, settings.atol);
  set(made.first_fraction, std::pow(settings.rtol, 1.0 / (settings.method->order + 1)));
  // Well above rounding, so that the last swings counted still have accurate times.
  set(made.least_swing, std::max(single ? 3e-5 : 1e-10, std::min(30 * settings.rtol, 0.01)));
  set(made.swing_floor, std::min(30 * settings.atol, 0.01));
  set(made.tie, single ? 1e-6 : 1e-7);
  set(made.step_limit, static_cast<double>(settings.stiff_after > 0 ? settings.stiff_after : settings.max_steps));
  made.levels = settings.halvings.value_or(0);
  if (settings.halvings) set(made.blocks, std::ldexp(settings.steps_of(settings.dt), -made.levels));
  made.order = settings.method->expands() ? settings.taylor_order() : 0;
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
    if (!cut_short && std::abs(rest - settings.dt) > 1e-15 * settings.span()) last_step = rest;
  }
  job.end_status = cut_short ? kernel::max_steps : kernel::ok;

  job.wide = kernel_settings<double>(settings, last_step, uniforms);
  job.narrow = kernel_settings<float>(settings, last_step, uniforms);
  if (cut_short) job.narrow.span = static_cast<float>(job.wide.span = static_cast<double>(job.steps) * settings.dt);
}

} // namespace shoal
