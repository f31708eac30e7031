// Samples the Jacobian over the box, and follows a few orbits.
#include <shoal/host/analysis/framing/time_scales.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/framing/domain_estimate.hpp>
#include <shoal/host/analysis/system.hpp>
#include <shoal/kernels/math/random.hpp>

namespace shoal::analysis {
namespace {

double quantile_in(Point values, double level) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(values);
  return values.empty() ? 0 : values[static_cast<std::size_t>(level * static_cast<double>(values.size()))];
}

double fastest_rate(const Flow& flow, double t, const Point& x, const Vector& widths) {
  const Matrix jacobian = Eigen::Map<const Matrix>(flow.jacobian(t, x).data(), widths.size(), widths.size());
  // The second term covers a uniform flow, which has no eigenvalue.
  return std::max(spectral_radius(widths.cwiseInverse().asDiagonal() * jacobian * widths.asDiagonal()),
                  as_vector(flow.rates(t, x)).cwiseQuotient(widths).norm());
}

/// The position at which the orbit has gone most of its way in sight.
std::size_t most_of_the_way(const Orbit& orbit, const Box& box, std::array<std::size_t, 2> axes, const Point& periods) {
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
  return std::ranges::lower_bound(lengths, std::min(0.9 * lengths.back(), 1.2)) - lengths.begin();
}

/// Whether the orbit's last point differs from those of the periods before.
bool never_repeats(const Flow& flow, PilotOptions pilot_options, const Orbit& orbit, double period,
                   const Circles& circles) {
  pilot_options.start = orbit.times.back();
  pilot_options.span = period;
  pilot_options.rtol = 1e-5;
  Point x = orbit.points.back();
  for (int turn = 0; turn < 8; ++turn, pilot_options.start += period) {
    x = flow.follow(x, pilot_options).points.back();
    double gap = 0;
    for (std::size_t i = 0; i < x.size(); ++i)
      gap = std::max(gap, std::abs(way_between(x[i], orbit.points.back()[i], circles[i])) / pilot_options.scale[i]);
    if (gap < 0.005) return false;
  }
  return true;
}

} // namespace

Point widths_of(const Box& box) {
  Point widths;
  for (const Range& range : box) widths.push_back(range.width());
  return widths;
}

std::vector<std::size_t> peaks_of(const Orbit& orbit, const Point& scale, const Point& periods) {
  const Box extent = orbit.extent();
  std::size_t state = 0;
  const auto motion = [&](std::size_t i) {
    return periods[i] > 0 && extent[i].width() > periods[i] ? 0 : extent[i].width() / scale[i];
  };
  // The first state that moves a fair part: the last ones of a chain are often spikes or tiny.
  for (std::size_t i = 1; i < scale.size(); ++i)
    if (motion(i) > 3 * motion(state)) state = i;
  std::vector<std::size_t> peaks;
  double lowest = INFINITY;
  for (std::size_t k = 1; k + 1 < orbit.points.size(); ++k) {
    const double value = orbit.points[k][state];
    lowest = std::min(lowest, value);
    if (value <= orbit.points[k - 1][state] || value < orbit.points[k + 1][state] ||
        value - lowest < 1e-3 * extent[state].width())
      continue;
    peaks.push_back(k);
    lowest = value;
  }
  return peaks;
}

TimeScales time_scales_of(const Model& model, const Box& box, std::array<std::size_t, 2> axes) {
  TimeScales time_scales;
  if (box.size() > most_stiff_pilot_states) return time_scales;
  const Flow flow(model);
  const Point widths = widths_of(box);
  PilotOptions pilot_options = pilot_options_for(model, flow, widths, 4e5);
  pilot_options.with_events = false;
  const double forcing = is_autonomous(model) ? 0 : forcing_period(model).value_or(0);
  const Point periods = periods_of(model);
  for (std::size_t i = 0; i < box.size(); ++i)
    pilot_options.scale[i] = std::max({widths[i], std::abs(box[i].lower), std::abs(box[i].upper)});
  std::uint64_t draws = 0;
  const auto draw = [&] { return kernel::unit_interval(kernel::random_bits(9, draws++)); };

  Point rates;
  Orbit anywhere;
  for (int k = 0; k < 200; ++k) {
    Point& x = anywhere.points.emplace_back();
    for (const Range& range : box) x.push_back(std::lerp(range.lower, range.upper, draw()));
    anywhere.times.push_back(pilot_options.start + (std::isinf(pilot_options.span) ? k : pilot_options.span * k / 200));
    if (!model.is_map()) rates.push_back(fastest_rate(flow, anywhere.times.back(), x, as_vector(widths)));
  }
  time_scales.conservative = box.size() > 1 && std::abs(volume_growth(flow, anywhere, widths)) < 1e-9;
  if (model.is_map()) return time_scales;
  if (const double fast = std::max(quantile_in(rates, 0.95), forcing > 0 ? 6 / forcing : 0); fast > 0)
    time_scales.step = 0.2 / fast;

  Point crossing_times;
  Point stiffnesses;
  Point oscillation_periods;
  double fastest = 0; // In lasting motion.
  for (int k = 0; k < 9; ++k) {
    Point start = starting_point(model, box);
    for (const std::size_t i : axes) start[i] = std::lerp(box[i].lower, box[i].upper, draw());
    const Orbit orbit = flow.follow(start, pilot_options);
    const std::size_t last = std::min(most_of_the_way(orbit, box, axes, periods), orbit.times.size() - 1);
    if (last == 0) continue;
    crossing_times.push_back(orbit.times[last] - orbit.times[0]);
    double explicit_steps = 0;
    for (std::size_t at = 1; at <= last; ++at)
      explicit_steps += (orbit.times[at] - orbit.times[at - 1]) *
                        fastest_rate(flow, orbit.times[at], orbit.points[at], as_vector(widths)) / 3;
    stiffnesses.push_back(explicit_steps / static_cast<double>(last));
    if (!has_settled_moving(orbit, widths, periods)) continue;
    const Orbit tail = orbit.shares(0.3, 1);
    // What only trembles is caught at a pole.
    if (as_vector(widths_of(tail.extent())).cwiseQuotient(as_vector(widths)).maxCoeff() < 0.01) continue;
    for (std::size_t at = 0; at < tail.times.size(); at += 3)
      fastest = std::fmax(fastest, fastest_rate(flow, tail.times[at], tail.points[at], as_vector(widths)));
    if (const std::vector<std::size_t> peaks = peaks_of(tail, widths, periods); peaks.size() > 1)
      oscillation_periods.push_back((tail.times[peaks.back()] - tail.times[peaks[0]]) /
                                    static_cast<double>(peaks.size() - 1));
    Circles turning(box.size());
    for (std::size_t i = 0; i < box.size(); ++i)
      if (periods[i] > 0) turning[i] = Range{0, periods[i]};
    if (forcing > 0 && k < 4 && !time_scales.irregular)
      time_scales.irregular = never_repeats(flow, pilot_options, orbit, forcing, turning);
  }
  time_scales.crossing_time = quantile_in(crossing_times, 0.5);
  time_scales.stiff = quantile_in(stiffnesses, 0.5) > 2;
  time_scales.period = quantile_in(oscillation_periods, 0.5);
  // Every member comes by the fastest part of an attractor, however little of the box that is.
  if (time_scales.step && fastest * *time_scales.step > 2) {
    time_scales.stiff = time_scales.stiff || fastest * *time_scales.step > 8;
    time_scales.step = 2 / fastest;
  }
  return time_scales;
}

} // namespace shoal::analysis
