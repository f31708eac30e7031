// Evaluates expressions on the host, one rounding per operation, over numbers or intervals.
#pragma once

#include <shoal/host/model/graph.hpp>
#include <shoal/host/model/interval.hpp>

#include <cmath>

namespace shoal {

/// One operation that reads no table, in double precision. Truth values are 1 and 0.
double apply(Op op, double a, double b, double c);

/// A set of expressions, laid out for repeated evaluation.
class Tape {
public:
  Tape() = default;
  Tape(const Graph& graph, std::span<const Expr> roots);

  [[nodiscard]] std::size_t outputs() const { return outputs_.size(); }
  [[nodiscard]] std::span<const Node> nodes() const { return nodes_; }
  [[nodiscard]] Expr output(std::size_t i) const { return outputs_[i]; }

  /// Fills `work` with every node's value, asking `leaf(node)` for the leaves other than constants.
  template <class Number, class Leaf> void run(std::vector<Number>& work, const Leaf& leaf) const {
    work.resize(nodes_.size());
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      const Node& node = nodes_[i];
      const auto [a, b, c] = node.operands;
      if (node.op == Op::constant) work[i] = Number(node.value);
      else if (!rules_[i]) work[i] = leaf(node);
      else if constexpr (std::is_same_v<Number, Interval>)
        work[i] = apply({node.op, work[a], work[b], work[c], tables_});
      else work[i] = rules_[i]({work[a], work[b], work[c], tables_});
    }
  }

  /// The values of the roots.
  template <class Leaf> [[nodiscard]] std::vector<double> values(const Leaf& leaf) const {
    std::vector<double> work;
    run(work, leaf);
    std::vector<double> results;
    results.reserve(outputs_.size());
    for (const Expr e : outputs_) results.push_back(work[e]);
    return results;
  }

private:
  DataTables tables_;
  std::vector<Node> nodes_;
  std::vector<ValueRule> rules_; ///< Of each node.
  std::vector<Expr> outputs_;
};

} // namespace shoal
