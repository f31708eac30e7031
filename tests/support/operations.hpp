// Sample operands for each row of the table of operations, for the tests that go over all rows.
#pragma once

#include <shoal/host/model/evaluate.hpp>

#include <string>

namespace shoal::test {

using Operands = std::array<double, 3>;

/// The rows other than leaves.
inline std::vector<Op> all_operations() {
  std::vector<Op> all;
  for (const Operation& row : operation_rows)
    if (row.family != Operation::Family::leaf) all.push_back(row.op);
  return all;
}

/// Table 0 joins these points by straight lines.
inline TablePoints table_points() { return {{-1, 2}, {0.5, -1}, {2, 5}}; }

inline Graph graph_with_table() {
  Graph graph;
  graph.tables.push_back(std::make_shared<DataTable>(table_points(), DataTable::Kind::linear, false));
  return graph;
}

/// Whether the operand takes any number, and not only a truth value, an order, a piece or a table.
inline bool is_free(Op op, int operand) {
  using enum Operation::Family;
  const Operation::Family family = operation(op).family;
  if (operand >= arity(op) || family == connective || op == Op::knot) return false;
  if (family == selection) return operand > 0;
  return operand == 0 || (family != of_order && family != of_table);
}

/// Points inside the domain, and away from jumps, kinks and poles.
inline std::vector<Operands> ordinary_operands(Op op) {
  const Operation& row = operation(op);
  std::vector<Operands> all;
  int k = 0;
  for (const double a : {-2.6, -0.83, -0.31, 0.21, 0.74, 1.27, 2.9})
    for (const double b : {-1.7, 0.45, 2.3}) {
      Operands x = {a, b, 0.6};
      ++k;
      if (row.family == Operation::Family::connective) x = {k % 2 * 1.0, k / 2 % 2 * 1.0, 0};
      if (row.family == Operation::Family::selection) x = {k % 2 * 1.0, a, b};
      if (row.family == Operation::Family::of_order) x[1] = 1 + k % 3;
      if (op == Op::piece) x[1] = 0;
      if (op == Op::knot) x = {1.0 + k % 3, 0, 0};
      if (op == Op::look_up) x = {a, (a > -1) + (a > 0.5) + (a > 2) + 0.0, 0};
      if (x[0] > row.domain.lower && x[0] < row.domain.upper) all.push_back(x);
    }
  return all;
}

/// The operation on `free(i)` for each free operand, and on constants for the others.
template <class Free> Expr node_at(Graph& graph, Op op, const Operands& x, const Free& free) {
  const Operation::Family family = operation(op).family;
  std::array<Expr, 3> operands{};
  for (int i = 0; i < arity(op); ++i) {
    const bool is_truth = family == Operation::Family::connective || (family == Operation::Family::selection && i == 0);
    // This condition does not fold, and holds as a truth value does if parameter 0 is 0.5.
    if (is_truth) operands.at(i) = graph.make(Op::less, graph.leaf(Op::parameter, 0), graph.constant(x.at(i)));
    else operands.at(i) = is_free(op, i) ? free(i) : graph.constant(x.at(i));
  }
  return graph.make(op, operands[0], operands[1], operands[2]);
}

inline std::string described(Op op, const Operands& x) {
  return std::string(operation(op).kernel) + " at " + std::to_string(x[0]) + ", " + std::to_string(x[1]);
}

} // namespace shoal::test
