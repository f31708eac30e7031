// The designs of sensitivity studies, computed from a member's index.
#pragma once

#include <shoal/kernels/math/sampling.hpp>

namespace shoal::kernel {

/// Saltelli's design. A sample is `stride` members: the point A; A with each factor in turn taken from B; B; and
/// for second order, B with each taken from A. The table holds this input's factor, B's position, and two
/// sets of Sobol words.
SHOAL_FN double saltelli(const Job& job, const Axis& axis, u64 member) {
  const u64* table = job.table<u64>(axis.data);
  const u64 sample = quotient(member, axis.stride);
  const u64 at = member - sample * axis.stride;
  const bool from_b = at < table[1] ? at == 1 + table[0] : at != table[1] + 1 + table[0];
  return sobol_point(table + 2 + (from_b ? sobol_words : 0), sample);
}

/// One input along one of Morris's walks, on a grid of four levels.
struct Walk {
  u64 turn; ///< It moves after this many members of the walk, less one.
  u64 from, to;
};

/// `table` holds the input's factor, the key of the factors' order, and the input's own key.
SHOAL_FN Walk morris_walk(const u64* table, u64 factors, u64 walk) {
  const u64 level = random_bits(table[2], walk) % 4;
  return {permuted(random_bits(table[1], walk), table[0], factors), level, level ^ 2};
}

/// The levels are the quantiles `table[3]` eighths in from both ends, and evenly between.
SHOAL_FN double morris_quantile(const u64* table, u64 level) {
  const double edge = static_cast<double>(table[3]) / 8;
  return edge + (1 - 2 * edge) * static_cast<double>(level) / 3;
}

SHOAL_FN double morris(const Job& job, const Axis& axis, u64 member) {
  const u64* table = job.table<u64>(axis.data);
  const u64 index = quotient(member, axis.stride);
  const Walk walk = morris_walk(table, axis.stride - 1, index);
  return morris_quantile(table, member - index * axis.stride > walk.turn ? walk.to : walk.from);
}

} // namespace shoal::kernel
