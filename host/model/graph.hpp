// The expression graph. Equal subexpressions are one node, and constants fold as nodes are made.
#pragma once

#include <shoal/host/model/operations.hpp>

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

namespace shoal {

struct Node {
  Op op = Op::constant;
  std::array<Expr, 3> operands{};
  std::uint32_t index = 0;
  double value = 0;

  [[nodiscard]] std::span<const Expr> inputs() const { return {operands.data(), static_cast<std::size_t>(arity(op))}; }
};

class Graph {
public:
  static constexpr int most_leaf_kinds = 32;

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
  [[nodiscard]] bool uses(Expr root, Op kind) const { return (leaves_[root] & bit_of(kind)) != 0; }

private:
  struct Hash {
    std::size_t operator()(const Node& node) const;
  };
  struct Same {
    bool operator()(const Node& a, const Node& b) const;
  };
  using LeafKinds = std::uint32_t; ///< One bit for each kind of leaf.

  static LeafKinds bit_of(Op kind) { return LeafKinds{1} << static_cast<int>(kind); }
  [[nodiscard]] bool has_only_constants(Expr e) const { return leaves_[e] == bit_of(Op::constant); }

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
