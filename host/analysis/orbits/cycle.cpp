// A cycle as a piecewise polynomial through Radau's nodes.
#include <shoal/host/analysis/orbits/collocation.hpp>

#include <shoal/host/analysis/framing/time_scales.hpp>
#include <shoal/host/analysis/orbits/radau.hpp>

namespace shoal::analysis {

Vector Cycle::at(double phase) const {
  const Eigen::Index j =
      std::clamp<Eigen::Index>(std::ranges::upper_bound(mesh, phase) - mesh.begin() - 1, 0, intervals() - 1);
  const double s = (phase - mesh[j]) / (mesh[j + 1] - mesh[j]);
  Vector value = Vector::Zero(nodes.rows());
  for (int k = 0; k <= degree; ++k) value += radau::basis(k, s) * nodes.col(degree * j + k);
  return value;
}

Cycle Cycle::on_mesh(const Point& other) const {
  Cycle moved{other, Matrix(nodes.rows(), degree * (std::ssize(other) - 1) + 1), log_period, fraction};
  for (Eigen::Index c = 0; c < moved.nodes.cols(); ++c) moved.nodes.col(c) = at(radau::phase_of(other, c));
  return moved;
}

Cycle Cycle::plus(double factor, const Cycle& way) const {
  return {mesh, nodes + factor * way.nodes, log_period + factor * way.log_period, fraction + factor * way.fraction};
}

double Cycle::dot(const Cycle& other) const {
  double sum =
      radau::period_weight * log_period * other.log_period + radau::parameter_weight * fraction * other.fraction;
  for (Eigen::Index c = 1; c < nodes.cols(); ++c)
    sum += radau::weight_of(mesh, c) * nodes.col(c).dot(other.nodes.col(c));
  return sum;
}

Cycle Cycle::centred() const {
  Vector mean = Vector::Zero(nodes.rows());
  for (Eigen::Index c = 1; c < nodes.cols(); ++c) mean += radau::weight_of(mesh, c) * nodes.col(c);
  return {mesh, nodes.colwise() - mean};
}

std::optional<Orbit> last_turn(const Orbit& orbit, const Point& scale, const Point& periods, double tolerance,
                               std::size_t most_peaks) {
  const std::vector<std::size_t> peaks = peaks_of(orbit, scale, periods);
  for (std::size_t count = 1; count <= most_peaks && count < peaks.size(); ++count) {
    Orbit turn = orbit.part(peaks[peaks.size() - 1 - count], peaks.back() + 1);
    // The samples miss the peaks by a little, so the end is compared with the chords around the start.
    const Box extent = turn.extent();
    const auto gap_to = [&](const Point& point) {
      Vector gap(std::ssize(scale));
      for (std::size_t i = 0; i < scale.size(); ++i) {
        const double way = point[i] - turn.points.back()[i];
        gap[static_cast<Eigen::Index>(i)] =
            (periods[i] > 0 ? std::remainder(way, periods[i]) : way) / (extent[i].width() + 1e-6 * scale[i]);
      }
      return gap;
    };
    const std::size_t start = peaks[peaks.size() - 1 - count];
    for (const std::size_t from : {start - 1, start}) {
      const Vector a = gap_to(orbit.points[from]);
      const Vector chord = gap_to(orbit.points[from + 1]) - a;
      const double theta = std::clamp(-a.dot(chord) / chord.squaredNorm(), 0.0, 1.0);
      if (!((a + theta * chord).norm() < tolerance + 0.25 * chord.squaredNorm())) continue;
      turn = orbit.part(from, peaks.back() + 1);
      turn.times[0] = std::lerp(turn.times[0], turn.times[1], 0.999 * theta);
      for (std::size_t i = 0; i < scale.size(); ++i)
        turn.points[0][i] = std::lerp(turn.points[0][i], turn.points[1][i], 0.999 * theta);
      return turn;
    }
  }
  return std::nullopt;
}

bool has_jumps(const Model& model) {
  return std::ranges::any_of(model.graph.reachable(model.rates()), [&](Expr e) {
    const Op op = model.graph[e].op;
    return model.graph.uses(e, Op::state) && (op == Op::less || op == Op::less_equal || is_staircase(op));
  });
}

} // namespace shoal::analysis
