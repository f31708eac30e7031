// Evaluates expressions with absolute values, taking whichever branch is larger and forcing at its full height.
#include <shoal/host/model/scales.hpp>

#include <shoal/host/model/derivative.hpp>

namespace shoal {
namespace {

class Magnitudes {
public:
  Magnitudes(Graph& graph, Expr span) : g_(graph), span_(span), one_(graph.constant(1)) {}

  Expr operator()(Expr root) {
    for (const Expr e : g_.reachable({&root, 1}, [&](Expr below) { return known_.contains(below); }))
      if (!known_.contains(e)) known_[e] = of_node(e);
    return known_.at(root);
  }

  void widen(Expr leaf, Expr by) { known_[leaf] = g_.make(Op::max, (*this)(leaf), by); }

private:
  Expr of_node(Expr e) {
    const Node node = g_[e];
    const auto of = [&](int i) { return known_.at(node.operands.at(i)); };
    const Op op = node.op;
    if (op == Op::time) return g_.make(Op::add, g_.make(Op::abs, e), span_);
    if (op == Op::look_up) return highest_of_table(TableCode::of(g_[node.operands[2]].value).table);
    if (op == Op::draw || operation(op).size == Operation::Size::one) return one_;
    if (operation(op).size == Operation::Size::saturating) return g_.make(Op::min, one_, of(0));
    if (op == Op::neg || op == Op::abs) return of(0);
    if (op == Op::add || op == Op::sub) return g_.make(Op::add, of(0), of(1));
    if (op == Op::mul || op == Op::min || op == Op::max) return g_.make(op, of(0), of(1));
    if (op == Op::div) return g_.make(Op::div, of(0), size_of(node.operands[1]));
    if (op == Op::select) return g_.make(Op::max, of(1), of(2));
    return size_of(e);
  }

  Expr highest_of_table(std::size_t table) {
    const Expr code = g_.constant(TableCode{table}.value());
    const Expr highest = g_.constant(g_.tables[table]->highest);
    // The piece is an argument of the kernel, like the data, since the span is.
    const Expr piece = g_.make(Op::select, g_.make(Op::less, g_.constant(0), span_), highest, one_);
    return g_.make(Op::abs, g_.make(Op::look_up, g_.make(Op::knot, piece, code), piece, code));
  }

  /// A function of time may be next to nothing at the start.
  Expr size_of(Expr e) {
    const bool forcing = g_.uses(e, Op::draw) || (g_.uses(e, Op::time) && !g_.uses(e, Op::state));
    return forcing ? one_ : g_.make(Op::abs, e);
  }

  Graph& g_;
  Expr span_, one_;
  std::unordered_map<Expr, Expr> known_;
};

} // namespace

std::vector<Expr> state_scales(Graph& graph, std::span<const Expr> rates, Expr span,
                               std::span<const std::pair<Expr, Expr>> jumps) {
  Magnitudes before_jumps(graph, span);
  Magnitudes magnitude(graph, span);
  for (const auto& [target, value] : jumps)
    if (graph[target].op != Op::state) magnitude.widen(target, before_jumps(value));
  const Expr slowest = graph.make(Op::div, graph.constant(1), span);
  std::vector<Expr> scales;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const Expr decay = graph.make(Op::abs, differentiate(graph, rates.subspan(i, 1), Op::state, i)[0]);
    const Expr pace = graph.make(Op::select, graph.make(Op::less, slowest, decay), decay, slowest);
    scales.push_back(graph.make(Op::div, magnitude(rates[i]), pace));
  }
  for (const auto& [target, value] : jumps)
    if (const Node leaf = graph[target]; leaf.op == Op::state)
      scales[leaf.index] = graph.make(Op::max, scales[leaf.index], magnitude(value));
  return scales;
}

} // namespace shoal
