// The operations of the expression graph, and what a row of their table says. The rows are in operation_table.hpp.
#pragma once

#include <shoal/host/model/table.hpp>

#include <array>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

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
  count    ///< Of the operations.
};
// clang-format on

inline constexpr auto operation_count = static_cast<std::size_t>(Op::count);

struct Interval;
class Algebra;
class Recurrences;

/// What a rule for a value gets. Truth values are 1 and 0.
struct NumberOperands {
  double a, b, c;
  const DataTables& tables;
};
using ValueRule = double (*)(const NumberOperands&);

/// What a rule for an interval gets. If `a` and `b` are one object the operands are equal, so x*x is never negative.
struct IntervalOperands {
  Op op;
  const Interval &a, &b, &c;
  const DataTables& tables;
};

/// The node `e`, its operands, and how those vary: their derivatives, or one term of each one's Taylor series.
struct Variation {
  Op op;
  Expr e, a, b, c;
  Expr da, db, dc;
};

/// One row of the table. Where a field has a default, the test of the table checks that it is true, or it claims
/// nothing.
struct Operation {
  enum class Family : std::uint8_t {
    leaf,
    arithmetic, ///< The sign, the sum, the difference and the product, of which polynomials are made.
    function,
    of_order,   ///< Its last operand is a constant, the order of a derivative.
    of_table,   ///< Its last operand is a constant `TableCode`.
    comparison, ///< From numbers to a truth value.
    connective, ///< From truth values to one.
    selection,
  };
  /// The worst that happens within the domain, other than a pole.
  enum class Continuity : std::uint8_t {
    smooth,
    kinks,
    jumps,
    steps, ///< It is constant between its jumps.
  };
  enum class Monotony : std::uint8_t { unstated, rising, falling };
  /// Stated where the optimiser is to use it.
  enum class Parity : std::uint8_t { unstated, even, odd };
  /// Where a function of time can hide from a long step.
  enum class Features : std::uint8_t {
    unstated,
    periodic,  ///< In every radian.
    near_zero, ///< As for an exponential or a sigmoid.
  };
  /// How large it is taken to become, when the states' sizes are estimated.
  enum class Size : std::uint8_t {
    of_value,
    one,
    saturating, ///< As large as its operand, up to 1.
  };
  enum class Rounding : std::uint8_t {
    ieee,     ///< By correctly rounded operations alone.
    fused,    ///< By the kernels' own code, which the host runs with fused multiply-adds, as they do.
    library,  ///< By each device's own library.
    composed, ///< By code of the kernels that the host runs without them.
  };

  struct Computation {
    double cost; ///< Roughly, on a CPU, counted in additions.
    int calls;   ///< Of transcendental functions.
    Rounding rounding;
  };
  /// An operator of the model language. One with a higher `binding` takes its operands first.
  struct Infix {
    std::string_view sign = {};
    int binding = 0;
  };
  struct Domain {
    double lower = -std::numeric_limits<double>::infinity();
    double upper = std::numeric_limits<double>::infinity();

    bool operator==(const Domain&) const = default;
  };

  Op op;
  Family family;
  int arity;

  std::string_view name = {}, alias = {}; ///< Of a function of the model language.
  Infix infix = {};
  std::string_view xppaut = {}; ///< The function that means the same there.
  /// In a kernel. `{}` is an operand; a constant last one is `{order}`, or `{table}` with its `{degree}`.
  std::string_view kernel;

  Domain domain = {}; ///< Of the first operand. Outside it there is no value, or only at isolated points.
  Continuity continuity = Continuity::smooth;
  Monotony monotony = Monotony::unstated;
  Parity parity = Parity::unstated;
  Features features = Features::unstated;
  Size size = Size::of_value;
  Computation computation;

  ValueRule value;
  /// Steps count as flat.
  Expr (*derivative)(Algebra&, const Variation&);
  /// Encloses the values. Only those of a selection or a table get empty operands.
  Interval (*interval)(const IntervalOperands&);
  /// Narrows the operands to where they can give the result. Without it they stay as they are.
  void (*narrow)(const Interval& result, Interval& a, Interval& b) = nullptr;
  /// Term k of its Taylor series in time.
  Expr (*series)(Recurrences&, const Variation&);
};

extern const std::array<Operation, operation_count> operation_rows;

inline const Operation& operation(Op op) { return operation_rows[static_cast<std::size_t>(op)]; }

inline int arity(Op op) { return operation(op).arity; }
inline bool is_arithmetic(Op op) { return operation(op).family == Operation::Family::arithmetic; }
inline bool is_comparison(Op op) { return operation(op).family == Operation::Family::comparison; }
inline bool reads_table(Op op) { return operation(op).family == Operation::Family::of_table; }
/// Whether the result is a truth value. Connectives and `select`'s first operand take only these.
inline bool is_logical(Op op) { return is_comparison(op) || operation(op).family == Operation::Family::connective; }
inline bool is_piecewise_constant(Op op) { return operation(op).continuity == Operation::Continuity::steps; }
/// Whether it is a function like `floor`.
inline bool is_staircase(Op op) {
  return is_piecewise_constant(op) && operation(op).family == Operation::Family::function;
}
inline bool has_kinks(Op op) { return operation(op).continuity == Operation::Continuity::kinks; }
inline bool is_periodic(Op op) { return operation(op).features == Operation::Features::periodic; }
/// Whether it takes dozens of instructions.
inline bool is_transcendental(Op op) { return operation(op).computation.calls > 0; }
/// Whether it is undefined for some finite operands, other than at a pole.
inline bool has_bounded_domain(Op op) { return operation(op).domain != Operation::Domain{}; }

std::optional<Op> function_named(std::string_view name);

/// The row's `value`, compiled so that it gives the kernels' bits on this processor. Null for a leaf.
ValueRule value_rule(Op op);

} // namespace shoal
