// Lays expressions out in the order of their evaluation.
#include <shoal/host/model/evaluate.hpp>

namespace shoal {

double apply(Op op, double a, double b, double c) { return value_rule(op)({a, b, c, {}}); }

Tape::Tape(const Graph& graph, std::span<const Expr> roots) : tables_(graph.tables) {
  std::unordered_map<Expr, Expr> position;
  for (const Expr e : graph.reachable(roots)) {
    Node node = graph[e];
    for (int i = 0; i < arity(node.op); ++i) node.operands[i] = position[node.operands[i]];
    position[e] = static_cast<Expr>(nodes_.size());
    nodes_.push_back(node);
    rules_.push_back(value_rule(node.op));
  }
  for (const Expr root : roots) outputs_.push_back(position[root]);
}

} // namespace shoal
