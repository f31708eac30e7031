// Writes graph expressions as C++ statements, lifting out what does not change during a solve.
#pragma once

#include <shoal/host/model/graph.hpp>

#include <string>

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

/// Where the lifted expressions go.
struct Lifted {
  Slots uniforms;              ///< The same for all members: `u[i]`, from the host.
  Slots constants;             ///< Fixed for each member: `c[i]`, from `set_up`.
  Slots shared;                ///< What `set_up` needs from the host: `shared[i]`.
  std::size_t temporaries = 0; ///< The longest array `tmp` that a function has.
};

struct Assignment {
  Expr value;
  std::string before, after; ///< The statement around the value's text.
};

struct EmitOptions {
  bool set_up = false;      ///< Inputs vary, and each operation rounds as the host's evaluator does.
  bool reciprocals = false; ///< Dividing by a constant becomes multiplying by its lifted reciprocal.
  bool read_first = false;  ///< The assignments overwrite what the expressions read, so they come last.
  bool may_roll = true;     ///< Many statements become loops.
  std::unordered_map<Expr, std::string> known; ///< Expressions that are already at hand.
};

/// The statements of one function's body, over the number type `X`.
std::string emit(Graph& graph, Lifted& lifted, const std::vector<Assignment>& assignments,
                 const EmitOptions& options = {});

/// A function must begin with this if its statements read uniform constants.
inline constexpr std::string_view uniforms_declaration = "    const Real* u = job.settings<Real>().uniform;\n";
inline bool reads_uniforms(const std::string& statements) { return statements.find("(u[") != std::string::npos; }

/// Whether the value can change during a solve.
bool is_dynamic(const Graph& graph, Expr e);

} // namespace shoal
