// A function of time is as sharp as the arguments of its nonlinear operations move. A sine has a feature in every
// radian. An exponential or a sigmoid has its own near an argument of 0, and a quotient near a denominator of 0, so a
// step may cover only a part of the way there; far away, that lets steps grow geometrically.
#include <shoal/host/codegen/forcing.hpp>

#include <shoal/host/model/derivative.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// The square of the reciprocal of the time in which an expression may show a feature.
class Sharpness {
public:
  Sharpness(Graph& graph, SwitchFinder& switches, std::span<const Expr> rates)
      : g_(graph), switches_(switches), rates_(rates), zero_(graph.constant(0)), one_(graph.constant(1)), all_(zero_) {}

  void add(std::span<const Expr> roots, bool of_states) {
    const std::vector<Expr> order =
        g_.reachable(roots, [&](Expr e) { return switches_.motion(e) <= Motion::linear || own_.contains(e); });
    differentiate_arguments(order);
    for (const Expr e : order) {
      const Node node = g_[e];
      if (switches_.motion(e) == Motion::with_time && !own_.contains(e)) own_[e] = of_function_of_time(e);
      if (switches_.motion(e) != Motion::free) continue;
      for (const Expr operand : node.inputs()) include(of(operand));
      if (of_states && is_periodic(node.op)) include(square(along_flow(node.operands[0])));
    }
    for (const Expr root : roots) include(of(root));
  }

  [[nodiscard]] Expr total() const { return all_; }

private:
  static bool is_exponential(Op op) { return operation(op).features == Operation::Features::near_zero; }

  [[nodiscard]] Expr of(Expr e) const { return own_.contains(e) ? own_.at(e) : zero_; }
  Expr square(Expr a) { return g_.make(Op::mul, a, a); }
  Expr larger(Expr a, Expr b) { return a == zero_ || a == b ? b : b == zero_ ? a : g_.make(Op::max, a, b); }

  void include(Expr term) {
    if (std::ranges::count(included_, term) > 0) return;
    included_.push_back(term);
    all_ = larger(all_, term);
  }

  Expr along_flow(Expr e) {
    std::vector<Expr> leaves;
    for (std::size_t i = 0; i < rates_.size(); ++i) leaves.push_back(g_.leaf(Op::rate, i));
    return time_derivatives(g_, {&e, 1}, leaves)[0];
  }

  /// That whose motion makes the operation's features, if it has any.
  std::optional<Expr> argument_of(Expr e) {
    const Node node = g_[e];
    const auto [a, b, unused] = node.operands;
    if (is_periodic(node.op) || is_exponential(node.op)) return a;
    if (node.op == Op::div && switches_.motion(b) != Motion::still) return b;
    if (node.op != Op::pow) return std::nullopt;
    return switches_.motion(b) == Motion::still ? a : g_.make(Op::mul, b, g_.make(Op::log, a));
  }

  void differentiate_arguments(const std::vector<Expr>& order) {
    std::vector<Expr> arguments;
    for (const Expr e : order)
      if (const auto argument = switches_.motion(e) == Motion::with_time ? argument_of(e) : std::nullopt)
        arguments.push_back(*argument);
    const std::vector<Expr> first = time_derivatives(g_, arguments, rates_);
    const std::vector<Expr> second = time_derivatives(g_, first, rates_);
    for (std::size_t i = 0; i < arguments.size(); ++i) derivatives_[arguments[i]] = {first[i], second[i]};
  }

  /// For `u` to move by `way`. It is 0 where that is not finite.
  Expr to_move(Expr u, Expr way) {
    const auto [first, second] = derivatives_.at(u);
    const Expr per_way = g_.make(Op::div, one_, way);
    Expr sum = square(g_.make(Op::mul, first, per_way));
    if (second != zero_) sum = g_.make(Op::add, sum, g_.make(Op::abs, g_.make(Op::mul, second, per_way)));
    return g_.make(Op::select, g_.make(Op::less, sum, g_.constant(INFINITY)), sum, zero_);
  }

  Expr of_function_of_time(Expr e) {
    const Node node = g_[e];
    const auto [a, b, unused] = node.operands;
    // A product is narrower than its factors, as for Gaussians.
    if (node.op == Op::mul) return g_.make(Op::add, of(a), of(b));
    Expr inner = zero_;
    for (const Expr operand : node.inputs()) inner = larger(inner, of(operand));
    const std::optional<Expr> u = argument_of(e);
    if (!u) return inner;
    if (is_periodic(node.op)) return larger(inner, to_move(*u, one_));
    if (node.op == Op::div) {
      // An exponential is no nearer to zero for changing fast, and has its own rule.
      const bool grows = std::ranges::any_of(
          g_.reachable({&b, 1}), [&](Expr part) { return is_exponential(g_[part].op) && of(part) != zero_; });
      return g_.make(Op::add, of(a), grows ? of(b) : larger(of(b), to_move(b, b)));
    }
    if (node.op == Op::pow && *u == a) {
      const Expr of_pole = g_.make(Op::select, g_.make(Op::less, b, zero_), to_move(a, a), zero_);
      const Expr base = larger(inner, of_pole);
      return base == zero_ ? base : g_.make(Op::mul, base, g_.make(Op::max, one_, g_.make(Op::abs, b)));
    }
    const Expr half_way = g_.make(Op::mul, g_.constant(0.5), g_.make(Op::abs, *u));
    return larger(inner, to_move(*u, g_.make(Op::max, one_, half_way)));
  }

  Graph& g_;
  SwitchFinder& switches_;
  std::span<const Expr> rates_;
  Expr zero_, one_, all_;
  std::unordered_map<Expr, Expr> own_;
  std::unordered_map<Expr, std::pair<Expr, Expr>> derivatives_;
  std::vector<Expr> included_;
};

} // namespace

std::optional<Expr> longest_step(Graph& graph, SwitchFinder& switches, std::span<const Expr> rates,
                                 std::span<const Expr> forced, std::span<const Expr> guards) {
  Sharpness sharpness(graph, switches, rates);
  sharpness.add(guards, true);
  sharpness.add(forced, false);
  if (graph.is_constant(sharpness.total(), 0)) return std::nullopt;
  // Two radians of a sine hold one turn at most.
  return graph.make(Op::div, graph.constant(2), graph.make(Op::sqrt, sharpness.total()));
}

} // namespace shoal
