// Turns assignments into instructions. This pass alone lifts constants, takes reciprocals, fuses and pairs.
#pragma once

#include <shoal/host/codegen/code.hpp>
#include <shoal/host/model/graph.hpp>

namespace shoal {

/// Numbers the expressions put in it, each once.
class Slots {
public:
  std::size_t add(Expr e);
  [[nodiscard]] bool contains(Expr e) const { return positions_.contains(e); }
  [[nodiscard]] const std::vector<Expr>& all() const { return order_; }

private:
  std::vector<Expr> order_;
  std::unordered_map<Expr, std::size_t> positions_;
};

/// The expressions that do not change during a solve, by their `Storage`.
struct Lifted {
  Slots uniforms, constants, shared;
};

struct CodeOptions {
  bool set_up = false;                       ///< Inputs vary, and each operation rounds as the host's evaluator does.
  bool reciprocals = false;                  ///< Dividing by a constant becomes multiplying by its lifted reciprocal.
  std::unordered_map<Expr, Cell> known = {}; ///< Expressions that are already at hand.
};

Code code_for(Graph& graph, Lifted& lifted, std::vector<Assignment> assignments, const CodeOptions& options = {});

/// Whether the value can change during a solve.
bool is_dynamic(const Graph& graph, Expr e);

} // namespace shoal
