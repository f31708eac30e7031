// Implicit Euler steps that grow until they are Newton's, from the initial values and from scattered starts.
#include <shoal/host/analysis/roots/steady_states.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/roots/conservation_laws.hpp>
#include <shoal/host/analysis/roots/stability.hpp>
#include <shoal/host/analysis/roots/subdivision.hpp>
#include <shoal/host/ensemble/planning/pilot.hpp>

#include <numeric>

namespace shoal {
namespace analysis {
namespace {

/// The states that start largest are those that the laws determine.
std::vector<std::size_t> smallest_first(const Vector& start) {
  std::vector<std::size_t> order(start.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return std::abs(start[static_cast<Eigen::Index>(i)]); });
  return order;
}

Box box_of_sizes(const Vector& sizes) {
  Box box;
  for (const double size : sizes) box.push_back({0, 2 * size});
  return box;
}

class SteadyStates {
public:
  explicit SteadyStates(const Model& model)
      : model_(model), start_(as_vector(starting_point(model, Box(model.states.size())))), n_(start_.size()),
        typical_(start_.isZero(0) ? 1 : start_.cwiseAbs().maxCoeff()), system_(model, box_of_sizes(sizes_at(start_))),
        laws_(conservation_laws(model, smallest_first(start_))) {}

  Equilibria run(const Monitor& monitor) {
    Equilibria all;
    for (const auto& [state, weights] : laws_) all.conserved.push_back(weights);
    std::vector<Vector> roots;
    std::mt19937 random(5);
    const int starts = static_cast<int>(std::clamp(3e6 / std::pow(static_cast<double>(n_), 3), 3.0, 24.0));
    for (int k = 0; k < starts; ++k) {
      Vector x = k == 0 ? later() : start_;
      for (Eigen::Index i = 0; i < n_ && k > 1; ++i) {
        // A state that starts at 0 and stays there does so for a reason, such as a missing species.
        const double size = std::max(std::abs(start_[i]), roots.empty() ? 1e-2 * typical_ : std::abs(roots[0][i]));
        x[i] = std::copysign(size, start_[i]) * std::pow(100.0, static_cast<double>(random()) * 0x1p-31 - 1);
      }
      const std::optional<Vector> root = settle(x, k % 2 == 0 ? 1.4 : 4, monitor);
      const auto is_same = [&](const Vector& other) {
        return (other - *root).cwiseQuotient(sizes_at(other)).cwiseAbs().maxCoeff() < 1e-4;
      };
      if (!root || std::ranges::any_of(roots, is_same)) continue;
      Equilibrium found = describe(*root);
      // Each start may end at another point of a continuum, for which the first stands.
      if (!found.proved && !roots.empty()) continue;
      roots.push_back(*root);
      all.found.push_back(std::move(found));
    }
    return all;
  }

private:
  /// Where the initial values lead. In a continuum of steady states, long steps would end at another.
  [[nodiscard]] Vector later() const {
    if (model_.states.size() > most_stiff_pilot_states) return start_;
    const Orbit orbit = Flow(model_).follow(as_point(start_), {Point(n_, typical_), 1500, 1e-8});
    return orbit.end == Orbit::End::escapes || orbit.points.empty() ? start_ : as_vector(orbit.points.back());
  }

  [[nodiscard]] Vector sizes_at(const Vector& x) const {
    return x.cwiseAbs().cwiseMax(1e-3 * start_.cwiseAbs()).cwiseMax(1e-9 * typical_);
  }

