// The pilot finds how many steps accuracy asks of one method at one tolerance, and how many stability asks. The others'
// follow from their orders and their regions of stability.
#include <shoal/host/ensemble/planning/automatic.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>
#include <shoal/kernels/math/designs.hpp>

#include <map>

namespace shoal {
namespace {

constexpr double pilot_rtol = 1e-5;
constexpr std::size_t pilot_members = 3;
/// The operations that a pilot may spend, within these bounds on its steps.
constexpr double pilot_work = 4e6, least_pilot_steps = 120, most_pilot_steps = 600;
/// No state's scale starts below this fraction of the largest, or ends below that fraction of its start.
constexpr double least_first_scale = 1e-2, least_last_scale = 1e-9;
/// Of the finite differences, as a fraction of the scale.
constexpr double difference_step = 1e-7;
/// Stability holds back a step of the pilot that is longer than this over the fastest rate.
constexpr double held_step = 2.2;
/// Accuracy alone would ask for this fraction of such steps.
constexpr double held_fraction = 0.1;
/// The weight of the newest steps in the running fraction of those that are held back.
constexpr double newest_weight = 0.2;
/// A member counts as stiff after so many steps, and so many times those that were forecast.
constexpr double least_stiff_steps = 5000, stiff_excess = 30;

/// The model with the inputs of the plan's member at this position.
Model with_inputs(Model model, const Plan& plan, std::uint64_t position) {
  using namespace kernel;
  static const std::map<std::string_view, double (*)(const Job&, const Axis&, u64)> sources = {
      {"grid", grid},
      {"log_grid", log_grid},
      {"list", list},
      {"along_strips", along_strips},
      {"across_strips", across_strips},
      {"sobol", sobol},
      {"pseudorandom", pseudorandom},
      {"latin_hypercube", latin_hypercube},
      {"saltelli", saltelli},
      {"morris", morris}};
  static const std::map<std::string_view, double (*)(const Axis&, double)> distributions = {{"uniform", uniform},
                                                                                            {"loguniform", loguniform},
                                                                                            {"normal", normal},
                                                                                            {"lognormal", lognormal},
                                                                                            {"triangular", triangular}};
  const Design& design = plan.design;
  Job job = plan.job;
  job.data = design.data.bytes().data();
  job.first = position;
  std::vector<double> values(design.inputs.size());
  plan.load_table(position, 1, values.data());
  for (std::size_t j = 0; j < values.size(); ++j) {
    const KernelInput& input = design.inputs[j];
    if (!input.source.empty()) values[j] = sources.at(input.source)(job, design.axes[j], job.member(0));
    if (!input.distribution.empty()) values[j] = distributions.at(input.distribution)(design.axes[j], values[j]);
    model.set(input.variable, values[j]);
  }
  return model;
}

/// The size of the Jacobian's largest eigenvalue, by power iteration from the direction `v`, which it improves.
double fastest_rate(const Flow& flow, double t, const Point& x, const Point& scale, Point& v) {
  const Point here = flow.rates(t, x);
  double product = 1;
  for (int round = 0; round < 2; ++round) {
    Point beside = x;
    for (std::size_t i = 0; i < x.size(); ++i) beside[i] += difference_step * scale[i] * v[i];
    Point change = flow.rates(t, beside);
    double size = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      change[i] = (change[i] - here[i]) / (difference_step * scale[i]);
      size = std::fmax(size, std::abs(change[i]));
    }
    if (!std::isnormal(size)) return 0;
    for (std::size_t i = 0; i < x.size(); ++i) v[i] = std::isfinite(change[i]) ? change[i] / size : 0;
    product *= size;
  }
  return std::sqrt(product);
}

struct Needs {
  double accuracy = 0;  ///< Steps of the pilot's method.
  double stability = 0; ///< The integral of the fastest rate.
};

Needs needs_of(const Model& model, const SolverSettings& settings) {
  const Flow flow(model);
  Point start;
  Point direction;
  double largest = 0;
  for (const State& state : model.states) {
    largest = std::fmax(largest, std::abs(start.emplace_back(model.value(*state.initial))));
    direction.push_back(2 * kernel::unit_interval(kernel::random_bits(4, start.size())) - 1);
  }
  PilotOptions pilot_options{
      Point(start.size(), largest > 0 ? largest : 1),
      static_cast<std::size_t>(std::clamp(pilot_work / flow.work(), least_pilot_steps, most_pilot_steps)),
      pilot_rtol,
      settings.time.start,
      settings.span(),
      settings.direction(),
      settings.max_dt,
      true,
      true};
  for (std::size_t i = 0; i < start.size(); ++i)
    pilot_options.scale[i] = std::max(std::abs(start[i]), least_first_scale * pilot_options.scale[i]);
  const Orbit orbit = flow.follow(start, pilot_options);
  Point scale;
  for (const Range& range : orbit.extent())
    scale.push_back(std::max({-range.lower, range.upper, least_last_scale * pilot_options.scale[scale.size()]}));

  // The orbit has two points for each step. The first ten only grow from a tiny start.
  constexpr std::size_t stride = 8;
  Needs needs;
  double rate = 0;
  double lately = 0; // The fraction of the last steps that stability has held back.
  for (std::size_t k = 0; k + 1 < orbit.times.size(); k += stride) {
    const std::size_t next = std::min(k + stride, orbit.times.size() - 1);
    const double steps = static_cast<double>(next - k) / 2;
    const double time = std::abs(orbit.times[next] - orbit.times[k]);
    rate = fastest_rate(flow, orbit.times[next], orbit.points[next], scale, direction);
    const bool held = rate * time > held_step * steps;
    lately = std::lerp(lately, held ? 1.0 : 0.0, newest_weight);
    needs.accuracy += held || k < 2 * stride ? held_fraction * steps : steps;
    needs.stability += rate * time;
  }
  const double covered = std::abs(orbit.times.back() - settings.time.start);
  if (orbit.end == Orbit::End::escapes || orbit.end == Orbit::End::stops || !(covered > 0)) return needs;
  needs.stability += rate * (settings.span() - covered);
  if (orbit.end == Orbit::End::rests) return needs;
  // What is left of a stiff orbit is mostly slow, and takes a like number of steps for each factor in time.
  needs.accuracy *= lately > 0.5 ? 1 + std::log(settings.span() / covered) / 2 : settings.span() / covered;
  return needs;
}

double steps_for(const SolverSettings& settings, const Needs& needs) {
  const Method::Forecast& forecast = settings.method->forecast.value();
  const double order = settings.taylor_order();
  const double for_tolerance = settings.method->expands ? std::pow(settings.rtol, -1 / (order - 1))
                                                        : std::pow(pilot_rtol / settings.rtol, forecast.exponent);
  const double stable_step = forecast.stable_step + forecast.stable_step_per_order * order;
  return forecast.least + std::max(forecast.accuracy * needs.accuracy * for_tolerance, needs.stability / stable_step);
}

} // namespace

