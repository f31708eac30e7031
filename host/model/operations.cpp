// Compiles the table of operations, and looks things up in it.
#include <shoal/host/model/operations.hpp>

#include <shoal/host/model/operation_table.hpp>

namespace shoal {
namespace {

bool has_fused_multiply_add() {
#if SHOAL_FUSES
  return true;
#else
  return __builtin_cpu_supports("fma");
#endif
}

} // namespace

constinit const std::array<Operation, operation_count> operation_rows = operation_table::by_op();

std::optional<Op> function_named(std::string_view name) {
  if (name.empty()) return std::nullopt;
  for (const Operation& row : operation_rows)
    if (row.name == name || row.alias == name) return row.op;
  return std::nullopt;
}

ValueRule value_rule(Op op) {
  const ValueRule fused = operation_table::fused_values[static_cast<std::size_t>(op)];
  return fused && has_fused_multiply_add() ? fused : operation(op).value;
}

} // namespace shoal
