// Solves a spread of members again, and tries out its advice before it gives it.
#include <shoal/host/ensemble/checking/accuracy.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/codegen/jacobian.hpp>
#include <shoal/host/ensemble/checking/comparison.hpp>
#include <shoal/host/ensemble/checking/noisy_accuracy.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// Of all ratios, the golden one is furthest from simple fractions.
constexpr double step_fraction = 0.38196601125010515;
constexpr double most_trial_work = 2e9; // Operations of one member.

/// The nearest of 1, 2 and 5 times a power of ten that is no larger.
double round_step(double step) {
  const double unit = std::pow(10.0, std::floor(std::log10(step)));
  const double digit = step / unit;
  if (digit >= 4.999) return tidy(5 * unit);
  return tidy(digit >= 1.999 ? 2 * unit : unit);
}

/// Solves the same few members with any settings.
class Checker {
public:
  Checker(const Model& model, const Plan& plan, std::vector<std::uint64_t> picks, Backend& backend,
          const Monitor& monitor)
      : model_(model), plan_(plan), design_(plan.design), backend_(backend), monitor_(monitor) {
    design_.picks = std::move(picks);
  }

  [[nodiscard]] std::optional<Accuracy> check(const SolverSettings& settings) const {
    const Plan plan(model_, settings, design_);
    const Results coarse = collect(plan, backend_, monitor_);
    const Results fine = collect(Plan(model_, finer_than(settings), design_), backend_, monitor_);
    std::optional<Accuracy> accuracy = difference_between(model_, plan, coarse, fine, backend_, monitor_);
    if (!accuracy) return accuracy;
    // Richardson: the finer solution still has a part of the error.
    if (!settings.method->adaptive) accuracy->error /= 1 - std::pow(step_fraction, settings.method->order);
    accuracy->member = design_.picks[accuracy->member];
    return accuracy;
  }

  /// Infinite if a member fails.
  [[nodiscard]] double error_with(const SolverSettings& settings) const {
    const std::optional<Accuracy> accuracy = check(settings);
    return accuracy ? accuracy->error : INFINITY;
  }

  [[nodiscard]] bool is_affordable(const SolverSettings& settings) const {
    return settings.method->adaptive ||
           settings.steps_of(settings.dt) * static_cast<double>(plan_.functor.work) < most_trial_work;
  }

private:
  const Model& model_;
  const Plan& plan_;
  Design design_;
  Backend& backend_;
  Monitor monitor_;
};

SolverSettings with_stiff_method(SolverSettings settings) {
  settings.method = &method_for(MethodRole::stiff);
  settings.stiff_after = 0;
  settings.dt = 0;
  settings.rtol = 1e-8;
  settings.atol = 1e-10;
  settings.scales_atol = true;
  settings.max_steps = 100'000;
  return settings;
}

/// In the order in which to try them.
std::vector<Remedy> remedies(const SolverSettings& settings, double error) {
  std::vector<Remedy> all;
  SolverSettings wide = settings;
  wide.precision = Precision::float64;
  const std::string doubled = settings.precision == Precision::float32 ? option_name("--precision double") : "";
  if (!doubled.empty()) all.push_back({wide, doubled});
  const double gain = 30 * std::min(error, 1.0) / large_error;
  all.push_back(refinement(settings, gain));
  if (settings.method->adaptive) {
    // A state that falls far below its size and comes back needs a purely relative tolerance.
    SolverSettings relative = settings;
    relative.atol = least_atol(settings.precision);
    all.push_back({relative, option_name("--atol 0")});
  }
  all.push_back(refinement(wide, gain * gain));
  if (!doubled.empty()) all.back().options = doubled + " " + all.back().options;
  return all;
}

std::string advice(const Checker& worst, const Plan& plan, Accuracy& accuracy) {
  const SolverSettings& settings = plan.settings;
  const bool fails = std::isinf(accuracy.error);
  std::optional<Remedy> best;
  double least = fails ? 1 : accuracy.error / 10;
  for (const Remedy& remedy : remedies(settings, accuracy.error)) {
    if (!worst.is_affordable(remedy.settings) && best) break;
    const double error = worst.is_affordable(remedy.settings) ? worst.error_with(remedy.settings) : 0;
    if (error < least) std::tie(best, least) = std::pair(remedy, error);
    if (least <= large_error && best) break;
  }
  const bool stiff = !best && fails && !settings.method->implicit && plan.state_names.size() <= most_dense_states &&
                     worst.error_with(with_stiff_method(settings)) < large_error;
  if (stiff) return "; the model is stiff, so try " + method_option(MethodRole::stiff);
  if (!best && fails) return "; it may lie on the edge between two outcomes";
  if (!best)
    return ", which finer steps do not mend. If the model is chaotic, no setting makes a long trajectory exact, "
           "though its statistics may hold";
  if (best->settings.dt != settings.dt) accuracy.suggested_step = best->settings.dt;
  const bool rounding = best->options == option_name("--precision double");
  return (rounding ? ", mostly from rounding; try " : "; try ") + best->options;
}

} // namespace

