// How a pilot orbit is followed, and what it shows: its peaks, its returns, and whether it has settled.
#pragma once

#include <shoal/host/analysis/linear.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>

namespace shoal::analysis {

Point widths_of(const Box& box);

/// By the states alone, for at most `most_stiff_pilot_states`.
Matrix jacobian_of(const Flow& flow, double t, const Point& x);
/// Roughly, with the states in units of `scale`.
double scaled_spectral_radius(const Matrix& jacobian, const Vector& scale);

/// The options with which to follow the model's orbits, with about this much `work` for each.
PilotOptions pilot_options_for(const Model& model, const Flow& flow, Point scale, double work);

/// How fast volumes grow along the orbit, as a fraction of the Jacobian's size: 0 if the model preserves them.
double volume_growth(const Flow& flow, const Orbit& orbit, const Point& scale);

/// Whether the orbit still moves, in a region that no longer grows or shrinks.
bool has_settled_moving(const Orbit& orbit, const Point& scale, const Point& periods);

/// The positions of the local maxima of the state that moves most.
std::vector<std::size_t> peaks_of(const Orbit& orbit, const Point& scale, const Point& periods);

/// The last part of the orbit that nearly closes, within `tolerance` of its size, after at most `most_peaks` maxima.
std::optional<Orbit> last_turn(const Orbit& orbit, const Point& scale, const Point& periods, double tolerance,
                               std::size_t most_peaks);

} // namespace shoal::analysis