SolverSettings with_best_method(const Model& model, SolverSettings settings, const Design& design) {
  settings.automatic = true;
  settings.method = &method_for(MethodRole::adaptive);
  const Plan first(model, settings, design);
  std::vector<Needs> sample;
  for (std::uint64_t k = 0, count = std::min<std::uint64_t>(pilot_members, first.members()); k < count; ++k) {
    const std::uint64_t each = first.members() / count;
    sample.push_back(needs_of(with_inputs(model, first, k * each + kernel::random_bits(2, k) % each), settings));
  }

  SolverSettings best = settings;
  double least_work = INFINITY;
  double most_steps = 0;
  bool has_stiff_method = false;
  for (const Method& method : methods()) {
    if (!method.forecast) continue;
    settings.method = &method;
    std::optional<Plan> plan;
    try {
      plan.emplace(model, settings, design);
    } catch (const InputError&) {
      continue; // The model is too large for it.
    }
    // A series ends its steps at kinks, which the pilot has not counted.
    const bool adds_switches = method.expands && plan->functor.has_events != first.functor.has_events;
    if (plan->functor.method != &method || adds_switches) continue;
    has_stiff_method = has_stiff_method || method.implicit;
    const auto [once, each, squared] = plan->functor.cost;
    const double order = settings.taylor_order();
    const double step_cost = once + order * (each + order * squared);
    std::vector<double> steps;
    double work = 0;
    for (const Needs& needs : sample) {
      steps.push_back(steps_for(settings, needs));
      work += steps.back() * step_cost;
    }
    if (!(work < least_work)) continue;
    best = settings;
    least_work = work;
    most_steps = std::ranges::max(steps);
  }
  // What a member has drawn cannot be taken back.
  const double limit = least_stiff_steps + stiff_excess * most_steps + 2 * settings.span() / settings.max_dt;
  if (has_stiff_method && !best.method->implicit && !design.plotting)
    best.stiff_after = static_cast<std::uint64_t>(std::min(limit, static_cast<double>(best.max_steps)));
  return best;
}

} // namespace shoal
