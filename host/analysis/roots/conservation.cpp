// Finds the sums at a few values of the parameter. Weights that change with it are solved for as expressions.
#include <shoal/host/analysis/roots/conservation.hpp>

#include <shoal/host/analysis/roots/conservation_laws.hpp>

namespace shoal::analysis {
namespace {

/// The weights w, for the states of `support`, with which their changes cancel that of `pivot`. They are the solution
/// of a linear system at random points, eliminated in the order that suits the parameter's `typical` value.
std::vector<Expr> weights_for(Model& model, const Model& typical, const System& system, std::size_t pivot,
                              std::vector<std::size_t> support) {
  Graph& graph = model.graph;
  const std::size_t count = support.size();
  support.push_back(pivot);
  std::mt19937 random(4);
  std::vector<std::vector<Expr>> rows(count);
  for (std::vector<Expr>& row : rows) {
    const Vector x = system.random_point(random);
    Rewriter at_point(graph, graph, [&](const Node& leaf) {
      return leaf.op == Op::state ? std::optional(graph.constant(x[leaf.index])) : std::nullopt;
    });
    for (const std::size_t i : support)
      row.push_back(graph.make(Op::sub, at_point(model.states[i].rate),
                               graph.constant(model.is_map() ? x[static_cast<Eigen::Index>(i)] : 0)));
  }
  const Point parameters = typical.parameter_values();
  const auto size_of = [&](Expr e) {
    return std::abs(Tape(graph, {&e, 1}).values([&](const Node& leaf) { return parameters[leaf.index]; })[0]);
  };
  for (std::size_t k = 0; k < count; ++k) {
    const auto from = rows.begin() + static_cast<std::ptrdiff_t>(k);
    std::swap(rows[k],
              *std::ranges::max_element(from, rows.end(), {}, [&](const auto& row) { return size_of(row[k]); }));
    for (std::size_t r = 0; r < count; ++r) {
      const Expr factor = graph.make(Op::div, rows[r][k], rows[k][k]);
      for (std::size_t j = k + 1; j <= count && r != k; ++j)
        rows[r][j] = graph.make(Op::sub, rows[r][j], graph.make(Op::mul, factor, rows[k][j]));
    }
  }
  std::vector<Expr> weights;
  for (std::size_t k = 0; k < count; ++k)
    weights.push_back(graph.make(Op::neg, graph.make(Op::div, rows[k][count], rows[k][k])));
  return weights;
}

} // namespace

std::size_t confine(Model& model, const Box& box, std::size_t parameter, Range range) {
  const auto at = [&](double share) {
    Model fixed = model;
    fixed.set({false, parameter}, std::lerp(range.lower, range.upper, share));
    return fixed;
  };
  const Model typical = at(0.4631);
  const System system(typical, box);
  const std::vector<Point> sums = conserved_sums(typical, system);
  const Model other = at(0.8177);
  const std::vector<Point> others = conserved_sums(other, System(other, box));
  if (sums.empty() || sums.size() != others.size()) return 0;

  Graph& graph = model.graph;
  std::mt19937 random(4);
  const double fastest = system.linearised(system.random_point(random)).diagonal().cwiseAbs().maxCoeff();
  const Expr pull = graph.constant(model.is_map() || !std::isnormal(fastest) ? 1 : 100 * fastest);
  std::vector<std::pair<std::size_t, Expr>> excesses;
  for (std::size_t k = 0; k < sums.size(); ++k) {
    // The basis is in echelon form: each sum has a 1 for a state that the others leave out.
    std::vector<std::size_t> support;
    bool varies = false;
    for (std::size_t i = 0; i < box.size(); ++i) {
      if (sums[k][i] != 0 || others[k][i] != 0) support.push_back(i);
      varies = varies || std::abs(sums[k][i] - others[k][i]) > 1e-8 * std::abs(sums[k][i]);
    }
    std::vector<Expr> weights = {graph.constant(1)};
    if (varies)
      std::ranges::copy(weights_for(model, typical, system, support[0], {support.begin() + 1, support.end()}),
                        std::back_inserter(weights));
    std::vector<Expr> terms;
    for (const std::size_t i : support) {
      const Expr start = model.states[i].initial.value_or(graph.constant(box[i].middle()));
      const Expr weight = varies ? weights[terms.size()] : graph.constant(sums[k][i]);
      terms.push_back(graph.make(Op::mul, weight, graph.make(Op::sub, graph.leaf(Op::state, i), start)));
    }
    excesses.emplace_back(support[0], graph.sum(terms));
  }
  for (const auto& [pivot, excess] : excesses)
    model.states[pivot].rate = graph.make(Op::sub, model.states[pivot].rate, graph.make(Op::mul, pull, excess));
  model.reactions.clear(); // They no longer give the rates.
  return sums.size();
}

} // namespace shoal::analysis
