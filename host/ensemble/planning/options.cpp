// Fills in and checks the solver's options.
#include <shoal/host/ensemble/planning/options.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/model/noise.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>

namespace shoal {
namespace {

constexpr double most_steps = 0x1p45; // What the kernels' counters hold in either precision.
constexpr double most_saved_values = 1 << 24;

void require_positive(std::string_view name, double value, const Place& place = {}) {
  if (!(value > 0) || !std::isfinite(value))
    place.fail(fmt::format("{} must be a positive number, not {}", name, value));
}

void require_whole(std::string_view name, double value, const Place& place = {}) {
  if (value != std::floor(value)) place.fail(fmt::format("a map moves in whole steps, but {} is {}", name, value));
}

const Method& method_for_noise(const Model& model, const std::string& name, const Place& place) {
  const NoiseKind kind = kind_of_noise(model);
  const Method& best = method_for(kind);
  const Method* asked = method_named(name);
  if (name.empty() || (asked && asked->chooses)) return best;
  const bool takes_noise = asked && asked->noise;
  if (takes_noise && kind <= asked->noise->most_general) return *asked;
  const std::string why = takes_noise ? fmt::format("{} {}", name, asked->noise->refusal)
                                      : quote(name) + " is no method for equations with noise";
  const Method& general = method_for(NoiseKind::general);
  const std::string or_general = &best == &general ? "" : fmt::format(" or {}", general.name);
  (place.source ? place : model.states[model.diffusion[0].state].place)
      .fail(fmt::format("{}; take {}{}", why, best.name, or_general));
}

/// A Brownian path is laid on equal steps.
void settle_noisy_step(SolverSettings& settings, double steps) {
  if (settings.direction() < 0) throw InputError("equations with noise cannot run backward");
  if (const double most = settings.precision == Precision::float32 ? 0x1p21 : 0x1p28; steps > most)
    throw InputError(fmt::format("with noise a run takes at most {} steps in this precision, not {:.3g}", most, steps));
  if (steps > 0 && std::abs(steps * settings.dt - settings.span()) > 1e-12 * settings.span())
    settings.dt = settings.span() / steps;
  settings.halvings = std::min(std::countr_zero(static_cast<std::uint64_t>(steps)), 10);
}

const Method& choose_method(const Model& model, const RunOptions& options) {
  const std::string& name = options.method.empty() ? model.method : options.method;
  const Place place = options.method.empty() ? model.method_place : Place{};
  if (model.is_map() && !name.empty())
    (place.source ? place : model.states[0].place)
        .fail(fmt::format("this model is a map, which is iterated: the method {} is for flows", quote(name)));
  if (!model.diffusion.empty()) return method_for_noise(model, name, place);
  if (name.empty()) return model.is_map() ? map_iteration() : method_for(MethodRole::usual);
  if (const Method* method = method_named(name)) return *method;
  std::vector<std::string> names;
  for (const Method& method : methods()) names.emplace_back(method.name);
  place.fail(fmt::format("unknown method {}; there are {}", quote(name), list_names(names)));
}

void settle_time(const Model& model, const RunOptions& options, SolverSettings& settings) {
  const double usual_end = model.is_map() ? 100 : 10;
  settings.time = options.time.value_or(
      TimeSpan{model.start ? model.value(*model.start) : 0, model.end ? model.value(*model.end) : usual_end});
  const auto [start, end] = settings.time;
  if (!std::isfinite(end - start)) throw InputError(fmt::format("the time span must be finite, not {}:{}", start, end));
  settings.after = options.after.value_or(start);
  if (!(settings.elapsed(settings.after) <= settings.span()))
    throw InputError(
        fmt::format("{} {} lies beyond the end of the time span, {}", option_name("--after"), settings.after, end));
  if (settings.elapsed(settings.after) < 0) settings.after = start;
  if (!model.is_map()) return;
  if (end < start) throw InputError("a map cannot run backward: its time span must not decrease");
  require_whole("the start of the time span", start);
  require_whole("the end of the time span", end);
  require_whole(option_name("--after"), settings.after);
}

void settle_step(const Model& model, const RunOptions& options, SolverSettings& settings) {
  if (options.dt && model.is_map())
    throw InputError(option_name("--dt") + " has no meaning for a map; " + option_name("--time") + " counts its steps");
  if (options.dt) require_positive("the step (" + option_name("--dt") + ")", settings.dt = *options.dt);
  else if (model.is_map()) settings.dt = 1;
  else if (settings.method->adaptive) settings.dt = 0;
  else if (model.step) require_positive("the step", settings.dt = model.value(*model.step), model.step_place);
  else settings.dt = settings.span() > 0 ? settings.span() / 1000 : 1;

  const bool single = settings.precision == Precision::float32;
  if (single &&
      (std::max(std::abs(settings.time.start), settings.span()) > 1e37 || (settings.dt > 0 && settings.dt < 1e-36)))
    throw InputError("the time span or the step is outside the range of single precision");
  if (settings.method->adaptive) {
    if (options.max_dt) require_positive(option_name("--max-dt"), settings.max_dt = *options.max_dt);
    const double least = settings.span() / settings.max_dt;
    if (least > (single ? 1e6 : most_steps))
      throw InputError(fmt::format("{} {} is too short for a span of {}", option_name("--max-dt"), settings.max_dt,
                                   settings.span()));
    settings.max_steps = options.max_steps.value_or(1'000'000 + static_cast<std::uint64_t>(2 * least));
    return;
  }
  if (options.max_dt)
    throw InputError(fmt::format("{} bounds the steps of an adaptive method, and {} is not one{}",
                                 option_name("--max-dt"), settings.method->name,
                                 model.is_map() ? "" : "; its step is " + option_name("--dt")));
  const double steps = settings.steps_of(settings.dt);
  if (steps > most_steps)
    throw InputError(fmt::format("a span of {} in steps of {} takes {:.3g} steps; the limit is 3e13", settings.span(),
                                 settings.dt, steps));
  if (!model.diffusion.empty()) settle_noisy_step(settings, steps);
  settings.max_steps = options.max_steps.value_or(static_cast<std::uint64_t>(steps));
}

void settle_tolerances(const RunOptions& options, SolverSettings& settings) {
  if (!settings.method->adaptive) {
    if (options.rtol || options.atol)
      throw InputError(fmt::format(
          "{} and {} steer an adaptive method, and {} is not one{}", option_name("--rtol"), option_name("--atol"),
          settings.method->name,
          settings.method->order > 0 && !settings.halvings ? "; add " + method_option(MethodRole::adaptive) : ""));
    return;
  }
  const bool single = settings.precision == Precision::float32;
  settings.rtol = options.rtol.value_or(single ? 1e-5 : 1e-8);
  if (!(settings.rtol >= 0 && settings.rtol < 1))
    throw InputError(fmt::format("{} must lie between 0 and 1, not {}", option_name("--rtol"), settings.rtol));
  if (const double finest = least_rtol(settings.precision); settings.rtol < finest) {
    settings.warnings.push_back(fmt::format("a relative tolerance of {} is below what {} precision can give; using {}",
                                            settings.rtol, single ? "single" : "double", finest));
    settings.rtol = finest;
  }
  settings.atol = options.atol.value_or(tidy(settings.rtol / 100));
  if (settings.atol != 0) require_positive(option_name("--atol"), settings.atol);
  settings.atol = std::max(settings.atol, least_atol(settings.precision));
  settings.scales_atol = !options.atol;
}

/// Within a step the path is taken to be straight, and so lacks the variance of a bridge.
void warn_of_noisy_saves(SolverSettings& settings) {
  for (const double t : settings.save_times) {
    const double steps = settings.elapsed(t) / settings.dt;
    const double share = steps - std::floor(steps);
    if (share > 1e-9 && share * (1 - share) > 0.02 * steps)
      return settings.warnings.push_back(fmt::format(
          "the time {} lies inside a step, so the values saved there spread too little; take a {} that divides it", t,
          option_name("--dt")));
  }
}

void settle_saves(const Model& model, const RunOptions& options, SolverSettings& settings) {
  std::vector<double>& times = settings.save_times;
  const auto require_room = [&](double count) {
    if (count * static_cast<double>(model.states.size()) > most_saved_values)
      throw InputError(fmt::format("{:.3g} saved times of {} are too many: a member saves at most 16,777,216 values",
                                   count, counted(model.states.size(), "state")));
  };
  if (options.save_every) {
    require_positive(option_name("--save-every"), *options.save_every);
    const double count = settings.steps_of(*options.save_every);
    require_room(count + 1);
    for (int i = 0; i < static_cast<int>(count); ++i) {
      const double t = settings.time.start + settings.direction() * i * *options.save_every;
      // Near zero the sum's rounding error is relative to the start, not to the sum.
      const double unit = std::pow(10.0, std::ceil(std::log10(std::abs(settings.time.start) + std::abs(t))) - 14);
      const double rounded = i > 0 && unit < *options.save_every * 1e-3 ? tidy(std::round(t / unit) * unit) + 0.0 : t;
      times.push_back(std::abs(rounded - t) <= 4 * DBL_EPSILON * (std::abs(settings.time.start) + std::abs(t)) ? rounded
                                                                                                               : t);
    }
    times.push_back(settings.time.end);
  }
  for (const double t : options.save_at) {
    if (!(settings.elapsed(t) >= 0 && settings.elapsed(t) <= settings.span()))
      throw InputError(fmt::format("{} {} lies outside the time span {}:{}", option_name("--save-at"), t,
                                   settings.time.start, settings.time.end));
    times.push_back(t);
  }
  std::ranges::sort(times, {}, [&](double t) { return t * settings.direction(); });
  times.erase(std::unique(times.begin(), times.end()), times.end());
  require_room(static_cast<double>(times.size()));
  if (model.is_map())
    for (const double t : times) require_whole("a saved time", t);
}

/// A time that depends on a varied input is checked in the kernel, member by member.
void check_timed_events(const Model& model, const RunOptions& options) {
  if (std::ranges::none_of(model.events, &Event::is_timed)) return;
  std::vector<std::string> names = options.members.table ? options.members.table->names : std::vector<std::string>{};
  for (const Vary& vary : options.members.vary) names.push_back(vary.name);
  std::vector<bool> varies(model.parameters.size());
  for (const std::string& name : names)
    if (const std::optional<Variable> variable = model.find(name); variable && !variable->is_state)
      varies[variable->index] = true;
  const auto follows_inputs = [&](Expr root) {
    return std::ranges::any_of(model.graph.reachable({&root, 1}), [&](Expr e) {
      return model.graph[e].op == Op::parameter && varies[model.graph[e].index];
    });
  };
  for (const std::size_t i : model.parameter_order) varies[i] = varies[i] || follows_inputs(model.parameters[i].value);

  for (const Event& event : model.events) {
    if (!event.is_timed() || follows_inputs(event.condition)) continue;
    const double value = model.value(event.condition);
    if (event.trigger == Trigger::every) require_positive("the period of 'every'", value, event.place);
    if (!std::isfinite(value)) event.place.fail(fmt::format("the time of 'at' must be finite, not {}", value));
    if (model.is_map()) require_whole("this event's time", value, event.place);
  }
}

} // namespace

/// The work of a step grows as the square of the order, and is least for the whole span when each term is about e^2
/// times the next. Two more make up for what every step costs anyway.
int SolverSettings::taylor_order() const {
  constexpr int least_order = 6;
  if (!method->expands) return 0;
  return std::clamp(static_cast<int>(std::ceil(3 - std::log(rtol) / 2)), least_order, method->order);
}

double SolverSettings::steps_of(double step) const {
  const double ratio = span() / step;
  const double nearest = std::round(ratio);
  const double rounding = 4 * DBL_EPSILON * (std::abs(time.start) + std::abs(time.end)) / step;
  return nearest > 0 && std::abs(ratio - nearest) <= std::min(rounding, 0.01) ? nearest : std::ceil(ratio);
}

SolverSettings settle(const Model& model, const RunOptions& options) {
  SolverSettings settings;
  settings.method = &choose_method(model, options);
  settings.precision = options.precision;
  settings.auto_precision = options.auto_precision;
  settle_time(model, options, settings);
  settle_step(model, options, settings);
  settle_tolerances(options, settings);
  settle_saves(model, options, settings);
  if (!model.diffusion.empty()) warn_of_noisy_saves(settings);
  check_timed_events(model, options);
  return settings;
}

} // namespace shoal
