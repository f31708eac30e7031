// A cycle as a piecewise polynomial through Radau's nodes.
#include <shoal/host/analysis/orbits/collocation.hpp>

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

bool has_jumps(const Model& model) {
  return std::ranges::any_of(model.graph.reachable(model.rates()), [&](Expr e) {
    const Op op = model.graph[e].op;
    return model.graph.uses(e, Op::state) && (op == Op::less || op == Op::less_equal || is_staircase(op));
  });
}

} // namespace shoal::analysis