  [[nodiscard]] std::optional<Vector> settle(Vector x, double growth, const Monitor& monitor) const {
    const bool amounts = start_.minCoeff() >= 0;
    const double fastest = system_.jacobian(x).diagonal().cwiseAbs().maxCoeff();
    const double first_step = std::isnormal(fastest) ? 0.1 / fastest : 1e-3;
    double step = first_step;
    for (int round = 0, clipped = 0; round < 400; ++round) {
      monitor.check();
      Matrix matrix = Matrix::Identity(n_, n_) / step -
                      system_.jacobian(x).unaryExpr([](double v) { return std::isfinite(v) ? v : 0; });
      Vector rates = system_.value(x);
      for (const auto& [state, weights] : laws_) {
        matrix.row(static_cast<Eigen::Index>(state)) = as_vector(weights);
        rates[static_cast<Eigen::Index>(state)] = as_vector(weights).dot(start_ - x);
      }
      const Vector sizes = sizes_at(x);
      Vector next = x + sizes.cwiseProduct(Vector(solve(matrix * sizes.asDiagonal(), rates)));
      // An amount that would turn negative only shrinks, unless the equations insist.
      const bool negative = amounts && (next + 1e-6 * sizes).minCoeff() < 0;
      if (amounts && clipped < 100) next = next.cwiseMax(1e-3 * x);
      clipped += negative ? 1 : 0;
      if (!next.allFinite() || !system_.value(next).allFinite()) {
        step /= 8;
        continue;
      }
      const double change = (next - x).cwiseQuotient(sizes).cwiseAbs().maxCoeff();
      x = next;
      if (step > 1e20 * first_step && change < 1e-10 && !negative) {
        const Vector rounded = (x.cwiseAbs().array() < 1e-8 * sizes.array()).select(0, x);
        return system_.is_root(rounded) ? rounded : system_.is_root(x) ? std::optional(x) : std::nullopt;
      }
      step = std::min(step * (change < 1e-3 ? 10 : negative ? 1 : growth), 1e24 * first_step);
    }
    return std::nullopt;
  }

  /// In the states that the laws leave free.
  [[nodiscard]] Equilibrium describe(const Vector& x) const {
    Model reduced = model_;
    reduced.states.clear();
    reduced.reactions.clear();
    reduced.events.clear();
    Graph& graph = reduced.graph;
    std::vector<Expr> values(model_.states.size());
    std::vector<Eigen::Index> free;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (laws_.contains(i)) continue;
      values[i] = graph.leaf(Op::state, free.size());
      free.push_back(static_cast<Eigen::Index>(i));
      reduced.states.push_back(model_.states[i]);
    }
    for (const auto& [state, weights] : laws_) {
      std::vector<Expr> terms = {graph.constant(x[static_cast<Eigen::Index>(state)])};
      for (const Eigen::Index i : free)
        if (weights[i] != 0)
          terms.push_back(
              graph.make(Op::mul, graph.constant(weights[i]), graph.make(Op::sub, graph.constant(x[i]), values[i])));
      values[state] = graph.sum(terms);
    }
    Rewriter substitute(model_.graph, graph, [&](const Node& leaf) {
      return leaf.op == Op::state ? std::optional(values[leaf.index]) : std::nullopt;
    });
    for (State& state : reduced.states) state.rate = substitute(state.rate);

    Equilibrium found;
    found.type = "non-hyperbolic";
    found.stability = "undetermined";
    if (!free.empty()) {
      const System system(reduced, box_of_sizes(sizes_at(x)(free)));
      const Spectrum spectrum(system, x(free), true);
      const Equilibrium within = describe_linearly(system, x(free), spectrum);
      std::tie(found.type, found.eigenvalues, found.period, found.decay_time) =
          std::tie(within.type, within.eigenvalues, within.period, within.decay_time);
      found.proved = prove_root(system, x(free)).has_value();
      if (!found.proved) found.period = found.decay_time = std::nullopt;
      if (spectrum.count(1) > 0 || spectrum.count(0) == 0)
        found.stability = spectrum.count(1) > 0 ? "unstable" : "stable";
    }
    found.point = as_point(x);
    const Matrix slopes = system_.jacobian(x);
    for (Eigen::Index i = 0; i < n_; ++i) found.jacobian.push_back(as_point(slopes.row(i)));
    return found;
  }

  const Model& model_;
  Vector start_;
  Eigen::Index n_;
  double typical_;
  System system_;
  ConservationLaws laws_;
};

} // namespace
} // namespace analysis

Equilibria find_steady_states(const Model& model, const Monitor& monitor) {
  return analysis::SteadyStates(model).run(monitor);
}

Box box_around(const Model& model, const Equilibria& steady) {
  Box box;
  for (const double value : starting_point(model, Box(model.states.size()))) box.push_back({value, value});
  for (const Equilibrium& one : steady.found)
    for (std::size_t i = 0; i < box.size(); ++i) box[i] = box[i].joined({one.point[i], one.point[i]});
  return box;
}

} // namespace shoal
