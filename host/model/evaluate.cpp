// The meaning of each operation in double precision.
#include <shoal/host/model/evaluate.hpp>

#include <shoal/host/model/transcendental.hpp>
#include <shoal/kernels/math/table.hpp>

namespace shoal {
namespace {

bool has_fused_multiply_add() {
#if SHOAL_FUSES
  return true;
#else
  return __builtin_cpu_supports("fma");
#endif
}

} // namespace

double apply(Op op, double a, double b, double c) {
  const auto truth = [](bool holds) { return holds ? 1.0 : 0.0; };
  switch (op) {
  case Op::neg: return -a;
  case Op::exprel_derivative: return kernel::exprel_derivative(a, static_cast<int>(b));
  case Op::polygamma: return kernel::polygamma(a, static_cast<int>(b));
  case Op::sqrt: return std::sqrt(a);
  case Op::abs: return std::abs(a);
  case Op::floor: return std::floor(a);
  case Op::ceil: return std::ceil(a);
  case Op::sign: return std::isnan(a) ? a : truth(a > 0) - truth(a < 0);
  case Op::logical_not: return truth(a == 0);
  case Op::add: return a + b;
  case Op::sub: return a - b;
  case Op::mul: return a * b;
  case Op::div: return a / b;
  // Unlike fmin and fmax these pass a NaN on: it must not turn into a plausible number.
  case Op::min: return a < b || std::isnan(a) ? a : b;
  case Op::max: return a > b || std::isnan(a) ? a : b;
  case Op::less: return truth(a < b);
  case Op::less_equal: return truth(a <= b);
  case Op::equal: return truth(a == b);
  case Op::logical_and: return truth(a != 0 && b != 0);
  case Op::logical_or: return truth(a != 0 || b != 0);
  case Op::select: return a != 0 ? b : c;
  default: return has_fused_multiply_add() ? fused_transcendental(op, a, b) : transcendental(op, a, b);
  }
}

double apply(const DataTables& tables, Op op, double a, double b, double c) {
  const TableCode code = TableCode::of(op == Op::look_up ? c : b);
  const DataTable& table = *tables[code.table];
  if (op == Op::look_up) return kernel::look_up(table.cells.data(), table.degree(), code.order, a, b);
  return op == Op::piece ? kernel::piece_of(table.cells.data(), a) : kernel::knot(table.cells.data(), a);
}

Tape::Tape(const Graph& graph, std::span<const Expr> roots) : tables_(graph.tables) {
  std::unordered_map<Expr, Expr> position;
  for (const Expr e : graph.reachable(roots)) {
    Node node = graph[e];
    for (int i = 0; i < arity(node.op); ++i) node.operands[i] = position[node.operands[i]];
    position[e] = static_cast<Expr>(nodes_.size());
    nodes_.push_back(node);
  }
  for (const Expr root : roots) outputs_.push_back(position[root]);
}

} // namespace shoal
