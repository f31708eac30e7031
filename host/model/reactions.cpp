// Sums in the order written, so that a network rounds like the equations that one would derive from it by hand.
#include <shoal/host/model/reactions.hpp>

namespace shoal {

Expr net_count(Graph& graph, const Reaction& reaction, std::size_t state) {
  Expr net = graph.constant(0);
  for (const Participant& product : reaction.products)
    if (product.state == state) net = graph.make(Op::add, net, product.count);
  for (const Participant& reactant : reaction.reactants)
    if (reactant.state == state) net = graph.make(Op::add, net, graph.make(Op::neg, reactant.count));
  return net;
}

Expr species_rate(Graph& graph, std::span<const Reaction* const> reactions, std::size_t state, Expr volume) {
  Expr sum = graph.constant(0);
  for (const Reaction* reaction : reactions) {
    const Expr count = net_count(graph, *reaction, state);
    // A catalyst stays as it is even where the rate is undefined.
    if (!graph.is_constant(count, 0)) sum = graph.make(Op::add, sum, graph.make(Op::mul, count, reaction->rate));
  }
  return graph.is_constant(sum, 0) ? sum : graph.make(Op::div, sum, volume);
}

} // namespace shoal
