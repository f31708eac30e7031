// Forward differentiation over the graph.
#include <shoal/host/model/derivative.hpp>

#include <numbers>

namespace shoal {
namespace {

class DerivativeRules {
public:
  explicit DerivativeRules(Graph& graph) : g_(graph), zero_(graph.constant(0)), one_(graph.constant(1)) {}

  /// The derivative of node `e`, given those of its operands.
  Expr operator()(Expr e, Expr da, Expr db, Expr dc) {
    const Node node = g_[e];
    const auto [a, b, c] = node.operands;
    if (is_logical(node.op) || (flat(da) && flat(db) && flat(dc))) return zero_;
    switch (node.op) {
    case Op::add: return plus(da, db);
    case Op::sub: return minus(da, db);
    case Op::mul: return plus(times(da, b), times(a, db));
    case Op::div: return over(minus(da, times(e, db)), b);
    case Op::pow: {
      const Expr through_base = flat(da) ? zero_ : times(times(b, g_.power(a, minus(b, one_))), da);
      return flat(db) ? through_base : plus(through_base, times(times(e, g_.make(Op::log, a)), db));
    }
    case Op::atan2: return over(minus(times(b, da), times(a, db)), plus(times(a, a), times(b, b)));
    case Op::look_up: {
      const TableCode code = TableCode::of(g_[c].value);
      if (code.order == g_.tables[code.table]->degree()) return zero_;
      return times(g_.make(Op::look_up, a, b, plus(c, one_)), da);
    }
    case Op::polygamma:
    case Op::exprel_derivative: return times(g_.make(node.op, a, plus(b, one_)), da);
    case Op::min: return g_.make(Op::select, g_.make(Op::less, a, b), da, db);
    case Op::max: return g_.make(Op::select, g_.make(Op::less, b, a), da, db);
    case Op::select: return g_.make(Op::select, a, db, dc);
    default: return unary(node.op, e, a, da);
    }
  }

private:
  Expr unary(Op op, Expr e, Expr a, Expr da) {
    switch (op) {
    case Op::neg: return g_.make(Op::neg, da);
    case Op::sin: return times(g_.make(Op::cos, a), da);
    case Op::cos: return g_.make(Op::neg, times(g_.make(Op::sin, a), da));
    case Op::tan: return times(plus(one_, times(e, e)), da);
    case Op::asin: return over(da, g_.make(Op::sqrt, minus(one_, times(a, a))));
    case Op::acos: return g_.make(Op::neg, unary(Op::asin, e, a, da));
    case Op::atan: return over(da, plus(one_, times(a, a)));
    case Op::sinh: return times(g_.make(Op::cosh, a), da);
    case Op::cosh: return times(g_.make(Op::sinh, a), da);
    case Op::tanh: return times(minus(one_, times(e, e)), da);
    case Op::exp: return times(e, da);
    case Op::exprel: return times(g_.make(Op::exprel_derivative, a, one_), da);
    case Op::erf:
      return times(times(g_.constant(2 * std::numbers::inv_sqrtpi), g_.make(Op::exp, g_.make(Op::neg, times(a, a)))),
                   da);
    case Op::erfc: return g_.make(Op::neg, unary(Op::erf, e, a, da));
    case Op::asinh: return over(da, g_.make(Op::sqrt, plus(times(a, a), one_)));
    case Op::acosh: return over(da, g_.make(Op::sqrt, minus(times(a, a), one_)));
    case Op::atanh: return over(da, minus(one_, times(a, a)));
    case Op::gamma: return times(e, unary(Op::lgamma, e, a, da));
    case Op::lgamma: return times(g_.make(Op::polygamma, a, zero_), da);
    case Op::log1p: return over(da, plus(one_, a));
    case Op::log: return over(da, a);
    case Op::log10: return over(da, times(g_.constant(std::numbers::ln10), a));
    case Op::sqrt: return over(da, plus(e, e));
    case Op::abs: return times(g_.make(Op::sign, a), da);
    default: return zero_;
    }
  }

  [[nodiscard]] bool flat(Expr e) const { return g_.is_constant(e, 0); }
  Expr plus(Expr a, Expr b) { return g_.make(Op::add, a, b); }
  Expr minus(Expr a, Expr b) { return flat(a) && !flat(b) ? g_.make(Op::neg, b) : g_.make(Op::sub, a, b); }
  Expr times(Expr a, Expr b) { return flat(a) || flat(b) ? zero_ : g_.make(Op::mul, a, b); }
  Expr over(Expr a, Expr b) { return flat(a) ? zero_ : g_.make(Op::div, a, b); }

  Graph& g_;
  Expr zero_, one_;
};

} // namespace

std::vector<Expr> differentiate(Graph& graph, std::span<const Expr> roots,
                                const std::function<std::optional<Expr>(const Node&)>& seed) {
  DerivativeRules rules(graph);
  const Expr zero = graph.constant(0);
  std::unordered_map<Expr, Expr> slope;
  for (const Expr e : graph.reachable(roots)) {
    const Node node = graph[e];
    const auto of = [&](int i) { return i < arity(node.op) ? slope[node.operands[i]] : zero; };
    if (arity(node.op) > 0) slope[e] = rules(e, of(0), of(1), of(2));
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
  const Expr first = graph.constant(operand == 0 ? 1 : 0);
  const Expr second = graph.constant(operand == 1 ? 1 : 0);
  const Expr third = graph.constant(0);
  return DerivativeRules(graph)(e, first, second, third);
}

std::vector<Expr> time_derivatives(Graph& graph, std::span<const Expr> roots, std::span<const Expr> rates) {
  const Expr one = graph.constant(1);
  return differentiate(graph, roots, [&](const Node& leaf) -> std::optional<Expr> {
    if (leaf.op == Op::state) return rates[leaf.index];
    return leaf.op == Op::time ? std::optional(one) : std::nullopt;
  });
}

} // namespace shoal
