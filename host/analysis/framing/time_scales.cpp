// Samples the Jacobian over the box, and follows a few orbits.
#include <shoal/host/analysis/framing/time_scales.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/pilot_orbits.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/host/analysis/uniform_stream.hpp>

namespace shoal::analysis {
namespace {

double quantile_in(Point values, double level) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(values);
  return values.empty() ? 0 : values[static_cast<std::size_t>(level * static_cast<double>(values.size()))];
}

double fastest_rate(const Flow& flow, double t, const Point& x, const Vector& widths) {
  // The second term covers a uniform flow, which has no eigenvalue.
  return std::max(scaled_spectral_radius(jacobian_of(flow, t, x), widths),
                  as_vector(flow.rates(t, x)).cwiseQuotient(widths).norm());
}

/// The position at which the orbit has gone most of its way in sight.
std::size_t most_of_the_way(const Orbit& orbit, const Box& box, std::array<std::size_t, 2> axes, const Point& periods) {
  constexpr double most = 0.9;   // Of its whole length.
  constexpr double across = 1.2; // In widths of the box.
  Point lengths = {0};
  for (std::size_t k = 1; k < orbit.points.size(); ++k) {
    double square = 0;
    bool seen = true;
    for (const std::size_t i : axes) {
      square += std::pow((orbit.points[k][i] - orbit.points[k - 1][i]) / box[i].width(), 2);
      seen = seen && (periods[i] > 0 || box[i].contains(orbit.points[k - 1][i]));
    }
    lengths.push_back(lengths.back() + (seen ? std::sqrt(square) : 0));
  }
  return std::ranges::lower_bound(lengths, std::min(most * lengths.back(), across)) - lengths.begin();
}

/// Whether the orbit's last point differs from those of the periods before.
bool never_repeats(const Flow& flow, PilotOptions pilot_options, const Orbit& orbit, double period,
                   const Circles& circles) {
  constexpr double rtol = 1e-5;
  constexpr int longest_subharmonic = 8;
  constexpr double same_point = 0.005; // Of the scale.
  pilot_options.start = orbit.times.back();
  pilot_options.span = period;
  pilot_options.rtol = rtol;
  Point x = orbit.points.back();
  for (int turn = 0; turn < longest_subharmonic; ++turn, pilot_options.start += period) {
    x = flow.follow(x, pilot_options).points.back();
    double gap = 0;
    for (std::size_t i = 0; i < x.size(); ++i)
      gap = std::max(gap, std::abs(way_between(x[i], orbit.points.back()[i], circles[i])) / pilot_options.scale[i]);
    if (gap < same_point) return false;
  }
  return true;
}

/// Spread over the box, and over the span if there is one.
Orbit scattered_points(const Box& box, const PilotOptions& pilot_options, UniformStream& draw) {
  constexpr int count = 200;
  Orbit scattered;
  for (int k = 0; k < count; ++k) {
    Point& x = scattered.points.emplace_back();
    for (const Range& range : box) x.push_back(std::lerp(range.lower, range.upper, draw()));
    const double elapsed = std::isinf(pilot_options.span) ? k : pilot_options.span * k / count;
    scattered.times.push_back(pilot_options.start + elapsed);
  }
  return scattered;
}

/// One that resolves the forcing, and the flow at nearly all of the points.
std::optional<double> resolving_step(const Flow& flow, const Orbit& scattered, const Vector& widths, double forcing) {
  constexpr double nearly_all = 0.95;
  constexpr double radians_in_step = 0.2;
  constexpr double radians_in_period = 6;
  Point rates;
  for (std::size_t k = 0; k < scattered.points.size(); ++k)
    rates.push_back(fastest_rate(flow, scattered.times[k], scattered.points[k], widths));
  const double fast = std::max(quantile_in(rates, nearly_all), forcing > 0 ? radians_in_period / forcing : 0);
  return fast > 0 ? std::optional(radians_in_step / fast) : std::nullopt;
}

/// The steps that an explicit method would need to stay stable, for each of the orbit's own up to `last`.
double stiffness_ratio(const Flow& flow, const Orbit& orbit, std::size_t last, const Vector& widths) {
  constexpr double stability_interval = 3;
  double explicit_steps = 0;
  for (std::size_t at = 1; at <= last; ++at) {
    const double step = orbit.times[at] - orbit.times[at - 1];
    explicit_steps += step * fastest_rate(flow, orbit.times[at], orbit.points[at], widths) / stability_interval;
  }
  return explicit_steps / static_cast<double>(last);
}

/// What follows the transient, if the orbit keeps moving.
std::optional<Orbit> lasting_part(const Orbit& orbit, const Point& widths, const Point& periods) {
  constexpr double transient = 0.3;
  constexpr double least_extent = 0.01; // What only trembles is caught at a pole.
  if (!has_settled_moving(orbit, widths, periods)) return std::nullopt;
  Orbit tail = orbit.shares(transient, 1);
  if (as_vector(widths_of(tail.extent())).cwiseQuotient(as_vector(widths)).maxCoeff() < least_extent)
    return std::nullopt;
  return tail;
}

/// Every member comes by the fastest part of an attractor, however little of the box that is.
void keep_step_stable(TimeScales& scales, double fastest) {
  constexpr double stable_product = 2; // Of a step and a rate.
  constexpr double stiff_product = 8;
  if (!scales.step || !(fastest * *scales.step > stable_product)) return;
  scales.stiff = scales.stiff || fastest * *scales.step > stiff_product;
  scales.step = stable_product / fastest;
}

} // namespace

