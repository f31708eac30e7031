// The meaning of each operation in double precision.
#include <shoal/host/model/evaluate.hpp>

#include <shoal/kernels/math/numbers.hpp>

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

Tape::Tape(const Graph& graph, std::span<const Expr> roots) {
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
