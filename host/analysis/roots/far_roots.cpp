// Each step is measured against the size that each state has at that point, so no unit is assumed.
#include <shoal/host/analysis/roots/far_roots.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/kernels/math/random.hpp>

namespace shoal::analysis {
namespace {

Vector residual_at(const Flow& flow, double t, const Vector& x) {
  return as_vector(flow.rates(t, as_point(x))) - (flow.is_map() ? 1.0 : 0.0) * x;
}

Matrix jacobian_at(const Flow& flow, double t, const Vector& x) {
  Matrix jacobian = Eigen::Map<const Matrix>(flow.jacobian(t, as_point(x)).data(), x.size(), x.size());
  if (flow.is_map()) jacobian.diagonal().array() -= 1;
  return jacobian;
}

/// What has all but vanished is zero, if that is no worse a root.
Vector snapped_to_zero(const Flow& flow, double t, const Vector& x, const Vector& largest) {
  Vector round = x;
  for (Eigen::Index i = 0; i < x.size(); ++i)
    if (std::abs(x[i]) < 1e-9 * largest[i]) round[i] = 0;
  const Vector slack =
      1e-12 * (jacobian_at(flow, t, x).cwiseAbs() * round.cwiseAbs()) + residual_at(flow, t, x).cwiseAbs();
  return (residual_at(flow, t, round).cwiseAbs().array() <= slack.array()).all() ? round : x;
}

/// On a line of equilibria, the method leads a nearby start to another of them.
std::optional<Vector> newton_from(const Flow& flow, double t, Vector x) {
  Vector largest = x.cwiseAbs();
  Vector last = Vector::Zero(x.size());
  for (int i = 0; i < 70; ++i) {
    const Vector residual = residual_at(flow, t, x);
    if (!residual.allFinite()) {
      if (i == 0) break;
      x -= last /= 2;
      continue;
    }
    const Vector size = x.cwiseAbs().cwiseMax(1e-3 * largest);
    const Vector step = -solve(jacobian_at(flow, t, x) * size.asDiagonal(), residual);
    const double length = step.cwiseAbs().maxCoeff();
    if (!step.allFinite() || size.maxCoeff() > 1e18) break;
    x += last = step.cwiseProduct(size) * std::min(1.0, 4 / length);
    largest = largest.cwiseMax(x.cwiseAbs());
    if (length < 1e-8) return snapped_to_zero(flow, t, x, largest);
  }
  return std::nullopt;
}

bool is_same_root(const Vector& a, const Vector& b) {
  const double floor = 1e-12 * a.cwiseAbs().maxCoeff();
  return ((a - b).cwiseAbs().array() <= 1e-4 * (a.cwiseAbs() + b.cwiseAbs()).array() + floor).all();
}

} // namespace

Polyline far_roots(const Flow& flow, double t, const Polyline& guesses, int attempts) {
  const auto n = static_cast<Eigen::Index>(flow.size());
  Polyline roots;
  if (flow.size() > most_stiff_pilot_states) return roots;
  std::uint64_t draws = 0;
  const auto draw = [&] { return kernel::unit_interval(kernel::random_bits(5, draws++)); };
  for (int attempt = -static_cast<int>(guesses.size()); attempt < attempts && roots.size() < 60; ++attempt) {
    Vector start(n);
    // Most models have a unit near 1. Failing that, the roots and guesses so far are the best sign of theirs.
    const int kind = attempt % 4;
    const double common = kind == 0 ? std::pow(10.0, 24 * draw() - 12) : std::pow(10.0, 3.5 * draw() - 1.5);
    const Polyline& known = roots.empty() || (!guesses.empty() && draw() < 0.3) ? guesses : roots;
    const Point* like = kind < 2 || known.empty() ? nullptr : &known[kernel::random_bits(6, draws) % known.size()];
    const double negative = draw() < 0.5 ? 0 : 0.5;
    for (Eigen::Index i = 0; i < n; ++i) {
      const double own = like ? std::abs((*like)[i]) : 0;
      const double size = own > 0 ? own * std::pow(10.0, 2 * draw() - 1)
                                  : common * std::pow(10.0, (kind == 3 ? 8 : 1) * (draw() - 0.5));
      start[i] = draw() < negative ? -size : size;
      if (attempt < 0 && guesses[-1 - attempt][i] != 0) start[i] = guesses[-1 - attempt][i];
    }
    const std::optional<Vector> root = newton_from(flow, t, start);
    if (!root || std::ranges::any_of(roots, [&](const Point& other) { return is_same_root(*root, as_vector(other)); }))
      continue;
    Vector beside = *root;
    for (Eigen::Index i = 0; i < n; ++i)
      beside[i] += 1e-3 * (0.5 + draw()) * (beside[i] != 0 ? beside[i] : 1e-3 * start[i]);
    if (const std::optional<Vector> again = newton_from(flow, t, beside); again && is_same_root(*root, *again))
      roots.push_back(as_point(*root));
  }
  return roots;
}

} // namespace shoal::analysis