TimeScales time_scales_of(const Model& model, const Box& box, std::array<std::size_t, 2> axes) {
  constexpr double orbit_work = 4e5;
  constexpr double no_volume_growth = 1e-9;
  constexpr int orbits = 9;
  constexpr int orbits_tested_for_repeats = 4;
  constexpr std::size_t rate_stride = 3;
  constexpr double stiff_ratio = 2;
  TimeScales scales;
  if (box.size() > most_stiff_pilot_states) return scales;
  const Flow flow(model);
  const Point widths = widths_of(box);
  const double forcing = is_autonomous(model) ? 0 : forcing_period(model).value_or(0);
  const Point periods = periods_of(model);
  PilotOptions pilot_options = pilot_options_for(model, flow, widths, orbit_work);
  pilot_options.with_events = false;
  Circles circles(box.size());
  for (std::size_t i = 0; i < box.size(); ++i) {
    pilot_options.scale[i] = std::max({widths[i], std::abs(box[i].lower), std::abs(box[i].upper)});
    if (periods[i] > 0) circles[i] = Range{0, periods[i]};
  }

  UniformStream draw{.seed = 9};
  const Orbit scattered = scattered_points(box, pilot_options, draw);
  scales.conservative = box.size() > 1 && std::abs(volume_growth(flow, scattered, widths)) < no_volume_growth;
  if (model.is_map()) return scales;
  scales.step = resolving_step(flow, scattered, as_vector(widths), forcing);

  Point crossing_times;
  Point stiffness_ratios;
  Point oscillation_periods;
  double fastest = 0; // In lasting motion.
  for (int k = 0; k < orbits; ++k) {
    Point start = starting_point(model, box);
    for (const std::size_t i : axes) start[i] = std::lerp(box[i].lower, box[i].upper, draw());
    const Orbit orbit = flow.follow(start, pilot_options);
    const std::size_t last = std::min(most_of_the_way(orbit, box, axes, periods), orbit.times.size() - 1);
    if (last == 0) continue;
    crossing_times.push_back(orbit.times[last] - orbit.times[0]);
    stiffness_ratios.push_back(stiffness_ratio(flow, orbit, last, as_vector(widths)));

    const std::optional<Orbit> tail = lasting_part(orbit, widths, periods);
    if (!tail) continue;
    for (std::size_t at = 0; at < tail->times.size(); at += rate_stride)
      fastest = std::fmax(fastest, fastest_rate(flow, tail->times[at], tail->points[at], as_vector(widths)));
    if (const std::vector<std::size_t> peaks = peaks_of(*tail, widths, periods); peaks.size() > 1) {
      const double elapsed = tail->times[peaks.back()] - tail->times[peaks[0]];
      oscillation_periods.push_back(elapsed / static_cast<double>(peaks.size() - 1));
    }
    if (forcing > 0 && k < orbits_tested_for_repeats && !scales.irregular)
      scales.irregular = never_repeats(flow, pilot_options, orbit, forcing, circles);
  }
  scales.crossing_time = quantile_in(crossing_times, 0.5);
  scales.stiff = quantile_in(stiffness_ratios, 0.5) > stiff_ratio;
  scales.period = quantile_in(oscillation_periods, 0.5);
  keep_step_stable(scales, fastest);
  return scales;
}

} // namespace shoal::analysis
