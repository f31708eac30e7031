// Measures the points of an orbit that the host has followed.
#include <shoal/host/analysis/pilot_orbits.hpp>

#include <shoal/host/analysis/angles.hpp>
#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/system.hpp>

#include <Eigen/LU>

namespace shoal::analysis {

Matrix jacobian_of(const Flow& flow, double t, const Point& x) {
  const auto n = std::ssize(x);
  return Eigen::Map<const Matrix>(flow.jacobian(t, x).data(), n, n);
}

double scaled_spectral_radius(const Matrix& jacobian, const Vector& scale) {
  return spectral_radius(scale.cwiseInverse().asDiagonal() * jacobian * scale.asDiagonal());
}

Point widths_of(const Box& box) {
  Point widths;
  for (const Range& range : box) widths.push_back(range.width());
  return widths;
}

std::vector<std::size_t> peaks_of(const Orbit& orbit, const Point& scale, const Point& periods) {
  constexpr int dominance = 3;              // How much more a later state must move.
  constexpr double least_prominence = 1e-3; // Of the state's extent.
  const Box extent = orbit.extent();
  std::size_t state = 0;
  const auto motion = [&](std::size_t i) {
    return periods[i] > 0 && extent[i].width() > periods[i] ? 0 : extent[i].width() / scale[i];
  };
  // The first state that moves a fair part: the last ones of a chain are often spikes or tiny.
  for (std::size_t i = 1; i < scale.size(); ++i)
    if (motion(i) > dominance * motion(state)) state = i;
  std::vector<std::size_t> peaks;
  double lowest = INFINITY;
  for (std::size_t k = 1; k + 1 < orbit.points.size(); ++k) {
    const double value = orbit.points[k][state];
    lowest = std::min(lowest, value);
    if (value <= orbit.points[k - 1][state] || value < orbit.points[k + 1][state] ||
        value - lowest < least_prominence * extent[state].width())
      continue;
    peaks.push_back(k);
    lowest = value;
  }
  return peaks;
}

PilotOptions pilot_options_for(const Model& model, const Flow& flow, Point scale, double work) {
  constexpr double fewest_steps = 150.0;
  constexpr double most_steps = 4000.0;
  constexpr double shortest_span = 1e-300;
  constexpr double default_span = 10;
  constexpr int forcing_periods = 60;
  constexpr int steps_in_span = 100;
  constexpr int steps_in_period = 8;
  const auto steps = static_cast<std::size_t>(std::clamp(work / flow.work(), fewest_steps, most_steps));
  PilotOptions pilot_options{.scale = std::move(scale), .steps = steps, .with_events = true};
  pilot_options.start = model.start ? model.value(*model.start) : 0;
  const bool timed = !is_autonomous(model) || std::ranges::any_of(model.events, &Event::is_timed);
  if (!timed || model.is_map()) return pilot_options;
  const std::optional<double> period = forcing_period(model);
  pilot_options.span =
      model.end ? std::max(model.value(*model.end) - pilot_options.start, shortest_span) : default_span;
  if (period) pilot_options.span = std::max(pilot_options.span, forcing_periods * *period);
  pilot_options.longest_step =
      std::min(pilot_options.span / steps_in_span, period.value_or(INFINITY) / steps_in_period);
  return pilot_options;
}

double volume_growth(const Flow& flow, const Orbit& orbit, const Point& scale) {
  constexpr int most_samples = 600;
  constexpr double least_determinant = 1e-300;
  // Where the divergence oscillates about zero, as for Lotka and Volterra, sampling error must not pass for growth.
  constexpr int divergence_weight = 200;
  if (flow.size() > most_stiff_pilot_states) return -1;
  const std::size_t stride = 1 + orbit.times.size() / most_samples;
  double growth = 0;
  double size = 0;
  for (std::size_t k = stride; k + stride < orbit.times.size(); k += stride) {
    const Matrix jacobian = jacobian_of(flow, orbit.times[k], orbit.points[k]);
    if (!jacobian.allFinite()) continue;
    const double weight = std::abs(orbit.times[k + stride] - orbit.times[k - stride]);
    if (flow.is_map()) {
      growth += weight * std::log(std::abs(jacobian.determinant()) + least_determinant);
      size += weight;
    } else {
      growth += weight * jacobian.trace();
      size += weight *
              (divergence_weight * std::abs(jacobian.trace()) + scaled_spectral_radius(jacobian, as_vector(scale)));
    }
  }
  return size > 0 ? growth / size : 0;
}

bool has_settled_moving(const Orbit& orbit, const Point& scale, const Point& periods) {
  constexpr int fewest_points = 40;
  constexpr double transient_end = 0.4; // The rest is compared in two halves.
  constexpr double halfway = 0.7;
  constexpr double least_motion = 1e-4; // Of the scale.
  constexpr double least_overlap = 0.6;
  if (orbit.end != Orbit::End::goes_on || orbit.points.size() < fewest_points) return false;
  const Box before = orbit.shares(transient_end, halfway).extent();
  const Box after = orbit.shares(halfway, 1).extent();
  bool moves = false;
  for (std::size_t i = 0; i < scale.size(); ++i) {
    const double joint = before[i].joined(after[i]).width();
    if (joint < least_motion * scale[i]) continue;
    moves = true;
    if (periods[i] == 0 && std::min(before[i].width(), after[i].width()) < least_overlap * joint) return false;
  }
  return moves;
}

std::optional<Orbit> last_turn(const Orbit& orbit, const Point& scale, const Point& periods, double tolerance,
                               std::size_t most_peaks) {
  constexpr double least_extent = 1e-6;  // Of the scale.
  constexpr double sagitta = 0.25;       // An arc leaves its chord by about this, times the chord's square.
  constexpr double short_of_end = 0.999; // Keeps the first two times apart.
  const std::vector<std::size_t> peaks = peaks_of(orbit, scale, periods);
  for (std::size_t count = 1; count <= most_peaks && count < peaks.size(); ++count) {
    const std::size_t start = peaks[peaks.size() - 1 - count];
    Orbit turn = orbit.part(start, peaks.back() + 1);
    // The samples miss the peaks by a little, so the end is compared with the chords around the start.
    const Box extent = turn.extent();
    const auto gap_to = [&](const Point& point) {
      Vector gap(std::ssize(scale));
      for (std::size_t i = 0; i < scale.size(); ++i) {
        const double way = point[i] - turn.points.back()[i];
        gap[static_cast<Eigen::Index>(i)] =
            (periods[i] > 0 ? std::remainder(way, periods[i]) : way) / (extent[i].width() + least_extent * scale[i]);
      }
      return gap;
    };
    for (const std::size_t from : {start - 1, start}) {
      const Vector a = gap_to(orbit.points[from]);
      const Vector chord = gap_to(orbit.points[from + 1]) - a;
      const double theta = std::clamp(-a.dot(chord) / chord.squaredNorm(), 0.0, 1.0);
      if (!((a + theta * chord).norm() < tolerance + sagitta * chord.squaredNorm())) continue;
      turn = orbit.part(from, peaks.back() + 1);
      turn.times[0] = std::lerp(turn.times[0], turn.times[1], short_of_end * theta);
      for (std::size_t i = 0; i < scale.size(); ++i)
        turn.points[0][i] = std::lerp(turn.points[0][i], turn.points[1][i], short_of_end * theta);
      return turn;
    }
  }
  return std::nullopt;
}

} // namespace shoal::analysis