std::vector<std::uint64_t> spread_of(const Plan& plan, std::uint64_t fewest) {
  const std::uint64_t members = plan.design.members;
  const std::uint64_t by_memory = std::max<std::uint64_t>(2, (std::uint64_t{1} << 21) / plan.width());
  const std::uint64_t count = std::min({members, by_memory, std::clamp<std::uint64_t>(members / 512, fewest, 128)});
  std::vector<std::uint64_t> picks;
  for (std::uint64_t i = 0; i < count; ++i)
    picks.push_back(i * (members / count) + i * (members % count) / count +
                    kernel::random_bits(1, i) % (members / count));
  picks.front() = 0;
  picks.back() = members - 1;
  return picks;
}

SolverSettings finer_than(const SolverSettings& settings) {
  SolverSettings finer = settings;
  finer.precision = Precision::float64;
  finer.dt = std::min(finer.dt, finer.span()) * (settings.halvings ? 0.25 : step_fraction);
  if (finer.halvings) *finer.halvings += 2; // The same Brownian paths.
  finer.rtol = std::max(finer.rtol / 64, 1e-15);
  finer.atol /= 4096;
  // What error control cannot see, it misses at any tolerance.
  finer.max_dt = std::min(finer.max_dt, finer.span() / 37) * step_fraction;
  finer.max_steps = std::min(finer.max_steps, UINT64_MAX / 8) * 4 + 400;
  finer.stiff_after *= 4;
  return finer;
}

SolverSettings shortened(SolverSettings settings, double fraction) {
  // Maps and Brownian paths take whole steps.
  if ((settings.method->order == 0 || settings.halvings) && settings.span() > 0) {
    const double steps = settings.steps_of(settings.dt);
    fraction = std::ceil(fraction * steps) / steps;
    if (settings.halvings) settings.halvings = 0;
  }
  const double start = settings.time.start;
  settings.after = std::lerp(start, settings.after, fraction);
  settings.time.end = std::lerp(start, settings.time.end, fraction);
  if (!settings.save_times.empty()) settings.save_times = {start};
  return settings;
}

Remedy refinement(const SolverSettings& settings, double gain) {
  Remedy remedy{settings, {}};
  SolverSettings& better = remedy.settings;
  if (!settings.method->adaptive) {
    const double shrink = std::min(std::pow(gain, -1.0 / settings.method->order), 0.5);
    better.dt = round_step(std::min(settings.dt, settings.span()) * shrink);
    better.max_steps = static_cast<std::uint64_t>(std::min(better.steps_of(better.dt), 1e13));
    remedy.options = option_name(fmt::format("--dt {}", better.dt));
    return remedy;
  }
  better.rtol = std::max(tidy(std::pow(10.0, std::floor(std::log10(settings.rtol / std::max(gain, 100.0))))),
                         least_rtol(settings.precision));
  better.atol = std::max(tidy(settings.atol * better.rtol / settings.rtol), least_atol(settings.precision));
  remedy.options = option_name(fmt::format("--rtol {:.0e}", better.rtol));
  if (!settings.scales_atol) remedy.options += " " + option_name(fmt::format("--atol {:.0e}", better.atol));
  return remedy;
}

std::optional<Accuracy> check_accuracy(const Model& model, const Plan& plan, Backend& backend, const Monitor& monitor) {
  if (plan.is_map || plan.settings.span() == 0) return std::nullopt;
  Backend& solver = backend.for_few_members();
  if (plan.settings.halvings) return check_statistics(model, plan, solver, monitor.silent());
  std::optional<Accuracy> accuracy =
      Checker(model, plan, spread_of(plan), solver, monitor.silent()).check(plan.settings);
  if (!accuracy || accuracy->error <= large_error) return accuracy;

  const std::string whose = plan.design.derivatives.tangents > 0 ? "" : fmt::format(" of member {}", accuracy->member);
  accuracy->warning =
      std::isinf(accuracy->error)
          ? fmt::format("member {} ends with another status when it is solved more finely",
                        plan.design.number_of(accuracy->member))
          : fmt::format("{}{} has an estimated relative error of {:.1e}", accuracy->output, whose, accuracy->error);
  accuracy->warning += advice(Checker(model, plan, {accuracy->member}, solver, monitor.silent()), plan, *accuracy);
  return accuracy;
}

} // namespace shoal
