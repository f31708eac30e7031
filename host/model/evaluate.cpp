// The meaning of each operation in double precision.
#include <shoal/host/model/evaluate.hpp>

#include <shoal/kernels/math/table.hpp>

namespace shoal {

double apply(Op op, double a, double b, double c) {
  const auto truth = [](bool holds) { return holds ? 1.0 : 0.0; };
  switch (op) {
  case Op::neg: return -a;
  case Op::sin: return std::sin(a);
  case Op::cos: return std::cos(a);
  case Op::tan: return std::tan(a);
  case Op::asin: return std::asin(a);
  case Op::acos: return std::acos(a);
  case Op::atan: return std::atan(a);
  case Op::sinh: return std::sinh(a);
  case Op::cosh: return std::cosh(a);
  case Op::tanh: return std::tanh(a);
  case Op::exp: return std::exp(a);
  case Op::exprel: return kernel::exprel(a);
  case Op::exprel_derivative: return kernel::exprel_derivative(a, static_cast<int>(b));
  case Op::erf: return std::erf(a);
  case Op::erfc: return std::erfc(a);
  case Op::asinh: return std::asinh(a);
  case Op::acosh: return std::acosh(a);
  case Op::atanh: return std::atanh(a);
  case Op::gamma: return std::tgamma(a);
  case Op::lgamma: return std::lgamma(a);
  case Op::log1p: return std::log1p(a);
  case Op::polygamma: return kernel::polygamma(a, static_cast<int>(b));
  case Op::log: return std::log(a);
  case Op::log10: return std::log10(a);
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
  case Op::pow: return std::pow(a, b);
  case Op::atan2: return std::atan2(a, b);
  // Unlike fmin and fmax these pass a NaN on: it must not turn into a plausible number.
  case Op::min: return a < b || std::isnan(a) ? a : b;
  case Op::max: return a > b || std::isnan(a) ? a : b;
  case Op::less: return truth(a < b);
  case Op::less_equal: return truth(a <= b);
  case Op::equal: return truth(a == b);
  case Op::logical_and: return truth(a != 0 && b != 0);
  case Op::logical_or: return truth(a != 0 || b != 0);
  case Op::select: return a != 0 ? b : c;
  default: return a;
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
