// Splits rates into drift and diffusion, and compares the noises' derivatives along each other.
#include <shoal/host/model/noise.hpp>

#include <shoal/host/model/derivative.hpp>
#include <shoal/host/model/evaluate.hpp>
#include <shoal/kernels/math/random.hpp>

#include <map>

namespace shoal {
namespace {

/// The rate without its noise.
Expr drift_of(Graph& graph, const State& state) {
  const Expr zero = graph.constant(0);
  const auto is_noisy = [&](Expr e) { return graph.uses(e, Op::noise); };
  std::unordered_map<Expr, Expr> drift;
  for (const Expr e : graph.reachable({&state.rate, 1}, std::not_fn(is_noisy))) {
    drift[e] = is_noisy(e) ? zero : e;
    const Op op = graph[e].op;
    const auto [a, b, c] = graph[e].operands;
    if (!is_noisy(e) || op == Op::noise) continue;
    const bool scales =
        op == Op::neg || (op == Op::mul && is_noisy(a) != is_noisy(b)) || (op == Op::div && !is_noisy(b));
    if (!scales && op != Op::add && op != Op::sub && (op != Op::select || is_noisy(a)))
      state.place.fail(
          "noise enters this equation nonlinearly; a rate must be a sum of terms with at most one noise as "
          "a factor, as in x' = -x + s*x*W");
    if (!scales || drift[is_noisy(a) ? a : b] != zero)
      drift[e] = graph.make(op, drift[a], arity(op) > 1 ? drift[b] : 0, arity(op) > 2 ? drift[c] : 0);
  }
  return drift[state.rate];
}

bool commute(const Model& model, Graph& graph, const std::vector<Expr>& one, const std::vector<Expr>& other) {
  std::vector<Expr> both = slopes_along(graph, one, other);
  const std::vector<Expr> reversed = slopes_along(graph, other, one);
  if (both == reversed) return true;
  both.insert(both.end(), reversed.begin(), reversed.end());
  const Tape tape(graph, both);
  for (std::uint64_t trial = 0; trial < 8; ++trial) {
    // Parameters too are random, since any of them may be varied.
    const std::vector<double> values = tape.values([&](const Node& leaf) {
      const std::uint64_t key = operation_count * trial + static_cast<unsigned>(leaf.op);
      const double draw = kernel::unit_interval(kernel::random_bits(key, leaf.index));
      const std::optional<Expr> start =
          leaf.op == Op::state && trial % 2 == 0 ? model.states[leaf.index].initial : std::nullopt;
      return start ? model.value(*start) * (0.5 + draw) : draw;
    });
    for (std::size_t i = 0; i < one.size(); ++i)
      if (std::abs(values[i] - values[one.size() + i]) > 1e-9 * std::abs(values[i])) return false;
  }
  return true;
}

} // namespace

void separate_noise(Model& model) {
  Graph& graph = model.graph;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    State& state = model.states[i];
    if (!graph.uses(state.rate, Op::noise)) continue;
    const Expr drift = drift_of(graph, state);
    for (const Expr e : graph.reachable({&state.rate, 1}))
      if (const Node leaf = graph[e]; leaf.op == Op::noise)
        model.diffusion.push_back({i, leaf.index, differentiate(graph, {&state.rate, 1}, Op::noise, leaf.index)[0]});
    state.rate = drift;
  }
}

std::vector<Expr> slopes_along(Graph& graph, std::span<const Expr> roots, const std::vector<Expr>& way) {
  std::vector<Expr> slopes = differentiate(graph, roots, [&](const Node& leaf) {
    return leaf.op == Op::state ? std::optional(way[leaf.index]) : std::nullopt;
  });
  const Expr zero = graph.constant(0);
  for (Expr& slope : slopes)
    slope = graph.make(Op::select, graph.make(Op::equal, graph.make(Op::mul, slope, zero), zero), slope, zero);
  return slopes;
}

std::vector<std::vector<Expr>> noise_columns(Graph& graph, std::span<const Diffusion> terms, std::size_t states) {
  std::vector<std::vector<Expr>> columns;
  for (const Diffusion& term : terms) {
    columns.resize(std::max(columns.size(), term.noise + 1), std::vector(states, graph.constant(0)));
    columns[term.noise][term.state] = term.factor;
  }
  return columns;
}

NoiseKind kind_of_noise(const Model& model) {
  if (model.diffusion.empty()) return NoiseKind::none;
  Graph graph = model.graph;
  const auto columns = noise_columns(graph, model.diffusion, model.states.size());
  std::multimap<std::size_t, std::size_t> movers; // The noises of each state.
  for (const Diffusion& term : model.diffusion) movers.emplace(term.state, term.noise);
  NoiseKind kind = NoiseKind::additive;
  for (std::size_t k = 0; k < columns.size(); ++k)
    for (const Expr e : graph.reachable(columns[k])) {
      if (graph[e].op != Op::state) continue;
      kind = NoiseKind::commutative;
      for (auto [other, end] = movers.equal_range(graph[e].index); other != end; ++other)
        if (other->second != k && !commute(model, graph, columns[k], columns[other->second])) return NoiseKind::general;
    }
  return kind;
}

bool is_rough(const Model& model, Expr e) {
  return std::ranges::any_of(model.graph.reachable({&e, 1}), [&](Expr below) {
    return model.graph[below].op == Op::state &&
           std::ranges::count(model.diffusion, std::size_t{model.graph[below].index}, &Diffusion::state) > 0;
  });
}

} // namespace shoal
