// The expression graph. Equal subexpressions are one node, and constants fold as nodes are made.
#pragma once

#include <shoal/host/model/table.hpp>

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace shoal {

/// A node's position in its graph. Operands always stand before their users.
using Expr = std::uint32_t;

// clang-format off
enum class Op : std::uint8_t {
  // Leaves. All but `constant` and `time` carry an index.
  constant, time, state, parameter,
  draw,      ///< A random number, uniform in (0, 1).
  reduction, ///< The result of a measure's reduction, such as max(x).
  input,     ///< A varied input of the member.
  held,      ///< A parameter that events change, or the mode of a switch.
  rate,      ///< A state's rate, where the kernel has it at hand.
  noise,     ///< A unit white noise, until the builder has taken it out of the rates.
  neg, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, exp,
  exprel,            ///< (e^a - 1)/a, and 1 at 0.
  erf, erfc, asinh, acosh, atanh, gamma, lgamma, log1p,
  log, log10, sqrt, abs, floor, ceil, sign, logical_not,
  add, sub, mul, div, pow, atan2,
  exprel_derivative, ///< At a, of the constant order b.
  polygamma,         ///< Likewise.
  piece,             ///< Of the table b, that which holds a. Tables are named by a constant `TableCode`.
  knot,              ///< Where its piece a begins.
  min, max, less, less_equal, equal, logical_and, logical_or,
  select,
  look_up, ///< At a, the polynomial of the piece b of the table c.
};
// clang-format on

constexpr int arity(Op op) { return int{op >= Op::neg} + int{op >= Op::add} + int{op >= Op::select}; }

/// Whether the result is a truth value. Logical operators and `select`'s first operand take only these.
constexpr bool is_logical(Op op) { return op == Op::logical_not || (op >= Op::less && op <= Op::logical_or); }

/// Whether it takes dozens of instructions.
constexpr bool is_transcendental(Op op) {
  return (op >= Op::sin && op <= Op::log10) || op == Op::pow || op == Op::atan2 || op == Op::polygamma;
}

constexpr bool reads_table(Op op) { return op == Op::piece || op == Op::knot || op == Op::look_up; }

/// The name of an operation that is written as a function, in models and in kernels alike; else empty.
std::string_view function_name(Op op);
std::optional<Op> function_named(std::string_view name);

struct Node {
  Op op = Op::constant;
  std::array<Expr, 3> operands{};
  std::uint32_t index = 0;
  double value = 0;

  [[nodiscard]] std::span<const Expr> inputs() const { return {operands.data(), static_cast<std::size_t>(arity(op))}; }
};

class Graph {
public:
  DataTables tables;

  const Node& operator[](Expr e) const { return nodes_[e]; }
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }

  Expr constant(double value);
  Expr leaf(Op op, std::size_t index = 0);

  /// Applies only rewrites that keep the value exactly, so `0*x` stays: x may be infinite.
  Expr make(Op op, Expr a, Expr b = 0, Expr c = 0);

  /// `base^exponent`, as products where the exponent is a whole constant.
  Expr power(Expr base, Expr exponent);
  /// The pairwise sum, which rounds less and runs with shorter dependencies than a running one.
  Expr sum(std::span<const Expr> terms);

  /// A truth value as 1 or 0; a number unchanged.
  Expr as_number(Expr e);
  /// A number as "is not zero"; a truth value unchanged.
  Expr as_condition(Expr e);

  [[nodiscard]] std::optional<double> constant_value(Expr e) const;
  [[nodiscard]] bool is_constant(Expr e, double value) const { return constant_value(e) == value; }

  /// Every node that the roots depend on, operands first, without going below nodes for which `stop` holds.
  [[nodiscard]] std::vector<Expr> reachable(std::span<const Expr> roots,
                                            const std::function<bool(Expr)>& stop = {}) const;

  /// Whether `root` depends on a leaf of the given kind.
  [[nodiscard]] bool uses(Expr root, Op kind) const { return (leaves_[root] >> static_cast<int>(kind) & 1U) != 0; }

private:
  struct Hash {
    std::size_t operator()(const Node& node) const;
  };
  struct Same {
    bool operator()(const Node& a, const Node& b) const;
  };
  using LeafKinds = std::uint32_t; ///< One bit for each kind of leaf.
  static_assert(static_cast<unsigned>(Op::neg) <= 8 * sizeof(LeafKinds), "there are more kinds of leaf than bits");

  Expr intern(const Node& node);
  std::optional<Expr> simplify(Op op, Expr a, Expr b, Expr c);
  std::optional<Expr> lift_sign(Op op, Expr a, Expr b);

  std::vector<Node> nodes_;
  std::vector<LeafKinds> leaves_; ///< Per node, the kinds of leaf below it.
  std::unordered_map<Node, Expr, Hash, Same> known_;
};

/// Copies expressions into another graph, or the same one, replacing leaves on the way.
class Rewriter {
public:
  /// `replace` gives the new expression for a leaf other than a constant, or nothing to keep it.
  Rewriter(const Graph& from, Graph& to, std::function<std::optional<Expr>(const Node&)> replace)
      : from_(from), to_(to), replace_(std::move(replace)) {
    if (to.tables.size() < from.tables.size()) to.tables = from.tables;
  }

  Expr operator()(Expr root);

private:
  const Graph& from_;
  Graph& to_;
  std::function<std::optional<Expr>(const Node&)> replace_;
  std::unordered_map<Expr, Expr> done_;
};

} // namespace shoal
