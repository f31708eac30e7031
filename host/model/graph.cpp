// Builds, simplifies and walks the expression graph.
#include <shoal/host/model/graph.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <algorithm>
#include <bit>
#include <unordered_set>

namespace shoal {
namespace {

constexpr std::size_t max_nodes = 2'000'000;
/// A higher power is no cheaper as products, and rounds worse.
constexpr double highest_power_by_products = 1024;

} // namespace

std::size_t Graph::Hash::operator()(const Node& node) const {
  auto hash = std::bit_cast<std::uint64_t>(node.value) ^ static_cast<std::uint64_t>(node.op);
  for (const std::uint64_t part : {node.operands[0], node.operands[1], node.operands[2], node.index})
    hash = (std::rotl(hash, 23) ^ part) * 0x9E3779B97F4A7C15ULL;
  return hash;
}

bool Graph::Same::operator()(const Node& a, const Node& b) const {
  return a.op == b.op && a.operands == b.operands && a.index == b.index &&
         std::bit_cast<std::uint64_t>(a.value) == std::bit_cast<std::uint64_t>(b.value);
}

Expr Graph::intern(const Node& node) {
  const auto [entry, added] = known_.try_emplace(node, static_cast<Expr>(nodes_.size()));
  if (!added) return entry->second;
  if (nodes_.size() == max_nodes) throw InputError("the model expands to more than 2,000,000 operations");
  LeafKinds leaves = arity(node.op) == 0 ? bit_of(node.op) : 0;
  for (const Expr operand : node.inputs()) leaves |= leaves_[operand];
  // Like a parameter's value, a table's data must not fold into a kernel's source.
  if (reads_table(node.op)) leaves |= bit_of(Op::parameter);
  leaves_.push_back(leaves);
  nodes_.push_back(node);
  return entry->second;
}

Expr Graph::constant(double value) { return intern({Op::constant, {}, 0, value}); }

Expr Graph::leaf(Op op, std::size_t index) { return intern({op, {}, static_cast<std::uint32_t>(index), 0}); }

std::optional<double> Graph::constant_value(Expr e) const {
  const Node& node = nodes_[e];
  if (node.op == Op::constant) return node.value;
  if (!is_logical(node.op) || !has_only_constants(e)) return std::nullopt;
  return nodes_[node.operands[0]].value < nodes_[node.operands[1]].value ? 1 : 0; // See `make`.
}

/// Moves negations outward, so that -a*b and a*b share their product and sums absorb the sign.
std::optional<Expr> Graph::lift_sign(Op op, Expr a, Expr b) {
  const Node left = nodes_[a];
  const Node right = nodes_[b];
  if (op == Op::mul || op == Op::div) {
    if (left.op == Op::neg) return make(Op::neg, make(op, left.operands[0], b));
    if (right.op == Op::neg) return make(Op::neg, make(op, a, right.operands[0]));
  } else if (op == Op::add || op == Op::sub) {
    if (right.op == Op::neg) return make(op == Op::add ? Op::sub : Op::add, a, right.operands[0]);
    if (left.op == Op::neg && op == Op::add) return make(Op::sub, b, left.operands[0]);
  }
  return std::nullopt;
}

std::optional<Expr> Graph::simplify(Op op, Expr a, Expr b, Expr c) {
  const bool undoes_itself = op == Op::neg || op == Op::logical_not;
  if (undoes_itself && nodes_[a].op == op) return nodes_[a].operands[0];
  if (op == Op::add && is_constant(a, 0)) return b;
  if ((op == Op::add || op == Op::sub) && is_constant(b, 0)) return a;
  if (op == Op::mul && is_constant(a, 1)) return b;
  if (op == Op::mul && is_constant(a, -1)) return make(Op::neg, b);
  if ((op == Op::mul || op == Op::div) && is_constant(b, 1)) return a;
  if ((op == Op::mul || op == Op::div) && is_constant(b, -1)) return make(Op::neg, a);
  if (op == Op::select) {
    if (const auto known = constant_value(a)) return *known != 0 ? b : c;
    if (b == c) return b;
  }
  return arity(op) == 2 ? lift_sign(op, a, b) : std::nullopt;
}

Expr Graph::make(Op op, Expr a, Expr b, Expr c) {
  const Node node{op, {a, arity(op) > 1 ? b : 0, arity(op) > 2 ? c : 0}, 0, 0};
  if (!reads_table(op) && std::ranges::all_of(node.inputs(), [&](Expr e) { return has_only_constants(e); })) {
    const auto value = [&](int i) { return i < arity(op) ? constant_value(node.operands[i]).value_or(0) : 0; };
    const double folded = apply(op, value(0), value(1), value(2));
    if (!is_logical(op)) return constant(folded);
    // A known truth value is kept as 0 < 1 or 0 < 0, so that it stays a condition.
    const Expr zero = constant(0);
    return intern({Op::less, {zero, constant(folded), 0}, 0, 0});
  }
  if (const std::optional<Expr> simpler = simplify(op, a, b, c)) return *simpler;
  if (op == Op::add || op == Op::mul)
    if (const auto swapped = known_.find({op, {b, a, 0}, 0, 0}); swapped != known_.end()) return swapped->second;
  return intern(node);
}

Expr Graph::power(Expr base, Expr exponent) {
  const std::optional<double> known = constant_value(exponent);
  if (known == 0.5) return make(Op::sqrt, base);
  if (!known || *known != std::floor(*known) || std::abs(*known) > highest_power_by_products || constant_value(base))
    return make(Op::pow, base, exponent);
  Expr product = constant(1);
  for (auto bits = static_cast<unsigned>(std::abs(*known)); bits != 0; bits >>= 1U) {
    if ((bits & 1U) != 0) product = make(Op::mul, product, base);
    if (bits > 1) base = make(Op::mul, base, base);
  }
  return *known < 0 ? make(Op::div, constant(1), product) : product;
}

Expr Graph::sum(std::span<const Expr> terms) {
  if (terms.size() < 2) return terms.empty() ? constant(0) : terms[0];
  const std::size_t half = (terms.size() + 1) / 2;
  const Expr left = sum(terms.first(half));
  return make(Op::add, left, sum(terms.subspan(half)));
}

Expr Graph::as_number(Expr e) {
  if (!is_logical(nodes_[e].op)) return e;
  const Expr one = constant(1);
  return make(Op::select, e, one, constant(0));
}

Expr Graph::as_condition(Expr e) {
  const Node node = nodes_[e];
  if (is_logical(node.op)) return e;
  if (node.op == Op::select && is_constant(node.operands[1], 1) && is_constant(node.operands[2], 0))
    return node.operands[0];
  return make(Op::logical_not, make(Op::equal, e, constant(0)));
}

std::vector<Expr> Graph::reachable(std::span<const Expr> roots, const std::function<bool(Expr)>& stop) const {
  // Depth first, so the order follows the expressions alone and not the history of the graph.
  std::vector<Expr> order;
  std::unordered_set<Expr> seen;
  std::vector<std::pair<Expr, int>> path;
  const auto enter = [&](Expr e) {
    if (seen.insert(e).second) path.emplace_back(e, stop && stop(e) ? 3 : 0);
  };
  for (const Expr root : roots) {
    enter(root);
    while (!path.empty()) {
      const auto [e, next] = path.back();
      if (next < arity(nodes_[e].op)) {
        ++path.back().second;
        enter(nodes_[e].operands[next]);
      } else {
        order.push_back(e);
        path.pop_back();
      }
    }
  }
  return order;
}

Expr Rewriter::operator()(Expr root) {
  for (const Expr e : from_.reachable({&root, 1}, [&](Expr below) { return done_.contains(below); })) {
    if (done_.contains(e)) continue;
    Node node = from_[e];
    Expr copy = 0;
    if (node.op == Op::constant) {
      copy = to_.constant(node.value);
    } else if (arity(node.op) == 0) {
      const std::optional<Expr> replaced = replace_(node);
      copy = replaced ? *replaced : to_.leaf(node.op, node.index);
    } else {
      for (int i = 0; i < arity(node.op); ++i) node.operands[i] = done_.at(node.operands[i]);
      const auto [a, b, c] = node.operands;
      copy = node.op == Op::pow ? to_.power(a, b) : to_.make(node.op, a, b, c);
    }
    done_[e] = copy;
  }
  return done_.at(root);
}

} // namespace shoal
