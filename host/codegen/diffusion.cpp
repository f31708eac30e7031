// With commutative noise, Milstein's double sum is the derivative of Euler's increment along itself, less its mean.
#include <shoal/host/codegen/diffusion.hpp>

#include <shoal/host/model/noise.hpp>

namespace shoal {
namespace {

void add_times(Graph& graph, std::vector<Expr>& sums, Expr factor, const std::vector<Expr>& terms) {
  for (std::size_t i = 0; i < sums.size(); ++i)
    if (!graph.is_constant(terms[i], 0)) sums[i] = graph.make(Op::add, sums[i], graph.make(Op::mul, factor, terms[i]));
}

std::vector<Expr> sra_increments(Graph& graph, const NoiseColumns& columns, std::size_t states) {
  std::vector<Expr> increments(states, graph.constant(0));
  std::vector<Expr> stage = increments;
  Rewriter at_end(graph, graph, [&](const Node& leaf) {
    return leaf.op == Op::time ? std::optional(graph.make(Op::add, graph.leaf(Op::time), graph.leaf(Op::reduction, 0)))
                               : std::nullopt;
  });
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const Expr increment = graph.leaf(Op::reduction, 1 + 2 * k);
    const Expr mean =
        graph.make(Op::add, graph.make(Op::mul, graph.constant(0.5), increment), graph.leaf(Op::reduction, 2 + 2 * k));
    std::vector<Expr> later;
    std::vector<Expr> fall;
    for (const Expr factor : columns[k]) {
      later.push_back(at_end(factor));
      fall.push_back(later.back() == factor ? graph.constant(0) : graph.make(Op::sub, factor, later.back()));
    }
    add_times(graph, increments, increment, later);
    add_times(graph, increments, mean, fall);
    add_times(graph, stage, graph.make(Op::mul, graph.constant(1.5), mean), later);
  }
  increments.insert(increments.end(), stage.begin(), stage.end());
  return increments;
}

} // namespace

std::vector<Expr> stratonovich_drift(Graph& graph, const NoiseColumns& columns, std::size_t states) {
  std::vector<Expr> drift(states, graph.constant(0));
  for (const std::vector<Expr>& column : columns)
    add_times(graph, drift, graph.constant(0.5), slopes_along(graph, column, column));
  return drift;
}

std::vector<Expr> diffusion_increments(Graph& graph, const NoiseColumns& columns, std::size_t states,
                                       const Method& method) {
  using Scheme = Method::Noise::Scheme;
  const Scheme scheme = method.noise.value().scheme;
  if (scheme == Scheme::sra) return sra_increments(graph, columns, states);
  std::vector<Expr> increments(states, graph.constant(0));
  for (std::size_t k = 0; k < columns.size(); ++k)
    add_times(graph, increments, graph.leaf(Op::reduction, 1 + 2 * k), columns[k]);
  if (scheme == Scheme::euler_maruyama) return increments;
  add_times(graph, increments, graph.constant(0.5), slopes_along(graph, increments, increments));
  add_times(graph, increments, graph.make(Op::neg, graph.leaf(Op::reduction, 0)),
            stratonovich_drift(graph, columns, states));
  return increments;
}

std::vector<Expr> variance_rates(Graph& graph, const NoiseColumns& columns, const std::vector<Expr>& functions) {
  std::vector<Expr> growths(functions.size(), graph.constant(0));
  for (const std::vector<Expr>& column : columns) {
    std::vector<Expr> squares = slopes_along(graph, functions, column);
    for (Expr& slope : squares) slope = graph.make(Op::mul, slope, slope);
    add_times(graph, growths, graph.constant(1), squares);
  }
  return growths;
}

std::vector<Expr> bridge_corrections(Graph& graph, const NoiseColumns& columns, const std::vector<Expr>& functions) {
  std::vector<Expr> corrections(columns[0].size(), graph.constant(0));
  for (const std::vector<Expr>& column : columns) {
    std::vector<Expr> terms = slopes_along(graph, functions, column);
    for (std::size_t j = 0; j < terms.size(); ++j)
      terms[j] = graph.make(Op::mul, graph.leaf(Op::reduction, j), terms[j]);
    add_times(graph, corrections, graph.sum(terms), column);
  }
  return corrections;
}

} // namespace shoal
