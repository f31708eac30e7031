// Walks the graph for each property.
#include <shoal/host/codegen/traits.hpp>

#include <shoal/host/model/derivative.hpp>

#include <algorithm>
#include <unordered_set>

namespace shoal {

bool has_edges(const Specialised& model, bool adaptive) {
  const auto is_watched = [](const Specialised::Handler& event) {
    return event.trigger == Trigger::when || event.trigger == Trigger::once;
  };
  return std::ranges::any_of(model.events, is_watched) &&
         std::ranges::any_of(model.graph.reachable(model.rates), [&](Expr e) {
           const Node& node = model.graph[e];
           const bool pole = node.op == Op::div && adaptive;
           return (pole || has_bounded_domain(node.op)) && is_dynamic(model.graph, node.operands[pole ? 1 : 0]);
         });
}

bool may_exhaust_a_root(Specialised& model) {
  if (model.conditions.all().empty() && model.events.empty() && model.switches->located() == 0) return false;
  Graph& graph = model.graph;
  std::unordered_set<Expr> sums_of_squares; // They vanish at a point only, which an orbit passes without stopping.
  std::vector<Expr> roots;
  for (const Expr e : graph.reachable(model.rates)) {
    const Node node = graph[e];
    const auto [a, b, unused] = node.operands;
    const auto counts = [&](Expr part) { return sums_of_squares.contains(part) || !is_dynamic(graph, part); };
    if ((node.op == Op::mul && a == b) || (node.op == Op::add && sums_of_squares.contains(a) && counts(b)) ||
        (node.op == Op::add && sums_of_squares.contains(b) && counts(a)))
      sums_of_squares.insert(e);
    const bool is_root = node.op == Op::sqrt || (node.op == Op::pow && graph[b].op == Op::constant &&
                                                 graph[b].value < 1 && graph[b].value > 0);
    if (is_root && !sums_of_squares.contains(a) && graph.uses(a, Op::state)) roots.push_back(e);
  }
  std::vector<Expr> arguments;
  for (const Expr root : roots) arguments.push_back(graph[root].operands[0]);
  const std::vector<Expr> approaches = time_derivatives(graph, arguments, model.rates);
  for (std::size_t k = 0; k < roots.size(); ++k)
    if (std::ranges::count(graph.reachable({&approaches[k], 1}), roots[k]) > 0) return true;
  return false;
}

bool has_rough_integrands(Specialised& model) {
  std::unordered_map<Expr, int> degrees;
  const auto still = [&](Expr e) { return model.switches->motion(e) == Motion::still; };
  for (const Expr e : model.graph.reachable(model.integrands.all(), still)) {
    const Node& node = model.graph[e];
    const auto of = [&](int i) { return i < arity(node.op) ? degrees[node.operands.at(i)] : 0; };
    const bool keeps = node.op == Op::neg || node.op == Op::add || node.op == Op::sub ||
                       (node.op == Op::div && of(1) == 0) || (node.op == Op::select && of(0) == 0);
    if (still(e) || arity(node.op) == 0) degrees[e] = still(e) ? 0 : 1;
    else if (keeps) degrees[e] = std::max({of(0), of(1), of(2)});
    else if (node.op == Op::mul && of(0) + of(1) <= 2) degrees[e] = of(0) + of(1);
    else return true;
  }
  return false;
}

bool smooth_signals(const Specialised& model) {
  return std::ranges::all_of(model.graph.reachable(model.signals.all()), [&](Expr e) {
    const Node& node = model.graph[e];
    return !is_dynamic(model.graph, e) || arity(node.op) == 0 || is_arithmetic(node.op) ||
           (node.op == Op::div && !is_dynamic(model.graph, node.operands[1]));
  });
}

std::size_t followed_states(const Specialised& model) {
  std::size_t states = 0;
  Slots guards;
  for (std::size_t j = 0; j < model.switches->located(); ++j) guards.add(model.switches->all()[j].guard);
  for (const Slots* watched : {&model.signals, &model.conditions, &std::as_const(guards)})
    for (Expr e : watched->all()) {
      while (model.graph[e].op != Op::state) {
        const Op op = model.graph[e].op;
        const auto [a, b, unused] = model.graph[e].operands;
        const bool linear = is_arithmetic(op) || op == Op::less || op == Op::less_equal;
        if (op == Op::neg || ((linear || op == Op::div) && !is_dynamic(model.graph, b))) e = a;
        else if (linear && !is_dynamic(model.graph, a)) e = b;
        else return 0;
      }
      states |= std::size_t{1} << model.graph[e].index;
    }
  return states;
}

bool stays_non_finite(const Specialised& model) {
  std::unordered_set<Expr> carried(model.rates.begin(), model.rates.end());
  std::size_t states = 0;
  const std::vector<Expr> order = model.graph.reachable(model.rates);
  for (auto e = order.rbegin(); e != order.rend(); ++e) {
    if (!carried.contains(*e)) continue;
    const Node& node = model.graph[*e];
    if (node.op == Op::state) ++states;
    if (node.op == Op::div) carried.insert(node.operands[0]);
    if (is_arithmetic(node.op)) carried.insert(node.inputs().begin(), node.inputs().end());
  }
  return states == model.rates.size();
}

} // namespace shoal
