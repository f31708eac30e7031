// Compiles the transcendental functions' values a second time, for fused multiply-adds, so that a value has the same
// bits on the host as in a kernel. Only those rules are kept from the table: not every processor can run this file's
// code, so it must hold no inline function that others may link to.
#include <shoal/host/model/operation_table.hpp>

namespace shoal::operation_table {

constinit const std::array<ValueRule, operation_count> fused_values = []() noexcept {
  std::array<ValueRule, operation_count> rules{};
  for (const Operation& row : by_op())
    if (row.computation.rounding == Operation::Rounding::fused) rules[static_cast<std::size_t>(row.op)] = row.value;
  return rules;
}();

} // namespace shoal::operation_table
