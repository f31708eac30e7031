// Forward differentiation over the graph.
#include <shoal/host/model/derivative.hpp>

#include <shoal/host/model/algebra.hpp>

namespace shoal {
namespace {

/// The derivative of node `e`, given those of its operands.
Expr chain_rule(Algebra& algebra, Expr e, Expr da, Expr db, Expr dc) {
  if (algebra.is_zero(da) && algebra.is_zero(db) && algebra.is_zero(dc)) return algebra.zero;
  const Op op = algebra.graph[e].op;
  const auto [a, b, c] = algebra.graph[e].operands;
  return operation(op).derivative(algebra, {op, e, a, b, c, da, db, dc});
}

} // namespace

std::vector<Expr> differentiate(Graph& graph, std::span<const Expr> roots,
                                const std::function<std::optional<Expr>(const Node&)>& seed) {
  Algebra algebra(graph);
  const Expr zero = algebra.zero;
  std::unordered_map<Expr, Expr> slope;
  for (const Expr e : graph.reachable(roots)) {
    const Node node = graph[e];
    const auto of = [&](int i) { return i < arity(node.op) ? slope[node.operands[i]] : zero; };
    if (arity(node.op) > 0) slope[e] = chain_rule(algebra, e, of(0), of(1), of(2));
    else slope[e] = node.op == Op::constant ? zero : seed(node).value_or(zero);
  }
  std::vector<Expr> results;
  for (const Expr root : roots) results.push_back(slope[root]);
  return results;
}

std::vector<Expr> differentiate(Graph& graph, std::span<const Expr> roots, Op kind, std::size_t index) {
  const Expr one = graph.constant(1);
  return differentiate(graph, roots, [&](const Node& leaf) {
    return leaf.op == kind && leaf.index == index ? std::optional(one) : std::nullopt;
  });
}

Expr partial_derivative(Graph& graph, Expr e, int operand) {
  Algebra algebra(graph);
  const auto seed = [&](int i) { return i == operand ? algebra.one : algebra.zero; };
  return chain_rule(algebra, e, seed(0), seed(1), seed(2));
}

std::vector<Expr> time_derivatives(Graph& graph, std::span<const Expr> roots, std::span<const Expr> rates) {
  const Expr one = graph.constant(1);
  return differentiate(graph, roots, [&](const Node& leaf) -> std::optional<Expr> {
    if (leaf.op == Op::state) return rates[leaf.index];
    return leaf.op == Op::time ? std::optional(one) : std::nullopt;
  });
}

} // namespace shoal
