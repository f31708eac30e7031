// Two passes over the graph: one that makes equal work look equal, and one that shares the divisions.
#include <shoal/host/codegen/optimise.hpp>

#include <shoal/host/codegen/instructions.hpp>

#include <cmath>
#include <map>
#include <set>

namespace shoal {
namespace {

/// The products of a higher one would round worse than `pow`.
constexpr double highest_power_by_root = 8;
/// The rounding of an exponent counts in proportion to its size, so only near ones share.
constexpr double furthest_shared_exponent = 4;

/// `rule` gets each changing operation with its operands rewritten, and may give something in its place.
void rewrite(Graph& graph, std::vector<Expr>& roots, const std::function<std::optional<Expr>(const Node&)>& rule) {
  std::unordered_map<Expr, Expr> done;
  const auto stays = [&](Expr e) {
    return arity(graph[e].op) == 0 || !is_dynamic(graph, e) || is_logical(graph[e].op);
  };
  for (const Expr e : graph.reachable(roots, stays)) {
    done[e] = e;
    if (stays(e)) continue;
    Node node = graph[e];
    for (int i = 0; i < arity(node.op); ++i) node.operands.at(i) = done.at(node.operands.at(i));
    const std::optional<Expr> better = rule(node);
    done[e] = better ? *better : graph.make(node.op, node.operands[0], node.operands[1], node.operands[2]);
  }
  for (Expr& root : roots) root = done.at(root);
}

class Sharer {
public:
  Sharer(Graph& graph, SquareRoots powers) : g_(graph), powers_(powers) {}

  std::optional<Expr> operator()(const Node& node) {
    const auto [a, b, unused] = node.operands;
    if (node.op == Op::sub && differences_.contains({b, a})) return g_.make(Op::neg, g_.make(Op::sub, b, a));
    if (node.op == Op::sub) differences_.emplace(a, b);
    if (node.op == Op::pow && powers_ != SquareRoots::none) return by_square_root(a, b);
    if (node.op == Op::div && g_[b].op == Op::pow && powers_ == SquareRoots::none) {
      const auto [base, exponent, none] = g_[b].operands;
      return g_.make(Op::mul, a, g_.make(Op::pow, base, g_.make(Op::neg, exponent)));
    }
    if (node.op == Op::exp) return from_earlier_exponential(a);
    if (g_[a].op != Op::neg) return std::nullopt;
    const Expr positive = g_[a].operands[0];
    const Operation::Parity parity = operation(node.op).parity;
    if (parity == Operation::Parity::even) return g_.make(node.op, positive);
    if (parity == Operation::Parity::odd) return g_.make(Op::neg, g_.make(node.op, positive));
    return std::nullopt;
  }

private:
  std::optional<Expr> by_square_root(Expr base, Expr exponent) {
    const double value = g_.constant_value(exponent).value_or(0);
    if (value - std::floor(value) != 0.5 || std::abs(value) > highest_power_by_root ||
        (powers_ == SquareRoots::negative && value > 0))
      return std::nullopt;
    const Expr power = g_.make(Op::mul, g_.power(base, g_.constant(std::abs(value) - 0.5)), g_.make(Op::sqrt, base));
    return value > 0 ? power : g_.make(Op::div, g_.constant(1), power);
  }

  std::optional<Expr> from_earlier_exponential(Expr exponent) {
    const Affine form = affine_form(g_, exponent, [&](Expr e) { return is_dynamic(g_, e); });
    const std::optional<double> offset = g_.constant_value(form.offset);
    if (!offset) return std::nullopt;
    const auto [earlier, its_offset] =
        exponents_.try_emplace({form.core, form.factor}, exponent, *offset).first->second;
    if (!(std::abs(*offset - its_offset) <= furthest_shared_exponent)) return std::nullopt;
    return g_.make(Op::mul, g_.constant(std::exp(*offset - its_offset)), g_.make(Op::exp, earlier));
  }

  Graph& g_;
  SquareRoots powers_;
  std::set<std::pair<Expr, Expr>> differences_;
  std::map<std::pair<Expr, Expr>, std::pair<Expr, double>> exponents_;
};

} // namespace

std::vector<Expr> optimised(Graph& graph, std::vector<Expr> roots, SquareRoots powers) {
  rewrite(graph, roots, Sharer(graph, powers));
  std::unordered_map<Expr, int> divisions;
  for (const Expr e : graph.reachable(roots))
    if (graph[e].op == Op::div && is_dynamic(graph, graph[e].operands[1])) ++divisions[graph[e].operands[1]];
  // A divisor that is itself rewritten in this pass is no longer found, and keeps its divisions.
  rewrite(graph, roots, [&](const Node& node) -> std::optional<Expr> {
    const auto [a, b, unused] = node.operands;
    if (node.op != Op::div || divisions[b] < 2) return std::nullopt;
    return graph.make(Op::mul, a, graph.make(Op::div, graph.constant(1), b));
  });
  return roots;
}

Affine affine_form(Graph& graph, Expr e, const std::function<bool(Expr)>& changes) {
  Affine form{e, graph.constant(1), graph.constant(0)};
  for (;;) {
    const Op op = graph[form.core].op;
    const auto [a, b, unused] = graph[form.core].operands;
    const bool scales = op == Op::mul || op == Op::div;
    if (op == Op::neg) {
      form = {a, graph.make(Op::neg, form.factor), form.offset};
      continue;
    }
    if ((op != Op::add && op != Op::sub && !scales) || changes(a) == changes(b) || (op == Op::div && changes(b)))
      return form;
    const Expr fixed = changes(a) ? b : a;
    form.core = changes(a) ? a : b;
    if (scales) form.factor = graph.make(op, form.factor, fixed);
    else form.offset = graph.make(fixed == b ? op : Op::add, form.offset, graph.make(Op::mul, form.factor, fixed));
    if (op == Op::sub && fixed == a) form.factor = graph.make(Op::neg, form.factor);
  }
}

double cost_of(const Graph& graph, std::span<const Expr> roots) {
  double cost = 0;
  for (const Expr e : graph.reachable(roots, [&](Expr below) { return !is_dynamic(graph, below); })) {
    const Op op = graph[e].op;
    if (arity(op) == 0 || !is_dynamic(graph, e)) continue;
    const bool by_reciprocal = op == Op::div && !is_dynamic(graph, graph[e].operands[1]);
    cost += operation(by_reciprocal ? Op::mul : op).computation.cost;
  }
  return cost;
}

std::size_t transcendental_calls(const Graph& graph, std::span<const Expr> roots) {
  std::size_t calls = 0;
  for (const Expr e : graph.reachable(roots, [&](Expr below) { return !is_dynamic(graph, below); }))
    if (is_dynamic(graph, e)) calls += operation(graph[e].op).computation.calls;
  return calls;
}

} // namespace shoal
