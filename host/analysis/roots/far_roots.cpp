// Each step is measured against the size that each state has at that point, so no unit is assumed.
#include <shoal/host/analysis/roots/far_roots.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/pilot_orbits.hpp>
#include <shoal/host/analysis/uniform_stream.hpp>

namespace shoal::analysis {
namespace {

Vector residual_at(const Flow& flow, double t, const Vector& x) {
  return as_vector(flow.rates(t, as_point(x))) - (flow.is_map() ? 1.0 : 0.0) * x;
}

Matrix jacobian_at(const Flow& flow, double t, const Vector& x) {
  Matrix jacobian = jacobian_of(flow, t, as_point(x));
  if (flow.is_map()) jacobian.diagonal().array() -= 1;
  return jacobian;
}

/// What has all but vanished is zero, if that is no worse a root.
Vector snapped_to_zero(const Flow& flow, double t, const Vector& x, const Vector& largest) {
  constexpr double vanished = 1e-9; // Of the largest value on the way.
  constexpr double rounding = 1e-12;
  Vector round = x;
  for (Eigen::Index i = 0; i < x.size(); ++i)
    if (std::abs(x[i]) < vanished * largest[i]) round[i] = 0;
  const Vector slack =
      rounding * (jacobian_at(flow, t, x).cwiseAbs() * round.cwiseAbs()) + residual_at(flow, t, x).cwiseAbs();
  return (residual_at(flow, t, round).cwiseAbs().array() <= slack.array()).all() ? round : x;
}

/// On a line of equilibria, the method leads a nearby start to another of them.
std::optional<Vector> newton_from(const Flow& flow, double t, Vector x) {
  constexpr int iterations = 70;
  constexpr double least_size = 1e-3; // Of the largest value on the way.
  constexpr double diverged = 1e18;
  constexpr double longest_step = 4; // In sizes of the states, as is the next.
  constexpr double converged = 1e-8;
  Vector largest = x.cwiseAbs();
  Vector last = Vector::Zero(x.size());
  for (int i = 0; i < iterations; ++i) {
    const Vector residual = residual_at(flow, t, x);
    if (!residual.allFinite()) {
      if (i == 0) break;
      last /= 2;
      x -= last;
      continue;
    }
    const Vector size = x.cwiseAbs().cwiseMax(least_size * largest);
    const Vector step = -solve(jacobian_at(flow, t, x) * size.asDiagonal(), residual);
    const double length = step.cwiseAbs().maxCoeff();
    if (!step.allFinite() || size.maxCoeff() > diverged) break;
    last = step.cwiseProduct(size) * std::min(1.0, longest_step / length);
    x += last;
    largest = largest.cwiseMax(x.cwiseAbs());
    if (length < converged) return snapped_to_zero(flow, t, x, largest);
  }
  return std::nullopt;
}

bool is_same_root(const Vector& a, const Vector& b) {
  constexpr double negligible = 1e-12; // Of the largest state.
  constexpr double relative_tolerance = 1e-4;
  const double floor = negligible * a.cwiseAbs().maxCoeff();
  return ((a - b).cwiseAbs().array() <= relative_tolerance * (a.cwiseAbs() + b.cwiseAbs()).array() + floor).all();
}

/// Log-uniform, over so many decades from 10^`lowest`.
double magnitude(UniformStream& draw, double lowest, double decades) {
  return std::pow(10.0, decades * draw() + lowest);
}

/// Most models have a unit near 1. Failing that, the roots and guesses so far are the best sign of theirs. So attempts
/// go in rounds of four: any magnitude, one near 1, and twice that of a known point, with more scatter the second time.
Vector random_start(Eigen::Index n, int attempt, const Polyline& guesses, const Polyline& roots, UniformStream& draw) {
  constexpr double chance_of_guess = 0.3;
  const int kind = attempt % 4;
  const double common = kind == 0 ? magnitude(draw, -12, 24) : magnitude(draw, -1.5, 3.5);
  const double decades_between_states = kind == 3 ? 8 : 1;
  const bool by_guess = roots.empty() || (!guesses.empty() && draw() < chance_of_guess);
  const Polyline& known = by_guess ? guesses : roots;
  const Point* like = kind < 2 || known.empty() ? nullptr : &known[kernel::random_bits(6, draw.drawn) % known.size()];
  const double chance_of_negative = draw() < 0.5 ? 0 : 0.5; // Half of the starts are all positive.
  Vector start(n);
  for (Eigen::Index i = 0; i < n; ++i) {
    const double own = like ? std::abs((*like)[i]) : 0;
    const double size =
        own > 0 ? own * magnitude(draw, -1, 2) : common * std::pow(10.0, decades_between_states * (draw() - 0.5));
    start[i] = draw() < chance_of_negative ? -size : size;
  }
  return start;
}

/// Whether the method comes back to the root from beside it. `start` gives a size to states that are zero.
bool is_isolated_root(const Flow& flow, double t, const Vector& root, const Vector& start, UniformStream& draw) {
  constexpr double offset = 1e-3;
  Vector beside = root;
  for (Eigen::Index i = 0; i < root.size(); ++i)
    beside[i] += offset * (0.5 + draw()) * (root[i] != 0 ? root[i] : offset * start[i]);
  const std::optional<Vector> again = newton_from(flow, t, beside);
  return again && is_same_root(root, *again);
}

} // namespace

Polyline far_roots(const Flow& flow, double t, const Polyline& guesses, int attempts) {
  constexpr std::size_t most_far_roots = 60;
  const auto n = static_cast<Eigen::Index>(flow.size());
  Polyline roots;
  if (flow.size() > most_stiff_pilot_states) return roots;
  UniformStream draw{.seed = 5};
  // The attempts below zero are the guesses.
  for (int attempt = -static_cast<int>(guesses.size()); attempt < attempts && roots.size() < most_far_roots;
       ++attempt) {
    Vector start = random_start(n, attempt, guesses, roots, draw);
    for (Eigen::Index i = 0; i < n && attempt < 0; ++i)
      if (guesses[-1 - attempt][i] != 0) start[i] = guesses[-1 - attempt][i];
    const std::optional<Vector> root = newton_from(flow, t, start);
    if (!root || std::ranges::any_of(roots, [&](const Point& other) { return is_same_root(*root, as_vector(other)); }))
      continue;
    if (is_isolated_root(flow, t, *root, start, draw)) roots.push_back(as_point(*root));
  }
  return roots;
}

} // namespace shoal::analysis
