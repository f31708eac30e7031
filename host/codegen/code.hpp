// One function of a functor, as data: its assignments, and the instructions that compute their values.
//
// The instructions settle all that affects rounding. So whatever runs them with the kernels' arithmetic gets the same
// bits, in any order that respects their operands.
#pragma once

#include <shoal/host/model/operations.hpp>

#include <span>
#include <vector>

namespace shoal {

/// What a function reads or writes.
enum class Storage : std::uint8_t {
  literal,
  time,
  state,
  rate,
  draw,     ///< The member's random numbers.
  part,     ///< Numbers that the caller passes, such as the accumulators' results.
  uniform,  ///< The same for all members, from the host.
  constant, ///< The member's own, from `set_up` or from events.
  shared,   ///< What `set_up` gets from the host, after the initial states.
  input,    ///< The member's varied inputs, in `set_up`.
  out,
  matrix,  ///< A stiff method's.
  by_time, ///< The rates' derivatives by time.
  // For term k of a Taylor series; see `SeriesCode`.
  row,         ///< The terms of power k, and after them those of k + 1.
  start_value, ///< Terms of power 0.
  inner_sum,
  power,     ///< k.
  per_power, ///< 1/k.
  clock,     ///< The time's term: the unit of time if k is 1, else 0.
  next,      ///< The unit of time, times 1/(k + 1).
};

struct Cell {
  Storage storage = Storage::literal;
  std::size_t index = 0;

  bool operator==(const Cell&) const = default;
};

struct Assignment {
  enum class Mode : std::uint8_t {
    plain,
    masked,     ///< Only for the members that an event acts on. Other values of the function may read the target.
    subtracted, ///< The target loses `kernel::steep` of the value.
  };

  Cell target;
  Expr value;
  Mode mode = Mode::plain;
};

struct Instruction {
  enum class Form : std::uint8_t {
    load,
    plain,       ///< `op` of the operands.
    portable,    ///< The same from `kernel::portable`, as for a normal draw.
    paired,      ///< The sine or the cosine from `kernel::sin_cos`.
    fused,       ///< a*b + c with one rounding.
    over_exprel, ///< a/exprel(b) with one division.
  };

  Form form;
  Op op;
  Expr node;                                 ///< What it computes.
  std::vector<std::size_t> operands = {};    ///< Earlier instructions.
  bool negates_a = false, negates_c = false; ///< If it is fused.
  Cell cell = {};                            ///< Of a load.
  double value = 0;                          ///< Of a literal.
  /// These stand for a constant last operand.
  std::size_t table = 0;
  int degree = 0, order = 0;

  [[nodiscard]] bool is_load() const { return form == Form::load; }
};

/// All values are computed from what the cells held before any assignment.
struct Code {
  std::vector<Assignment> assignments;
  std::vector<Instruction> instructions;
  std::vector<std::size_t> results; ///< For each assignment, the instruction that gives its value.

  [[nodiscard]] bool empty() const { return assignments.empty(); }
  [[nodiscard]] bool overwrites_inputs() const { return !empty() && assignments[0].mode == Assignment::Mode::masked; }
};

/// Assignments to the first cells of an array.
inline std::vector<Assignment> into(Storage array, std::span<const Expr> values) {
  std::vector<Assignment> assignments;
  for (const Expr value : values) assignments.push_back({{array, assignments.size()}, value});
  return assignments;
}

inline std::vector<Expr> values_of(std::span<const Assignment> assignments) {
  std::vector<Expr> values;
  for (const Assignment& assignment : assignments) values.push_back(assignment.value);
  return values;
}

} // namespace shoal
